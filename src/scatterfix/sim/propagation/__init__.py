"""The radio channel on one floor.

Start with `storey.py`, which hangs the tags (`mounting.py`), finds the paths from each
(`images.py`) and sums them (`tracing.py`).
"""
