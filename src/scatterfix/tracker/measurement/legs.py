"""Legs: stretches of a walk that are long enough for fading to average out.

From one leg to the next, each tone's phase says how its range changed and its power how its path
loss did. Neither depends on the anchor's offset, or on anything that the filter has learnt.
"""

from dataclasses import dataclass

import numpy as np

from scatterfix.arrays import Complexes, Floats
from scatterfix.tracker.measurement.observations import Observation

LEG_S, LEG_M = 1.4, 1.3  # whichever comes first
LEAST_HEARD = 0.7  # of a leg's steps, for a tone to count


@dataclass(frozen=True)
class Leg:
    """Changes in the means of T tones since the leg before. NaN where a tone was not clear."""

    range_m: Floats  # (T,) the receiver's clock adds one amount to all, and echoes shrink them
    power_db: Floats  # (T,)
    level_db: Floats  # (T,) the power itself
    places: Complexes  # (2,) the filter's mean place in the leg before, and in this one


class Legs:
    def __init__(self, step_s: float, wavenumber: float) -> None:
        self._step_s, self._wavenumber, self._t = step_s, wavenumber, -np.inf
        self._travel_m = 0.0
        self._rows: list[tuple[Floats, Floats, complex]] = []
        self._last: tuple[Floats, Floats, complex] | None = None

    def push(self, seen: Observation, place: complex, travel_m: float) -> Leg | None:
        """A step on the move, at the filter's place. Gives the leg that it completes."""
        if seen.t - self._t > LEG_S:
            self._rows, self._last = [], None
        self._t, moved_m = seen.t, np.full(len(seen.heard), np.nan)
        if seen.channels:
            moved_m = seen.channels.range_changes_m(self._wavenumber)
        self._rows.append((moved_m, np.where(seen.heard, seen.power_db, np.nan), place))
        self._travel_m = travel_m + (self._travel_m if len(self._rows) > 1 else 0)
        if len(self._rows) < LEG_S / self._step_s - 0.5 and self._travel_m < LEG_M:
            return None

        moved_m, power_db, places = map(np.array, zip(*self._rows, strict=True))
        heard, gone_m = np.isfinite(power_db), moved_m.cumsum(axis=0)
        power = np.where(heard, 10 ** (power_db / 10), 0).sum(axis=0) / np.maximum(
            heard.sum(axis=0), 1
        )
        level_db = 10 * np.log10(np.where(heard.mean(axis=0) >= LEAST_HEARD, power, np.nan))
        mean_m, place = gone_m.mean(axis=0), complex(places.mean())
        last, self._last, self._rows = self._last, (gone_m[-1] - mean_m, level_db, place), []
        return last and Leg(
            last[0] + mean_m, level_db - last[1], level_db, np.array([last[2], place])
        )
