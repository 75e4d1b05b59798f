"""What the service keeps in its data directory: history, calibration and locks.

Start at `history.py`, which writes fixes to SQLite. `history_schema.py` has the tables and their
migrations, and `history_reader.py`, `dwell.py` and `export.py` read them.
"""
