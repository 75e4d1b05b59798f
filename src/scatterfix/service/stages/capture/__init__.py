"""The capture stage: sources in, tone frames out.

Start at `process.py`, which runs a `SourceReader` for each source.
"""
