"""Builds the tracker's `Layout` from a site."""

import numpy as np
from shapely import LineString, Polygon

from scatterfix.errors import InputError
from scatterfix.site import Site
from scatterfix.site.model import Anchor, Transmitter
from scatterfix.tracker.types import FloorPlan, Layout, Stairs


def layout_of(site: Site) -> Layout:
    """The part of a site that the tracker needs."""
    if not site.anchors:
        raise InputError(f"site {site.name!r} has no anchors. Add an [[anchors]] entry for each.")
    floors = site.all_floors
    plans = tuple(
        FloorPlan(
            floor.name,
            floor.polygon(),
            tuple(LineString(w.points) for w in site.walls if site.floor_number(w.floor) == number),
            floor.elevation_m + (floor.receiver_height_m or 0.0),
        )
        for number, floor in enumerate(floors)
    )

    def above_receiver_m(entry: Anchor | Transmitter) -> float:
        height_m = floors[site.floor_number(entry.floor)].receiver_height_m
        return 0.0 if entry.z is None or height_m is None else entry.z - height_m

    shifts_hz = [anchor.shift_hz for anchor in site.anchors]
    transmitters = [
        (each.x, each.y, plans[site.floor_number(each.floor)].elevation_m + above_receiver_m(each))
        for each in site.all_transmitters
    ]
    return Layout(
        area=plans[0].area,
        anchor_ids=tuple(anchor.id for anchor in site.anchors),
        anchors=np.array([(each.x, each.y, above_receiver_m(each)) for each in site.anchors]),
        walls=plans[0].walls,
        carrier_hz=site.radio.carrier_hz if site.radio else None,
        other_carriers_hz=tuple(site.radio.other_carriers_hz) if site.radio else (),
        floors=plans if site.floors else (),
        stairs=tuple(
            Stairs(tuple(map(site.floor_number, each.floors)), Polygon(each.outline))
            for each in site.stairs
        ),
        anchor_floors=np.array([site.floor_number(anchor.floor) for anchor in site.anchors]),
        shifts_hz=None if None in shifts_hz else np.array(shifts_hz),
        transmitters=np.array(transmitters) if transmitters else None,
    )
