"""Recorded signals: the `Recording`, and the readers that make one of a file."""
