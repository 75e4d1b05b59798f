"""The routes behind the site editor. Start at `routes.py`."""
