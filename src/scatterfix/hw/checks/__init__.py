"""Tells a sick radio by its bytes, before any signal processing. Start at `sample_check.py`.

`freeze.py` finds samples that stay constant or repeat. `wrong_format.py` finds samples that are
read with the wrong sign, width or byte order.
"""
