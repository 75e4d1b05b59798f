"""Builds the libraries' objects from a site, the same way for files and for live stages."""
