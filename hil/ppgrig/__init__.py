"""A hardware-in-the-loop test rig for wrist heart-rate wearables."""
