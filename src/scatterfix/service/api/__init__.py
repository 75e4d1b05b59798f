"""REST, the WebSockets, health and metrics, and who may use them.

Bus messages update `state/`, and `routes/` and `editor/` answer clients from it. Start at
`state/hub.py` to follow a fix, and at `app.py` to follow a request.
"""
