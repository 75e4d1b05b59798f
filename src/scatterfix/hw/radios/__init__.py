"""One driver a file, and what they share. Start at `radio.py`."""
