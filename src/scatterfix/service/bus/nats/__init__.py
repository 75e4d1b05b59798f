"""The bus over NATS, for stages on several machines.

Start at `subjects.py` for what the broker holds, and at `tracker_link.py` for how trackers share
the receivers. The broker decides who is alive and whose fix is accepted, and JetStream replicates.
"""
