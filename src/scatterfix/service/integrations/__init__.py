"""Positions in the terms of other systems: zones, MQTT and Home Assistant."""
