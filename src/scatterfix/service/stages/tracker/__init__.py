"""The tracker stage: tone frames in, fixes out.

Start at `worker.py`, the loop that keeps a `ReceiverTracker` for each receiver that it owns.
"""
