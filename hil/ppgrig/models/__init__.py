"""NumPy reference models of the shipped algorithms."""
