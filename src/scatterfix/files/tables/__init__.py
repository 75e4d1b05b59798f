"""Reads tables as people, loggers and spreadsheets save them. Start with `reader.read_table`.

`columns` turns a column into numbers or times, and `cells` knows how one cell may be spelt.
"""
