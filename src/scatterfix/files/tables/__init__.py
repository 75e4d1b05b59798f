"""Reads tables as people, loggers and spreadsheets save them. Start with `reader.read_table`.

`csv_rows` and `json_rows` split a file into `packed` cells, and `names` finds a column by its
heading. `columns` turns a column into numbers, `time_column` into times, and `cells` parses
one cell.
"""
