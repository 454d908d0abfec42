"""Current meters, and the figures made from what they give."""
