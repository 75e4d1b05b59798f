"""Joins a site to the simulator."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from difflib import get_close_matches
from typing import Any, TypeVar

import numpy as np
from shapely import LineString, Polygon

from scatterfix.errors import InputError
from scatterfix.sim import (
    BEARERS,
    GAITS,
    IMPAIRMENTS,
    Bearer,
    Building,
    Fault,
    FaultKind,
    Floor,
    Impairments,
    Simulation,
    Stairs,
    Tour,
    Transmitter,
    Walk,
    Wander,
    Wheels,
    World,
)
from scatterfix.sim.floor import require_within
from scatterfix.sim.motion.walks import parked
from scatterfix.site import Site
from scatterfix.site.model import Anchor

Part = TypeVar("Part", Building, Impairments, Bearer, Wheels)

WALKS = (*GAITS, "still")
BEARER_KINDS = (*BEARERS, "robot")  # a robot is a mast with odometry
SETTINGS = (
    *(each.name for part in (Building, Impairments, Bearer, Wheels) for each in fields(part)),
    "stop_s",
    "dwell_s",
)
# Each kind of room is a set of settings. Those of the last two were chosen so that the released
# tracker fares as it does on recordings of such rooms: see `python -m benchmarks.simulator`.
ROOMS: dict[str, dict[str, float]] = {
    "empty": {},
    "lived-in": {
        "people": 2,
        "scatterers_per_m2": 0.85,
        "reverberation": 0.06,
        "tag_loss_db": 10.0,
        "illumination_fading": 1.0,
        "illumination_db": 1.5,
        "survey_error_m": 0.07,
        "wander_hz": 0.2,
    },
    "metal": {
        "reflectivity": 0.6,
        "slab_reflectivity": 0.6,
        "reverberation": 0.5,
        "scatterers_per_m2": 0.3,
        "shadowing_db": 1.5,
        "overhead_gain": 0.7,
        "tag_loss_db": 10.0,
        "survey_error_m": 0.15,
        "wander_hz": 0.2,
    },
}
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
    settings: Mapping[str, float] = field(default_factory=dict)  # by the names in SETTINGS
    room: str = "empty"
    bearer: str | None = None  # None: a robot on a robot's walk, a person if lived in, or a mast


def anchors_of(site: Site) -> list[Anchor]:
    """A site's anchors as the simulator numbers them: floor by floor."""
    return sorted(site.anchors, key=lambda anchor: site.floor_number(anchor.floor))


def floor_of(site: Site, number: int = 0) -> Floor:
    """What the simulator needs of one floor. A height not given is the receiver's."""
    plan, height_m = site.all_floors[number], _receiver_height_m(site, number)
    anchors = [each for each in site.anchors if site.floor_number(each.floor) == number]
    walls = [each for each in site.walls if site.floor_number(each.floor) == number]
    transmitter = _transmitters(site)[0]
    place = transmitter.place
    if place is not None:
        place = *place[:2], place[2] + site.all_floors[0].elevation_m - plan.elevation_m
    return Floor(
        area=plan.polygon(),
        anchors=np.reshape(
            [(a.x, a.y, height_m if a.z is None else a.z) for a in anchors], (-1, 3)
        ),
        walls=tuple(LineString(wall.points) for wall in walls),
        receiver_height_m=height_m,
        carrier_hz=transmitter.carriers_hz[0],
        transmitter=place,
        power_dbm=transmitter.power_dbm,
        elevation_m=plan.elevation_m,
    )


