"""Floors, cells, walls and stairs."""
