"""One reader for each file format. The readers know nothing of fleets or stations."""
