"""Positions in the terms of other systems: zones, MQTT, latitude and longitude."""
