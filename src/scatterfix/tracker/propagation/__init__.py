"""What a receiver should hear at a place: the built-in model, radio maps and fingerprints."""
