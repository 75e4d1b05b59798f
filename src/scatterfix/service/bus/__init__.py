"""The bus that joins the stages: ZeroMQ on one machine, and NATS (in `nats/`) across several.

Start at `topics.py` for what is said, and at `link.py` for what a stage sees of a transport.
"""
