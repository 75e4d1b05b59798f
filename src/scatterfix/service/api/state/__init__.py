"""What the API knows now: receivers, their zones and robots, and the tracker's workers.

It does no input or output of its own. Start at `hub.py`, which takes each message from the bus.
"""
