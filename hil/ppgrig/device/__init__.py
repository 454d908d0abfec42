"""The firmware on a board: starting it, measuring it, and finding out why it stopped."""
