"""What the API knows now, from the messages on the bus. Start at `hub.py`."""
