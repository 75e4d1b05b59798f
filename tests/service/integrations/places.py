"""A corridor with zones and a place on Earth, and positions in it."""

import tomllib
from datetime import UTC, datetime

from scatterfix.examples import example_path
from scatterfix.service.api.messages import Position
from scatterfix.site.model import Site

# Markup, a template and MQTT's wildcards, all of which must stay text.
ODD_NAME = '<b>{{ 1 + 1 }}"/#ä'
# The plan's y axis points east.
TEXT = f"""{example_path("corridor").read_text()}
[[zones]]
name = "everywhere"
outline = [[-5, 0], [5, 0], [5, 15], [-5, 15]]

[[zones]]
name = '{ODD_NAME}'
outline = [[-1, 6.5], [1, 6.5], [1, 11], [-1, 11]]

[[control_points]]
x = 0
y = 0
latitude = 60.0
longitude = 25.0

[[control_points]]
x = 0
y = 55.8
latitude = 60.0
longitude = 25.001
"""
SITE = Site.model_validate(tomllib.loads(TEXT))
ENTITIES = 8  # in Home Assistant: status, x, y, radius, zone, location, and the two zones


def position(y=None, x=0.0, **fields):
    known = {"status": "no_carrier"} if y is None else {"status": "tracking", "x": x, "y": y}
    return Position(**{"receiver": "rx1", "time": datetime.now(UTC), "t": 1.0} | known | fields)
