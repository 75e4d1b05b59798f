"""What the service keeps in its data directory."""
