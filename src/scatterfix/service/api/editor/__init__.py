"""The routes behind the site editor. Start at `editor_routes.py`."""
