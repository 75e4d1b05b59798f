"""Joins a site and its tone frames to the tracker."""

import numpy as np
from shapely import LineString

from scatterfix.dsp import Frames
from scatterfix.errors import InputError
from scatterfix.site import Site
from scatterfix.tracker import Layout, Readings


def layout_of(site: Site) -> Layout:
    """The part of a site that the tracker needs."""
    if not site.anchors:
        raise InputError(f"site {site.name!r} has no anchors. Add an [[anchors]] entry for each.")
    height = site.area.receiver_height_m
    return Layout(
        area=site.area.polygon(),
        anchor_ids=tuple(anchor.id for anchor in site.anchors),
        anchors=np.array(
            [(a.x, a.y, 0 if a.z is None or height is None else a.z - height) for a in site.anchors]
        ),
        walls=tuple(LineString(wall.points) for wall in site.walls),
        carrier_hz=site.radio.carrier_hz if site.radio else None,
    )


def readings_of(frames: Frames, window_s: float) -> Readings:
    """Tone frames as the tracker takes them."""
    with np.errstate(divide="ignore"):
        return Readings(
            t=frames.t,
            power_db=10 * np.log10(frames.power),
            pair=frames.upper * frames.lower,
            noise_db=10 * np.log10(frames.noise),
            valid=frames.valid,
            window_s=window_s,
        )
