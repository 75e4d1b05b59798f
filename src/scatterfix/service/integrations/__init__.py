"""Where positions go besides the API's own clients: history, MQTT and Home Assistant.

Start at `attach.py`, which subscribes each of them to the hub.
"""
