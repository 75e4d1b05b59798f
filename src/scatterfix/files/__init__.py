"""Users' files, as people really save them. Each module reads or writes one kind.

Start with `power_log`, the input of `track`, and `tracks`, its output. Every table goes through
`tables`. `ros` has the formats of robots, and `plans` those of floor plans.
"""
