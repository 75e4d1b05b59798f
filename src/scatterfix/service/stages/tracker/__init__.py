"""The tracker stage: tone frames in, fixes out. Start at `worker.py`."""
