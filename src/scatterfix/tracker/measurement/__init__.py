"""Frames, logs and odometry, reduced to steps."""
