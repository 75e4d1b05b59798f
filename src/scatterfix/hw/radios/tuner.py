"""Chooses a radio's rate, centre and gain.

A radio has a spike at 0 Hz, and shows a mirror image of each carrier on the other side of it:

        image              DC               tones  carrier  tones
    ------|----------------|------------------|||-----|-----|||------|
                           |<-------- offset -------->|              passband edge

A tuning's *tolerance* is how far the oscillators may be off before a tone meets the spike, an
image or the edge. The choice is the lowest rate that tolerates the cheapest oscillators, at the
centre nearest to a fifth of that rate below the lowest carrier.
"""

import logging
from dataclasses import dataclass, replace

import numpy as np

from scatterfix.arrays import Floats
from scatterfix.errors import InputError
from scatterfix.hw.limits import describe
from scatterfix.hw.radios.address import Address
from scatterfix.hw.source import StreamInfo, Tuning

log = logging.getLogger(__name__)

CHEAP_OSCILLATOR = 100e-6  # the error of the cheapest sticks
USUAL_OSCILLATOR = 35e-6  # an ordinary crystal's
TAG_ERROR = 0.02  # of a tag's clock
DC_GUARD_HZ = 5e3  # flicker noise widens the spike
# Of the rate, each side. A radio's filters are flat within the first, and usable to the second.
PASSBANDS = (0.4, 0.45)
USUAL_OFFSET = 0.2  # of the rate: the middle of the passband's upper half


@dataclass(frozen=True)
class Settings:
    rate_hz: float
    centre_hz: float
    gain_db: float


@dataclass(frozen=True)
class Tuner:
    """What a kind of radio can do, and its defaults."""

    rates_hz: tuple[tuple[float, float], ...]  # ranges, in order
    band_hz: tuple[float, float]
    gains_db: tuple[float, float]
    usual_rates_hz: tuple[float, ...]  # rising, as far as its link carries them without loss
    gain_db: float
    sample_format: str = "cf32"

    def settings(self, address: Address, tuning: Tuning) -> Settings:
        name, tuning = address.name, address.applied_to(tuning)
        gain_db = self.gain_db if tuning.gain_db is None else tuning.gain_db
        _check(name, "gain", gain_db, "dB", self.gains_db)
        if tuning.rate_hz is not None:
            _check(name, "rate", tuning.rate_hz, "S/s", *self.rates_hz)
        rates_hz = self.usual_rates_hz if tuning.rate_hz is None else (tuning.rate_hz,)
        if tuning.centre_hz is None:
            rate_hz, centre_hz = self._cover(name, tuning, rates_hz)
        else:
            rate_hz, centre_hz = _rate_round(tuning.centre_hz, tuning, rates_hz), tuning.centre_hz
        _check(name, "centre", centre_hz, "Hz", self.band_hz)
        return Settings(float(round(rate_hz)), float(round(centre_hz)), float(gain_db))

    def describe(self, name: str, settings: Settings) -> StreamInfo:
        info = describe(
            name, settings.rate_hz, settings.centre_hz, paced=True, sample_format=self.sample_format
        )
        return replace(info, gain_db=settings.gain_db, gains_db=self.gains_db)

    def _cover(self, name: str, tuning: Tuning, rates_hz: tuple[float, ...]) -> tuple[float, float]:
        if not tuning.carriers_hz:
            raise InputError(
                f"{name}: there is no frequency to tune to. "
                "Set carrier_hz under [radio] in the site file, or give --centre."
            )
        tolerance, rate_hz, centre_hz = _best(tuning, rates_hz)
        if tolerance < 0 and len(tuning.carriers_hz) > 1:
            span_mhz = (max(tuning.carriers_hz) - min(tuning.carriers_hz)) / 1e6
            could, usual_hz, _ = _best(tuning, self.usual_rates_hz)
            remedy = (
                f"Use a rate of {usual_hz:,.0f}, or leave the rate out."
                if could >= 0
                else "List fewer in other_carriers_hz, or use a radio with a wider band."
            )
            raise InputError(
                f"{name}: the site's carriers span {span_mhz:.4g} MHz, and no tuning at "
                f"{rates_hz[-1] / 1e6:g} MS/s holds them all with their tones. {remedy}"
            )
        if tolerance < 0.9 * CHEAP_OSCILLATOR:
            log.warning(
                "%s: at %g S/s, an oscillator that is more than %.0f ppm off puts a tone on the DC "
                "spike, on an image or outside the band. Raise the rate if anchors go missing.",
                name,
                rate_hz,
                max(tolerance, 0) * 1e6,
            )
        return rate_hz, centre_hz


def _best(tuning: Tuning, rates_hz: tuple[float, ...]) -> tuple[float, float, float]:
    """The tolerance, as a share of the frequency, with its rate and centre."""
    for passband in PASSBANDS:
        for rate_hz in rates_hz:
            offsets_hz = rate_hz * np.arange(-500, 501) / 1000
            centres_hz = min(tuning.carriers_hz) - offsets_hz
            tolerances = _tolerances(tuning, centres_hz, passband * rate_hz)
            if (most := float(tolerances.max())) >= CHEAP_OSCILLATOR:
                break
        if most >= USUAL_OSCILLATOR:
            break
    enough = tolerances >= min(CHEAP_OSCILLATOR, most - 0.1 * abs(most))
    distances_hz = np.where(enough, abs(offsets_hz - USUAL_OFFSET * rate_hz), np.inf)
    return most, rate_hz, float(centres_hz[distances_hz.argmin()])


def _tolerances(tuning: Tuning, centres_hz: Floats, edge_hz: float) -> Floats:
    """(C,) for each centre. An oscillator's error moves a carrier and an image opposite ways."""
    offsets_hz = np.subtract.outer(tuning.carriers_hz, centres_hz)  # (carriers, C)
    to_edge_hz = edge_hz - abs(offsets_hz).max(axis=0)
    to_spike_hz = abs(offsets_hz).min(axis=0) - DC_GUARD_HZ
    to_image_hz = abs(offsets_hz[:, None] + offsets_hz).min(axis=(0, 1))
    tones_hz = tuning.max_shift_hz * (1 + TAG_ERROR)
    room_hz = np.minimum(to_edge_hz, to_spike_hz) - tones_hz
    return np.asarray(np.minimum(room_hz, (to_image_hz - tones_hz) / 2) / max(tuning.carriers_hz))


def _rate_round(centre_hz: float, tuning: Tuning, rates_hz: tuple[float, ...]) -> float:
    """The lowest rate that holds every tone, round a centre that the user chose."""
    furthest_hz = max((abs(hz - centre_hz) for hz in tuning.carriers_hz), default=0.0)
    needed_hz = (furthest_hz + tuning.max_shift_hz) / PASSBANDS[-1]
    return next((rate_hz for rate_hz in rates_hz if rate_hz >= needed_hz), rates_hz[0])


def _check(name: str, what: str, value: float, unit: str, *ranges: tuple[float, float]) -> None:
    if not any(low <= value <= high for low, high in ranges):
        legal = " or ".join(f"{low:,.0f} to {high:,.0f}" for low, high in ranges)
        raise InputError(f"{name}: cannot take a {what} of {value:,.10g} {unit}. Use {legal}.")
