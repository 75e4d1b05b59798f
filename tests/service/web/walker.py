"""A new user who sets a simulated room up by walking, for its test and its benchmark.

The service is started in an empty folder, and gets only samples, through a pipe. So the walk waits
for the user's clicks, however slow the machine is.
"""

import itertools
import re
import subprocess
from contextlib import contextmanager

import numpy as np
from playwright.sync_api import expect
from shapely import box, get_coordinates, line_interpolate_point

import scatterfix
from scatterfix.pipeline.simulation import Scenario, simulation_for
from scatterfix.sim.motion.walks import Waypoints
from scatterfix.site import check_site
from tests.service.harness import Service, wait_for

RATE_HZ, CARRIER_HZ = 32_000, 866.3e6
TAG_HEIGHT_M, RECEIVER_HEIGHT_M, STANDOFF_M = 1.8, 1.4, 0.3
BLOCK_S, WALK_S = 0.02, 60
SETTLE_S, STAY_S = 2.0, 6.0  # at a tag: before the click, and in all
POLLS_A_BLOCK = 3  # so a stay lasts for up to half a minute
TRICKLE_BLOCKS = round((STAY_S - SETTLE_S) / BLOCK_S)


def room(seed, tags):
    """The true site. Its transmitter is in the next room, and lights the tags unevenly."""
    rng = np.random.default_rng(seed)
    width, depth = rng.uniform((6, 4), (10, 7)).round(1).tolist()
    shares = (np.arange(tags) + rng.uniform(0.3, 0.7, tags)) / tags
    walls = box(0, 0, width, depth).exterior
    places = get_coordinates(line_interpolate_point(walls, shares, normalized=True)).round(2)
    shifts_hz = rng.permutation(6100 * 1.08 ** np.arange(tags)).round()
    return check_site(
        {
            "name": "room",
            "radio": {"carrier_hz": CARRIER_HZ},
            "transmitter": {"x": -5.0, "y": depth / 2, "z": 2.2},
            "area": {
                "outline": [[0, 0], [width, 0], [width, depth], [0, depth]],
                "receiver_height_m": RECEIVER_HEIGHT_M,
            },
            "anchors": [
                {"id": f"T{n}", "x": x, "y": y, "z": TAG_HEIGHT_M, "shift_hz": hz}
                for n, ((x, y), hz) in enumerate(zip(places.tolist(), shifts_hz, strict=True))
            ],
        }
    )


@contextmanager
def new_service(folder):
    flags = ["--new", "--format=cf32", f"--rate={RATE_HZ}", f"--centre={CARRIER_HZ}", "--speed=0"]
    with Service(folder, folder / "lab.toml", ["-"], flags, stdin=subprocess.PIPE) as service:
        yield service


