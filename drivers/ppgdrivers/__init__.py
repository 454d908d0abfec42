"""Drivers for the chips on a heart-rate bench."""
