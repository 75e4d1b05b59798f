"""Which shifts a board's timer can make: its clock over twice a prescaler times a whole count."""

from dataclasses import dataclass

import numpy as np

from scatterfix.arrays import Floats


@dataclass(frozen=True)
class Setting:
    prescaler: int
    half_period: int  # in counts of the prescaled clock
    shift_hz: float  # that these make


@dataclass(frozen=True)
class Timer:
    clock_hz: float
    prescalers: tuple[int, ...]
    longest_half_period: int

    def setting_for(self, shift_hz: float) -> Setting:
        """The setting that comes nearest. The least prescaler that will do has the finest steps."""
        ticks = self.clock_hz / (2 * shift_hz)
        fitting = (each for each in self.prescalers if ticks / each <= self.longest_half_period)
        prescaler = next(fitting, self.prescalers[-1])
        half_period = min(max(round(ticks / prescaler), 1), self.longest_half_period)
        return Setting(prescaler, half_period, self.clock_hz / (2 * prescaler * half_period))

    def nearest_hz(self, shifts_hz: Floats) -> Floats:
        return np.array([self.setting_for(shift_hz).shift_hz for shift_hz in shifts_hz])


# The Pico's clock is six times the Nano's, so it makes the Nano's shifts and five in each gap.
NANO = Timer(16e6, (1, 8, 64, 256, 1024), 65536)
PICO = Timer(96e6, tuple(range(1, 256)), 32768)
