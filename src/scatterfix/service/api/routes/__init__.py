"""The REST routes, the WebSockets and the page's files, one subject a file.

Start at `live.py` for REST, and at `feed.py` for the WebSocket that sends every fix.
"""
