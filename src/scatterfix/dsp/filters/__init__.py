"""The filters that every sample passes. Start at `band_filter.py`, then read `filter_bank.py`."""
