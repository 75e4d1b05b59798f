"""Finds the carriers and the tags in spectra, and tunes the filters. Start at `controller.py`."""
