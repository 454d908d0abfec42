"""The peripherals that Nordic puts around the core."""