class Walker:
    """Holds the antenna to each tag in turn, and then wanders about with it."""

    def __init__(self, true_site, seed, service):
        self.true_site, self._seed, self._service = true_site, seed, service
        size = np.array(true_site.area.outline[2])
        tags = np.array([(anchor.x, anchor.y) for anchor in true_site.anchors])
        stands = np.clip(tags, STANDOFF_M, size - STANDOFF_M)
        way = np.vstack([size / 2, np.repeat(stands, 2, axis=0)])
        legs_s = np.linalg.norm(np.diff(way, axis=0), axis=1)  # at 1 m/s
        t = np.append(0, np.where(legs_s > 0, legs_s, STAY_S).cumsum())
        self._arrivals_s = t[1 : 2 * len(tags) : 2]
        self._start(self._simulated(Waypoints(t, way), TAG_HEIGHT_M))

    def draw_the_room(self, tab):
        """A new site has an outline of four corners that only holds the place."""
        self.go_on(0.5)
        tab.page.get_by_role("link", name="Open the editor").click()
        tab.panel.get_by_role("button", name=re.compile("^Outline")).click()
        for number, corner in enumerate(self.true_site.area.outline, 1):
            for axis, value in zip("xy", corner, strict=True):
                tab.type(f"Corner {number}, {axis} (m)", str(value).replace(".", ","))
        tab.button("Transmitter").click()
        tab.click_map((300, 300))
        for label, key in {"x (m)": "x", "y (m)": "y", "Height (m)": "z"}.items():
            tab.type(label, str(getattr(self.true_site.transmitter, key)))
        tab.button("Deselect").click()
        tab.button("Fit the site").click()
        tab.button("Set up by walking").click()
        tab.type("Tags’ height (m)", str(TAG_HEIGHT_M))
        tab.type("Receiver height (m)", str(RECEIVER_HEIGHT_M))

    def click_the_tags(self, tab):
        for count, anchor in enumerate(self.true_site.anchors, 1):
            self.go_on(self._arrivals_s[count - 1] + SETTLE_S - self._sent * BLOCK_S)
            old, last = self._spectrum(), self._sent + TRICKLE_BLOCKS
            self.linger(lambda old=old: self._spectrum() not in (old, None), last)
            tab.click_place(anchor.x, anchor.y)
            placed = tab.page.locator("#toast").get_by_text(f"A{count} is the tag at")
            add = tab.page.get_by_role("button", name="Add the tag at")
            self.linger(placed.or_(add).is_visible, last)
            if add.is_visible():
                add.click()
            expect(placed).to_be_visible()

    def wander(self):
        self._start(self._simulated("normal", RECEIVER_HEIGHT_M))

    def place(self):
        return self.simulation.position(self._sent * BLOCK_S)[0]

    def go_on(self, seconds):
        for _ in range(round(seconds / BLOCK_S)):
            self._service.process.stdin.write(next(self._blocks).tobytes())
            self._sent += 1
        self._service.process.stdin.flush()

    def linger(self, condition, last_block):
        """Sends samples slowly until the condition holds."""
        polls = itertools.count()

        def check():
            if next(polls) % POLLS_A_BLOCK == 0 and self._sent < last_block:
                self.go_on(BLOCK_S)
            return condition()

        wait_for(check)

    def wrong_tones(self, site):
        """The anchors whose shift is not that of the tag in their place."""
        true_hz = [anchor.shift_hz for anchor in self.true_site.anchors]
        pairs = zip(site.anchors, true_hz, strict=True)
        return [anchor.id for anchor, hz in pairs if abs(anchor.shift_hz / hz - 1) > 0.03]

    def median_errors_m(self, sites, walks, path):
        """The live tracker's with each site, from cold starts. No position counts as far off.

        Walks are pooled, since in one a few centimetres in the site can move the median by a third.
        """
        errors_m = [[] for _ in sites]
        for walk in range(walks):
            simulation = self._simulated("normal", RECEIVER_HEIGHT_M, walk)
            simulation.samples(WALK_S).tofile(path)
            for site, pool in zip(sites, errors_m, strict=True):
                track = scatterfix.track(site, path, rate_hz=RATE_HZ, centre_hz=CARRIER_HZ)
                pool.extend(np.linalg.norm(track.xy - simulation.position(track.t), axis=1))
        return np.median(np.nan_to_num(errors_m, nan=np.inf), axis=1).tolist()

    def _start(self, simulation):
        self.simulation, self._sent = simulation, 0
        self._blocks = simulation.blocks(size=round(BLOCK_S * RATE_HZ))

    def _simulated(self, walk, height_m, repeat=0):
        area = self.true_site.area.model_copy(update={"receiver_height_m": height_m})
        seed = self._seed + 100 * repeat
        scenario = Scenario(seed, self._seed, walk, rate_hz=RATE_HZ, room="lived-in")
        return simulation_for(self.true_site.model_copy(update={"area": area}), scenario)

    def _spectrum(self):
        return (self._service.get("/api/v1/receivers/rx1/diagnostics") or {}).get("spectrum")
