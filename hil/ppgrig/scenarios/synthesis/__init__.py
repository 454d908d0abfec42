"""Wrist signals made from a scenario file: a heart, a moving arm and the sensors on it."""
