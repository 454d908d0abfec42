"""The adapter that makes a bench of the virtual machine."""
