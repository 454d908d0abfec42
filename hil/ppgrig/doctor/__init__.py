"""What is plugged into this host, and whether a fixture's parts work."""
