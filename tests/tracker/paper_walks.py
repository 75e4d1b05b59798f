"""The paper's corridor and a walk along it, with powers that follow its log-distance law."""

import numpy as np
from shapely import box

from scatterfix.tracker.types import FloorPlan, Layout, Stairs

CORRIDOR = Layout(
    area=box(-0.8, 3, 0.8, 10),
    anchor_ids=("BD2", "BD3", "BD4", "BD5"),
    anchors=np.array([(1, 5, 0), (-1, 4.75, 0), (-1, 7.2, 0), (1, 8, 0)], float),
)
TWO_FLOORS = Layout(
    area=CORRIDOR.area,
    anchor_ids=tuple("ABCDEFGH"),
    anchors=np.tile(CORRIDOR.anchors, (2, 1)),
    floors=(FloorPlan("ground", CORRIDOR.area), FloorPlan("first", CORRIDOR.area, (), 3.0)),
    stairs=(Stairs((0, 1), box(-0.8, 8.5, 0.8, 10)),),
    anchor_floors=np.repeat([0, 1], 4),
)
OFFSETS_DB = np.array([-40.0, -52.0, -47.0, -35.0])


def walk(t):
    return np.column_stack([0.5 * np.sin(0.9 * t), 6.5 - 2.5 * np.cos(0.4 * t)])


def powers_db(xy, noise_db=1.0, exponent=2.5, seed=0):
    distance = np.linalg.norm(xy[:, None] - CORRIDOR.anchors[:, :2], axis=2)
    noise = np.random.default_rng(seed).normal(0, noise_db, distance.shape)
    return OFFSETS_DB - 10 * exponent * np.log10(distance + 0.1) + noise
