"""Decides which anchors each window heard, and how strongly. Start at `detector.py`."""
