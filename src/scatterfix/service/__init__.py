"""What runs all day: the stages, the bus between them, the API, storage and the page.

Start at `serve.py`, which starts the stages, and at `bus/topics.py` for what they say.
"""
