"""The capture stage: sources in, tone frames out. Start at `reader.py`."""
