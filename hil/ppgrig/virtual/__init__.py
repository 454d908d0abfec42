"""The virtual bench: an emulated nRF52840 and the chips around it."""
