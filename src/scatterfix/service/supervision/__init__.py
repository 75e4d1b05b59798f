"""Keeps the service's processes running, on any operating system.

`supervisor.py` starts each stage as a child process, and replaces one that dies or hangs.
`heartbeat.py` is the stage's side of that. `locations.py` finds the site file and the data.
"""
