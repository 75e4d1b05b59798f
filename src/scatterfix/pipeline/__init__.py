"""Builds the libraries' objects from a site, the same way for files and for live stages.

Follow a sample through `sources`, `extraction` and `tracking`. `offline` runs them on a file.
"""
