"""Where the receiver is, and what carries it.

Start with `walks.py`, which times the ways that `routes.py` finds. `stairs.py` joins floors,
`bearer.py` holds the antenna, and `odometry.py` is what a robot makes of its own motion.
"""
