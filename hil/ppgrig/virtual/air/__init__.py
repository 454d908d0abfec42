"""A virtual radio: Bumble peripherals on Bumble's local link, behind bleak back ends."""
