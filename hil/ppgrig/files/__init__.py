"""Finding, decoding and writing files, for every other package."""
