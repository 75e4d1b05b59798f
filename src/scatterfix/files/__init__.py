"""Files as people save them: text, tables, power logs, truth, and safe output."""
