"""One format a file, and what they share. Start at `recording.py`, which replays any of them."""
