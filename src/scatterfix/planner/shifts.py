"""Shifts that keep clear of each other, and of each other's harmonics, however the clocks err.

They are shifts that the tag kit's timers make exactly. In a site with many anchors, those that are
far apart share one.
"""

import numpy as np

from scatterfix.arrays import Floats
from scatterfix.errors import InputError
from scatterfix.pipeline.extraction import SHIFT_CYCLES
from scatterfix.site import Site
from scatterfix.site.model import WINDOW_S
from scatterfix.site.shared_shifts import LEAST_APART_M, separation_points, sharing_pairs
from scatterfix.tagkit.timers import NANO, PICO

CLOCK_ERROR = 0.02  # an RC oscillator's, and as much as the extractor searches
SQUARE_WAVE = (1, 3, 5, 7)
# What to keep clear of, the safest first. A duty cycle off 50% adds a second harmonic.
DEMANDS = [((2, *SQUARE_WAVE), CLOCK_ERROR)] + [
    (SQUARE_WAVE, error) for error in (CLOCK_ERROR, 0.015, 0.01, 0.005, 0.002, 0.0001)
]
# In bins of 1 / window_s, which is 125 Hz by default
GUARD_BINS = 1.5  # past the first null of a tone's filter
STEP_BINS = 0.4
LOWEST_BINS = 40  # clear of the carrier's phase noise
HIGHEST_BINS = 800  # 100 kHz, which a receiver at 250 kS/s still takes
MAX_CLASHES = 5
NANO_CLOCK_ERROR = 0.005  # its ceramic resonator's; tighter shifts need the Pico's crystal
# How many different shifts to use. The first suits any board, and the last is all that IQ takes.
PALETTE_SIZES = (64, 128, 256)
WELL_APART_M = 40  # of anchors that share a shift, so that a receiver hardly hears both


def assign_shifts(site: Site, *, keep: bool = True) -> Site:
    """The site with a shift for every anchor.

    With `keep`, those that it has stay, but for a shared one whose anchors have come too near.
    """
    kept = [anchor.shift_hz if keep else None for anchor in site.anchors]
    for _, later, apart_m in sharing_pairs(site):
        kept[later] = None if apart_m < LEAST_APART_M else kept[later]
    if None not in kept:
        return site
    given = np.unique([shift for shift in kept if shift is not None])
    points = separation_points(site, site.anchors)
    for size in PALETTE_SIZES:
        count = min(kept.count(None), max(size - len(given), 0))
        numbers, apart_m = _shared_out(points, kept, given, count)
        if apart_m >= WELL_APART_M:
            break
    if apart_m < LEAST_APART_M:
        raise InputError(
            f"there is no room for {kept.count(None)} more shifts: of the {size} that a receiver "
            f"takes, each can serve only anchors {LEAST_APART_M} m apart. Use fewer anchors."
        )
    palette = [*given.tolist(), *_choose(count, given, _bin_hz(site, given))]
    anchors = [
        anchor.model_copy(update={"shift_hz": palette[number]})
        for anchor, number in zip(site.anchors, numbers, strict=True)
    ]
    return site.model_copy(update={"anchors": anchors})


def _shared_out(
    points: Floats, kept: list[float | None], given: Floats, count: int
) -> tuple[list[int], float]:
    """Each anchor's number among the `given` shifts and `count` more, and the least distance
    between a new user of a shift and another. Each takes the one whose users are furthest off.
    """
    numbers = np.array([-1 if hz is None else np.searchsorted(given, hz) for hz in kept])
    least_m = np.inf
    missing = np.flatnonzero(numbers < 0)
    if len(missing) > count:  # sweeping the building from one end leaves the fewest tight spots
        missing = missing[
            np.argsort(points[missing, np.ptp(points, axis=0).argmax()], kind="stable")
        ]
    for k in missing:
        users, nearest_m = numbers >= 0, np.full(len(given) + count, np.inf)
        np.minimum.at(nearest_m, numbers[users], np.linalg.norm(points[users] - points[k], axis=1))
        numbers[k], least_m = nearest_m.argmax(), min(least_m, nearest_m.max())
    return numbers.tolist(), least_m


