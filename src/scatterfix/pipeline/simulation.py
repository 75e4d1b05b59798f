"""Joins a site to the simulator."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from difflib import get_close_matches
from typing import Any

import numpy as np
from shapely import LineString

from scatterfix.errors import InputError
from scatterfix.sim import (
    GAITS,
    IMPAIRMENTS,
    Building,
    Fault,
    FaultKind,
    Floor,
    Impairments,
    Simulation,
    Walk,
    Wander,
    World,
)
from scatterfix.sim.motion.walks import Interrupted
from scatterfix.site import Site

WALKS = (*GAITS, "still")
SETTINGS = tuple(each.name for kind in (Building, Impairments) for each in fields(kind))
_NUMBER = r"\d+(?:\.\d*)?"
_FAULT = re.compile(
    rf"(?P<kind>\w+)(?::(?P<anchor>.+?))?"
    rf"(?:@(?P<start>{_NUMBER})(?:-(?P<end>{_NUMBER}))?)?(?:=(?P<size>[-+ ]?{_NUMBER}))?"
)


@dataclass(frozen=True)
class Scenario:
    """What to simulate in a site, in the words of `simulate` and of `sim:?...`."""

    seed: int = 0  # of the walk and the noise
    world: int = 1  # the seed of the building and the tags; this one is of middling hardness
    walk: str | Walk = "normal"
    receiver: str = "good"
    rate_hz: float | None = None
    faults: Sequence[str] = ()  # each KIND[:ANCHOR][@START[-END]][=SIZE]
    settings: Mapping[str, float] = field(default_factory=dict)  # of Building and Impairments


def floor_of(site: Site) -> Floor:
    """The part of a site that the simulator needs. A height not given is the receiver's."""
    height_m = site.area.receiver_height_m
    height_m = Floor.receiver_height_m if height_m is None else height_m
    anchors = [(a.x, a.y, height_m if a.z is None else a.z) for a in site.anchors]
    floor = Floor(
        area=site.area.polygon(),
        anchors=np.reshape(anchors, (-1, 3)),
        walls=tuple(LineString(wall.points) for wall in site.walls),
        receiver_height_m=height_m,
        carrier_hz=site.radio.carrier_hz if site.radio else Floor.carrier_hz,
    )
    if (tx := site.transmitter) is None:
        return floor
    place = tx.x, tx.y, height_m if tx.z is None else tx.z
    return replace(floor, transmitter=place, power_dbm=tx.power_dbm)


def simulation_for(site: Site, scenario: Scenario | None = None) -> Simulation:
    scenario = scenario or Scenario()
    building, impairments = _settled(scenario)
    faults = [_fault(text, [anchor.id for anchor in site.anchors]) for text in scenario.faults]
    try:
        shifts_hz = _shifts_hz(site)
        floor = floor_of(site)
        walk = _walk(floor, scenario)
        return Simulation(
            World(floor, building, scenario.world),
            walk,
            shifts_hz,
            rate_hz=scenario.rate_hz,
            impairments=impairments,
            faults=faults,
            seed=scenario.seed,
        )
    except InputError as error:
        raise InputError(f"site {site.name!r} cannot be simulated: {error}") from None


def _shifts_hz(site: Site) -> list[float]:
    if not site.anchors:
        raise InputError(
            "it has no anchors. Add some, or let `scatterfix plan --anchors N` place them."
        )
    if missing := [anchor.id for anchor in site.anchors if anchor.shift_hz is None]:
        raise InputError(
            f"anchor {missing[0]!r} has no shift. Add a line such as `shift_hz = 6500` to each "
            "anchor, or let `scatterfix plan --shifts --keep` choose them."
        )
    if site.radio is None:
        raise InputError("it has no carrier. Add [radio] with a line such as `carrier_hz = 866e6`.")
    return [anchor.shift_hz or 0.0 for anchor in site.anchors]


def _walk(floor: Floor, scenario: Scenario) -> Walk:
    if not isinstance(scenario.walk, str):
        return scenario.walk
    require_known("walk", scenario.walk, WALKS)
    walk = Wander(floor.area, floor.walls, GAITS.get(scenario.walk, GAITS["normal"]), scenario.seed)
    return Interrupted(walk, 0.0, np.inf) if scenario.walk == "still" else walk


def _settled(scenario: Scenario) -> tuple[Building, Impairments]:
    require_known("receiver", scenario.receiver, list(IMPAIRMENTS))
    for name in scenario.settings:
        require_known("setting", name, SETTINGS)
    of_building = [each.name for each in fields(Building)]
    settings: list[tuple[str, Any]] = list(scenario.settings.items())
    return (
        Building(**{name: value for name, value in settings if name in of_building}),
        replace(
            IMPAIRMENTS[scenario.receiver],
            **{name: value for name, value in settings if name not in of_building},
        ),
    )


def _fault(text: str, anchor_ids: list[str]) -> Fault:
    if not (parts := _FAULT.fullmatch(text.strip())):
        raise InputError(
            f"cannot read the fault {text!r}. Write KIND[:ANCHOR][@START[-END]][=SIZE], "
            f"as in dead:{next(iter(anchor_ids), 'A1')}@30 or gain@20-40=-10."
        )
    require_known("fault", parts["kind"], [kind.value for kind in FaultKind])
    if parts["anchor"]:
        require_known("anchor", parts["anchor"], anchor_ids)
    return Fault(
        kind=FaultKind(parts["kind"]),
        start_s=float(parts["start"] or 0),
        anchor=anchor_ids.index(parts["anchor"]) if parts["anchor"] else None,
        size=float(parts["size"]) if parts["size"] else None,
        end_s=float(parts["end"] or "inf"),
    )


def require_known(what: str, name: str, known: Sequence[str]) -> None:
    if name not in known:
        near = get_close_matches(name, known, 1) if len(known) > 8 else []
        advice = f"Did you mean {near[0]!r}?" if near else f"Choose from {', '.join(known)}."
        raise InputError(f"the simulator knows no {what} {name!r}. {advice}")


def number(name: str, text: str) -> float:
    """The value of a setting as a user wrote it."""
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{name}: {text!r} is not a number. Write NAME=NUMBER.") from None
