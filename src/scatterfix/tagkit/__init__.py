"""The tag kit: each tag's firmware, and a sheet of labels to print.

Start with `kit`, which writes them. `timers` knows which shifts a board can make. `nano` and `pico`
put a shift into the programs in the repository's `firmware/` folder.
"""
