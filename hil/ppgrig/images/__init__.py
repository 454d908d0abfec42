"""Firmware images: finding, inspecting and building them."""
