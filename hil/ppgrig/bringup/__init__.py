"""Bringing up a sensor board, and recording from it."""
