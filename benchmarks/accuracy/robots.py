"""`live` with odometry: as it should be, and as it really comes."""

from dataclasses import replace

import numpy as np

from benchmarks.accuracy import inputs, walks
from benchmarks.accuracy.walks import coverage, in_parallel, spread
from benchmarks.measure import print_row, print_table
from scatterfix.tracker import Odometry

CHI2_95 = 5.99  # of two dimensions
SILENCE_S = 30.0, 40.0


def thinned(odometry: Odometry, kept) -> Odometry:
    return Odometry(odometry.t[kept], odometry.xy[kept], odometry.yaw_deg[kept])


def reset(odometry: Odometry, at_s: float) -> Odometry:
    n, places = np.searchsorted(odometry.t, at_s), odometry.xy @ [1, 1j]
    places[n:] = (places[n:] - places[n]) * np.exp(-1j * np.radians(odometry.yaw_deg[n]))
    yaw_deg = odometry.yaw_deg - odometry.yaw_deg[n] * (odometry.t >= at_s)
    return Odometry(odometry.t, np.column_stack([places.real, places.imag]), yaw_deg)


def nonsense(odometry: Odometry) -> Odometry:
    """A drive that has nothing to do with this one."""
    rng, dt = np.random.default_rng(len(odometry.t)), np.gradient(odometry.t)
    yaw_rad = (np.interp(odometry.t, np.arange(0, 900, 3), rng.normal(0, 0.6, 300)) * dt).cumsum()
    places = (0.6 * dt * np.exp(1j * yaw_rad)).cumsum()
    return Odometry(odometry.t, np.column_stack([places.real, places.imag]), np.degrees(yaw_rad))


def silenced(walk: walks.Walk, first_s: float, last_s: float) -> walks.Walk:
    return walk.changed(lambda r: replace(r, valid=r.valid & ((r.t < first_s) | (r.t > last_s))))


KINDS = {
    "None": lambda o: None,
    "Sound": lambda o: o,
    "Two poses a second": lambda o: thinned(o, slice(None, None, 12)),
    "A gap of 5 s, and a reset": lambda o: thinned(reset(o, 35), (o.t < 20) | (o.t > 25)),
    "Its clock 1.5 s ahead": lambda o: replace(o, t=o.t + 1.5),
    "Its clock 0.3 s behind": lambda o: replace(o, t=o.t - 0.3),
    "In centimetres": lambda o: replace(o, xy=100 * o.xy),
    "In feet": lambda o: replace(o, xy=o.xy / 0.3048),
    "Mirrored": lambda o: replace(o, xy=o.xy * [1, -1], yaw_deg=-o.yaw_deg),
    "Nonsense": nonsense,
}


def _judged(walk, odometry):
    """The scores, whether each fix's ellipse holds the truth, and the notices' codes."""
    fixes = walk.fixes(odometry=odometry)
    codes = {notice.code for fix in fixes for notice in fix.notices if "odometry" in notice.code}
    late = [fix for fix in fixes if fix.t >= walks.SETTLE_S]
    placed = [fix for fix in late if fix.x is not None]
    errors = [(fix.x, fix.y) for fix in placed] - _truth_at(walk, [fix.t for fix in placed])
    inverses = np.linalg.inv([np.reshape(fix.covariance, (3, 3))[:2, :2] for fix in placed])
    return (
        walk.score(late),
        np.einsum("ni,nij,nj->n", errors, inverses, errors) < CHI2_95,
        codes,
        fixes,
    )


def _truth_at(walk, t):
    return np.column_stack([np.interp(t, walk.truth[0], axis) for axis in walk.truth[1].T])


def _results(scene):
    walk = walks.quick(scene)
    results = {name: _judged(walk, spoil(walk.odometry)) for name, spoil in KINDS.items()}
    slipping = walks.quick(scene.set(slips_per_min=4))
    results["Four slips a minute"] = _judged(slipping, slipping.odometry)
    t, gone_m = walk.truth[0], np.append(0, np.hypot(*np.diff(walk.truth[1], axis=0).T).cumsum())
    true_deg = np.unwrap(scene.yaw_deg(), period=360)
    yaws_deg = [
        180
        if f.yaw_deg is None
        else abs((f.yaw_deg - np.interp(f.t, t, true_deg) + 180) % 360 - 180)
        for f in results["Sound"][3]
        if np.interp(f.t, t, gone_m) > 5
    ]
    fixes = silenced(walk, *SILENCE_S).fixes(odometry=walk.odometry)
    last = [fix for fix in fixes if fix.t < SILENCE_S[1]][-1]
    coasted = [last.pose.x, last.pose.y] - _truth_at(walk, [last.t]) if last.pose else np.inf
    return {name: each[:3] for name, each in results.items()}, yaws_deg, np.linalg.norm(coasted)


def _print(name, results):
    scores, ellipses, codes = zip(*results, strict=True)
    said = ", ".join(
        f"`{c}` in {sum(c in each for each in codes)}" for c in sorted(set().union(*codes))
    )
    print_row(
        name, spread(scores), f"{coverage(scores)} / {np.concatenate(ellipses).mean():.0%}", said
    )


def report(data, fitting):
    print_table(["Odometry", "`live`", "In the radius / ellipse", "Notices"])
    recordings = inputs.recordings(data, fitting) if data else {}
    for pool in ("lived-in/corridor-robot", "channels/") if data else ():
        group = [walk for name, walk in recordings.items() if name.startswith(pool)]
        _print(f"`{pool}`", [_judged(walk, walk.odometry)[:3] for walk in group])
    scenes = inputs.scenes(8, fitting, walk="robot")
    results, yaws_deg, coasted_m = zip(*in_parallel(_results, scenes), strict=True)
    for name in results[0]:
        _print(name, [result[name] for result in results])
    print(
        f"\nAfter 5 m, the yaw's median error is {np.median(np.concatenate(yaws_deg)):.1f}°. After "
        f"10 s without a carrier the pose is {np.median(coasted_m):.2f} m off, "
        f"and at worst {max(coasted_m):.2f} m."
    )
