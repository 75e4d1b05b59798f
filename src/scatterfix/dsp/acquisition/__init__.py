"""Finds the carrier and the tags in a spectrum. Start at `carrier_search.py`."""
