"""Shifts that keep clear of each other, and of each other's harmonics, however the clocks err."""

import numpy as np

from scatterfix.arrays import Floats
from scatterfix.errors import InputError
from scatterfix.pipeline.extraction import SHIFT_CYCLES
from scatterfix.site import Site
from scatterfix.site.model import WINDOW_S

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


def assign_shifts(site: Site, *, keep: bool = True) -> Site:
    """The site with a shift for every anchor. Those that it has stay, if `keep`."""
    kept = [anchor.shift_hz if keep else None for anchor in site.anchors]
    given = np.array([shift for shift in kept if shift is not None])
    chosen = iter(_choose(kept.count(None), given, _bin_hz(site, given)))
    anchors = [
        anchor.model_copy(update={"shift_hz": shift or next(chosen)})
        for anchor, shift in zip(site.anchors, kept, strict=True)
    ]
    return site.model_copy(update={"anchors": anchors})


def shift_clashes(site: Site) -> list[str]:
    """The worst pairs of shifts that ordinary clock errors could bring together, in words."""
    anchors = [anchor for anchor in site.anchors if anchor.shift_hz is not None]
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
    grid = (np.arange(LOWEST_BINS, HIGHEST_BINS, STEP_BINS) * bin_hz).round(3)

    def clear(free: Floats, taken: Floats) -> Floats:
        hit = _margin(taken, free, orders, bin_hz).min(axis=(0, 1), initial=np.inf)
        hits = _margin(free, taken, orders, bin_hz).min(axis=(0, 2), initial=np.inf)
        return np.asarray(free[np.minimum(hit, hits) >= clock_error])

    for orders, clock_error in DEMANDS:  # noqa: B007 (`clear` reads them)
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
