"""Algorithm 1 and the centroid, as published, and the online Viterbi tracker.

Start with `algorithm1.py`, which searches with `viterbi.py`. `online.py` is the same method made
live, on the trellis of `cells.py` and with the path-loss fit of `regression.py`.
"""
