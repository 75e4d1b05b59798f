"""Where to measure the noise: close to the anchors' tones, but clear of every line."""

import numpy as np

from scatterfix.arrays import Floats
from scatterfix.dsp.filters.filter_bank import PROBES

# Distances, in units of 1 / window_s.
CLEAR = 4.0  # a line this far off leaks in more than 50 dB down
CROWDED = 3.0  # a line this near a probe moves it
APART = 1.5  # probes this far apart have independent noise
ROOM = CLEAR + APART * (PROBES // 2 - 1) + 1  # what the probes need beyond the highest tone


def crowded(probes_hz: Floats, lines_hz: Floats, window_s: float) -> bool:
    return bool((np.abs(probes_hz[:, None] - lines_hz) * window_s < CROWDED).any())


def place_probes(lines_hz: Floats, middle_hz: float, reach_hz: float, window_s: float) -> Floats:
    """Distances from the carrier, as near `middle_hz` as is clear of the lines' distances."""
    grid = np.arange(1, reach_hz * window_s - 0.5, 0.5)
    lines = np.concatenate(([-np.inf, 0], np.sort(lines_hz) * window_s, [np.inf]))
    after = np.searchsorted(lines, grid)
    room = np.minimum(grid - lines[after - 1], lines[after] - grid)
    merit = np.minimum(room, CLEAR) - 0.1 * np.abs(np.log(grid / (middle_hz * window_s)))
    probes = np.empty(PROBES)
    for i in range(PROBES):
        probes[i] = grid[merit.argmax()]
        merit[np.abs(grid - probes[i]) < APART] -= 2 * CLEAR
    return probes / window_s
