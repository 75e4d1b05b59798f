"""The REST routes, the WebSocket feed and the page. Start at `present.py`."""
