"""What outlives a track: levels, anchor health and surveys."""
