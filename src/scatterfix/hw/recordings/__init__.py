"""One format a file. Start at `recording.py`."""
