"""Seeded simulated scenes. Start with `scene`, which makes one of any kind.

Fit on `FITTING_SEEDS` or `TUNING`, and report on `REPORTING_SEEDS` or `REPORTING`.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from benchmarks.model_frames import model_frames
from benchmarks.plans import KINDS
from scatterfix.dsp import Frames
from scatterfix.pipeline.extraction import frames_of
from scatterfix.pipeline.layout import layout_of
from scatterfix.pipeline.simulated_source import SimulatedSource
from scatterfix.pipeline.simulation import ROOMS, Scenario, simulation_for
from scatterfix.pipeline.tracking import readings_of
from scatterfix.reports.evaluate import errors_m
from scatterfix.sim import Building, Simulation
from scatterfix.site import Site
from scatterfix.tracker import Odometry, Readings, track

WALKS = ("normal", "slow", "fast", "pausing", "normal")
PER_KIND = 10  # of the standing set of empty rooms, which takes the seeds below this
FITTING_SEEDS = range(100, 1000)
REPORTING_SEEDS = range(1000, 2000)


@dataclass(frozen=True)
class Scene:
    name: str
    kind: str
    site: Site
    scenario: Scenario
    seconds: float = 60.0
    through_iq: bool = True  # or else the frames come straight from the channels, far quicker
    true_site: Site | None = None  # what is simulated, where `site` lists it wrongly

    def but(self, seconds: float | None = None, **changes) -> "Scene":
        """The same room with other fields of its Scenario: `seed`, `walk`, `faults`, `receiver`."""
        scenario = replace(self.scenario, **changes)
        return replace(self, scenario=scenario, seconds=seconds or self.seconds)

    def set(self, **settings: float) -> "Scene":
        """The same with other settings, such as `stop_s=20` or `wander_hz=2`."""
        return self.but(settings={**self.scenario.settings, **settings})

    def simulation(self) -> Simulation:
        return self._simulation

    @cached_property
    def _simulation(self) -> Simulation:
        return simulation_for(self.true_site or self.site, self.scenario)

    def __getstate__(self) -> dict:
        return {name: value for name, value in vars(self).items() if name != "_simulation"}

    def frames(self) -> Iterator[Frames]:
        if self.through_iq:
            return frames_of(self.site, SimulatedSource(self.simulation(), self.seconds, 2.0))
        return model_frames(self.site, self.simulation(), self.seconds, self.scenario.seed)

    def readings(self) -> Iterator[Readings]:
        for frames in self.frames():
            yield readings_of(frames, self.site.radio.window_s)

    def truth(self) -> tuple[np.ndarray, np.ndarray]:
        t = np.arange(0, self.seconds + 0.02, 0.04)
        return t, self.simulation().position(t)

    def floors(self) -> list[str | None]:
        """The true floors' names at the times of `truth`."""
        return [self.site.all_floors[n].name for n in self.simulation().floor(self.truth()[0])]

    def yaw_deg(self) -> np.ndarray:
        """The true yaw at the times of `truth`."""
        return self.simulation().yaw_deg(self.truth()[0])

    def odometry(self) -> Odometry | None:
        """The robot's, at the times of `truth`. None if the bearer is no robot."""
        return SimulatedSource(self.simulation()).odometry(self.truth()[0])

    def errors_m(self, *modes: str, from_s: float = 0.0) -> list[np.ndarray]:
        """For each mode, the error of each fix from a cold start. No position is infinitely far."""
        layout, readings, truth = layout_of(self.site), list(self.readings()), self.truth()
        tracks = ([f for f in track(layout, readings, mode) if f.t >= from_s] for mode in modes)
        return [np.nan_to_num(errors_m(fixes, *truth), nan=np.inf) for fixes in tracks]


def scene(kind: str, number: int, room: str = "empty", walk: str | None = None) -> Scene:
    """A random site of one of `KINDS`, in one of `ROOMS`. `number` is its seed.

    The pace goes round `WALKS` with the seed, unless `walk` gives one. "robot" has odometry.
    """
    seed = (100 if number < PER_KIND else 10_000) * (1 + list(KINDS).index(kind)) + number
    rng = np.random.default_rng(seed)
    plan = KINDS[kind](rng)
    # Half the plans are turned, so that nothing can come to rely on walls along the grid.
    angle = rng.uniform(0, np.pi) * rng.integers(2)
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])

    def points(shape):
        return (shapely.get_coordinates(shape) @ turn).round(3).tolist()

    z, height_m = round(rng.uniform(1.6, 2.2), 2), 1.4
    if plan.overhead:
        z, height_m = round(z + 0.6, 2), round(rng.uniform(0.6, 1.4), 2)
    area = plan.room.buffer(-rng.uniform(0.2, 0.4), join_style="mitre")
    site = {
        "name": f"{kind}-{number}" + ("" if room == "empty" else f"-{room}"),
        "radio": {"carrier_hz": 866e6},
        "area": {
            "outline": points(area)[:-1],
            "holes": [points(hole)[:-1] for hole in plan.holes],
            "receiver_height_m": height_m,
        },
        "walls": [{"points": points(wall)} for wall in plan.walls],
        "anchors": [
            {"id": f"A{k + 1}", "x": x, "y": y, "z": z, "shift_hz": 5000 + 450 * k}
            for k, (x, y) in enumerate(points(shapely.points(plan.anchors)))
        ],
    }
    usual = Building(**{key: x for key, x in ROOMS[room].items() if key != "wander_hz"})
    settings = {
        "reflectivity": usual.reflectivity * rng.uniform(0.65, 1.25),
        "ceiling_m": rng.uniform(2.5, 3.5),
        "wall_loss_db": rng.uniform(3, 8),
        "scatterers_per_m2": usual.scatterers_per_m2 * rng.uniform(0.5, 1.5),
        "shadowing_db": usual.shadowing_db * rng.uniform(0.6, 1.2),
        "front_to_back_db": usual.front_to_back_db * rng.uniform(0.3, 1.3),
        "offset_hz": rng.uniform(-1500, 1500),
    }
    if room != "empty":
        settings["wander_hz"] = ROOMS[room]["wander_hz"] * 2 ** rng.uniform(-1, 1.5)
        settings["reverberation"] = usual.reverberation * 2 ** rng.uniform(-1, 1)
    if plan.overhead:
        settings["overhead_gain"] = rng.uniform(0.5, 1.0)
    walk = walk or WALKS[number % len(WALKS)]
    scenario = Scenario(seed, seed, walk, settings=settings, room=room)
    return Scene(site["name"], kind, Site.model_validate(site), scenario)


_STANDING = "corridor", "l-shape", "hall", "furnished", "rooms", "ring"
TUNING = [scene(kind, n) for kind in _STANDING for n in range(PER_KIND // 2)]
REPORTING = [scene(kind, n) for kind in _STANDING for n in range(PER_KIND // 2, PER_KIND)]
SCENES = {each.name: each for each in TUNING + REPORTING}