def simulation_for(site: Site, scenario: Scenario | None = None) -> Simulation:
    scenario = scenario or Scenario()
    require_known("receiver", scenario.receiver, list(IMPAIRMENTS))
    require_known("room", scenario.room, list(ROOMS))
    for name in scenario.settings:
        require_known("setting", name, SETTINGS)
    settings = {**ROOMS[scenario.room], **scenario.settings}
    building = _settled(Building(), settings)
    impairments = _settled(IMPAIRMENTS[scenario.receiver], settings)
    bearer, wheels = _bearer(scenario, settings)
    faults = [_fault(text, [anchor.id for anchor in anchors_of(site)]) for text in scenario.faults]
    try:
        shifts_hz = _shifts_hz(site)
        floors = [floor_of(site, number) for number in range(len(site.all_floors))]
        walk = _walk(site, floors, scenario)
        if "stop_s" in settings:
            require_within("stop_s", settings["stop_s"], 0, np.inf)
            walk = parked(walk, settings["stop_s"])
        return Simulation(
            World(floors, building, scenario.world),
            walk,
            shifts_hz,
            rate_hz=scenario.rate_hz,
            impairments=impairments,
            faults=faults,
            seed=scenario.seed,
            bearer=bearer,
            wheels=wheels,
            transmitters=_transmitters(site, settings.get("dwell_s", Transmitter.dwell_s)),
        )
    except InputError as error:
        raise InputError(f"site {site.name!r} cannot be simulated: {error}") from None


def _receiver_height_m(site: Site, number: int) -> float:
    height_m = site.all_floors[number].receiver_height_m
    return Floor.receiver_height_m if height_m is None else height_m


def _transmitters(site: Site, dwell_s: float = Transmitter.dwell_s) -> list[Transmitter]:
    """A site that lists none has one out of sight, which hops if there are several carriers."""
    carriers_hz = tuple(site.radio.carriers_hz) if site.radio else (Floor.carrier_hz,)
    found = []
    for index, each in enumerate(site.all_transmitters):
        number = site.floor_number(each.floor)
        z = _receiver_height_m(site, number) if each.z is None else each.z
        z += site.all_floors[number].elevation_m - site.all_floors[0].elevation_m
        own_hz = tuple(carriers_hz[channel] for channel in site.channels_of(index))
        found.append(Transmitter(own_hz, (each.x, each.y, z), each.power_dbm, dwell_s))
    return found or [Transmitter(carriers_hz, dwell_s=dwell_s)]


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
        raise InputError("it has no carrier. Add [radio] with carrier_hz = 866.3e6.")
    return [anchor.shift_hz or 0.0 for anchor in anchors_of(site)]


def _walk(site: Site, floors: list[Floor], scenario: Scenario) -> Walk:
    if not isinstance(scenario.walk, str):
        return scenario.walk
    require_known("walk", scenario.walk, WALKS)
    gait = GAITS.get(scenario.walk, GAITS["normal"])
    stairs = [
        Stairs(tuple(map(site.floor_number, each.floors)), Polygon(each.outline))
        for each in site.stairs
    ]
    walk: Walk
    if any(0 in each.floors for each in stairs):
        walk = Tour(floors, stairs, gait, scenario.seed)
    else:
        walk = Wander(floors[0].area, floors[0].walls, gait, scenario.seed)
    return parked(walk, 0.0) if scenario.walk == "still" else walk


def _bearer(scenario: Scenario, settings: Mapping[str, float]) -> tuple[Bearer, Wheels | None]:
    usual = "person" if scenario.room == "lived-in" else "mast"
    kind = scenario.bearer or ("robot" if scenario.walk == "robot" else usual)
    require_known("bearer", kind, BEARER_KINDS)
    if kind == "robot":
        return _settled(BEARERS["mast"], settings), _settled(Wheels(), settings)
    if idle := [each.name for each in fields(Wheels) if each.name in settings]:
        raise InputError(
            f"{idle[0]} is a setting of a robot. Choose the walk or the bearer 'robot'."
        )
    return _settled(BEARERS[kind], settings), None


def _settled(part: Part, settings: Mapping[str, Any]) -> Part:
    """A part of the simulation, with those of the settings that are its own."""
    return replace(part, **{name: settings[name] for name in vars(part) if name in settings})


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
