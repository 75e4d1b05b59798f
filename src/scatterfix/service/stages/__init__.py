"""The processes of a running service: `capture/`, `tracker/` and `api.py`, in the signal's order.

`transport.py` joins each to the bus.
"""
