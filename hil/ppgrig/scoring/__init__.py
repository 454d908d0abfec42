"""From readings to figures, and from figures to a verdict."""
