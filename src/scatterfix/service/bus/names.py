"""Limits on receivers. They stand apart so that the supervisor need not load pydantic."""

MAX_RECEIVERS = 256
RECEIVER_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$"  # safe in a path, a URL and an MQTT topic