def shift_clashes(site: Site) -> list[str]:
    """The worst pairs of shifts that ordinary clock errors could bring together, in words."""
    first_users = {a.shift_hz: a for a in reversed(site.anchors) if a.shift_hz is not None}
    anchors = [anchor for anchor in site.anchors if first_users.get(anchor.shift_hz or 0) is anchor]
    shifts_hz = np.array([anchor.shift_hz for anchor in anchors])
    margin = _margin(shifts_hz, shifts_hz, SQUARE_WAVE, _bin_hz(site, shifts_hz))
    margin[0][np.tril_indices(len(anchors))] = np.inf  # each pair once
    clashes = np.argwhere(margin < CLOCK_ERROR)
    sentences = []
    for order, one, other in sorted(clashes.tolist(), key=lambda i: margin[*i])[:MAX_CLASHES]:
        source, victim = (f"{anchors[k].id} ({shifts_hz[k]:g} Hz)" for k in (one, other))
        what = f"Harmonic {SQUARE_WAVE[order]} of {source}" if order else source
        error = margin[order, one, other]
        when = f" if their clocks are more than {error:.2%} off" if error > 0 else ""
        sentences.append(f"{what} runs into {victim}{when}.")
    if len(clashes) > MAX_CLASHES:
        sentences.append(f"{len(clashes) - MAX_CLASHES} more pairs are less close than those.")
    if pair := min(sharing_pairs(site), key=lambda pair: pair[2], default=None):
        ids = " and ".join(site.anchors[k].id for k in pair[:2])
        if pair[2] < WELL_APART_M:
            sentences.append(f"{ids} share a shift, and may both be heard between them.")
    return sentences


def _bin_hz(site: Site, shifts_hz: Floats) -> float:
    """Small shifts get a longer window, unless the site sets one."""
    if site.radio and "window_s" in site.radio.model_fields_set:
        return 1 / site.radio.window_s
    return min(1 / WINDOW_S, float(shifts_hz.min(initial=np.inf)) / SHIFT_CYCLES)


def _margin(sources: Floats, victims: Floats, orders: tuple[int, ...], bin_hz: float) -> Floats:
    """(H, S, V): the clock error at which each harmonic of each source reaches each victim."""
    lines = np.multiply.outer(orders, sources)[..., None]
    return np.asarray((np.abs(lines - victims) - GUARD_BINS * bin_hz) / (lines + victims))


def _choose(count: int, given: Floats, bin_hz: float) -> list[float]:
    """Packs upwards from ever higher starts, since an octave holds more tones higher up."""
    steps_hz = np.arange(LOWEST_BINS, HIGHEST_BINS, STEP_BINS) * bin_hz

    def clear(free: Floats, taken: Floats) -> Floats:
        hit = _margin(taken, free, orders, bin_hz).min(axis=(0, 1), initial=np.inf)
        hits = _margin(free, taken, orders, bin_hz).min(axis=(0, 2), initial=np.inf)
        return np.asarray(free[np.minimum(hit, hits) >= clock_error])

    for orders, clock_error in DEMANDS:  # noqa: B007 (`clear` reads them)
        made_hz = (NANO if clock_error >= NANO_CLOCK_ERROR else PICO).nearest_hz(steps_hz)
        grid = np.unique([float(f"{hz:.5g}") for hz in made_hz])
        allowed, packings = clear(grid, given), []
        for start_hz in np.geomspace(grid[0], grid[-1] / 2, 16):
            free, chosen = allowed[allowed >= start_hz], list[float]()
            while len(free) and len(chosen) < count:
                chosen.append(float(free[0]))
                free = clear(free, free[:1])
            if len(chosen) == count:
                packings.append(chosen)
        if packings:
            return min(packings, key=lambda chosen: chosen[-1:])
    raise InputError(
        f"there is no room for {count} more shifts. Use fewer anchors, or choose all shifts anew."
    )
