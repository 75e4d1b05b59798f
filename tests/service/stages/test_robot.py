"""A simulated robot's odometry, through the real stages to its pose."""

import numpy as np

from scatterfix.examples import example_path
from scatterfix.pipeline.sources import source_for
from scatterfix.site import load_site
from tests.service.harness import Service, next_message

HUSH_T = 25
SOURCE = f"sim:?walk=robot&fault=carried@{HUSH_T}-{HUSH_T + 5}"


def test_a_robot_gets_its_yaw_and_its_pose_coasts_through_a_silence(tmp_path):
    (site := tmp_path / "site.toml").write_text(example_path("hall").read_text())
    with (
        Service(
            tmp_path, site, [f"{SOURCE}&seconds={HUSH_T + 4}"], ["--speed=10", "--loop"]
        ) as api,
        api.feed(types="position,pose") as feed,
    ):
        fixes = []
        while not 0 < (next_message(feed, type="position")["t"] or 0) < 15:
            pass
        while (fix := next_message(feed, type="position"))["t"] < HUSH_T:
            fixes += [fix] if fix["t"] > 15 and fix["status"] == "tracking" else []
        assert next_message(feed, type="position", status="no_carrier")["x"] is None
        coasting = next_message(feed, type="pose", coasting=True)
    t, x, y, yaw_deg = np.array([[f["t"], f["x"], f["y"], f["yaw_deg"]] for f in fixes], float).T
    place = source_for(load_site(site), SOURCE).position
    assert np.median(np.hypot(*(place(t) - np.column_stack([x, y])).T)) < 0.5
    moves = (place(t + 0.05) - place(t - 0.05)) @ [1, 1j]  # a robot drives the way it faces
    off_deg = np.angle(moves * np.exp(-1j * np.radians(yaw_deg)), deg=True)[np.abs(moves) > 0.02]
    assert np.median(np.abs(off_deg)) < 10
    assert (
        np.hypot(
            *(place(np.array([coasting["odometry"]["t"]]))[0] - (coasting["x"], coasting["y"]))
        )
        < 1
    )
