"""How a signal reaches the device under test."""
