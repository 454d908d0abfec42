"""What gets played: synthetic protocols and recordings."""
