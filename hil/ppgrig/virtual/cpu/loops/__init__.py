"""Compiles the firmware's hottest loops for the host. It changes how fast they run, and nothing else."""
