"""Register-level models of the sensors. They share no constant with the drivers that they test."""
