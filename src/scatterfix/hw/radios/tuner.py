"""Chooses a radio's rate, centre and gain.

The radio is tuned below the carrier, so that the carrier and its tones all lie above 0 Hz:

        image              DC               tones  carrier  tones
    ------|----------------|------------------|||-----|-----|||------|
                           |<-------- offset -------->|              passband edge

The DC spike and the mirror image then miss them, however far the oscillators are off.
"""

import logging
from dataclasses import dataclass

from scatterfix.errors import InputError
from scatterfix.hw.radios.address import Address
from scatterfix.hw.source import Tuning

log = logging.getLogger(__name__)

OSCILLATOR_ERROR = 100e-6  # of the cheapest sticks
TAG_ERROR = 0.02  # of a tag's clock
DC_GUARD_HZ = 5e3  # flicker noise widens the spike
PASSBAND = 0.4  # of the rate, each side: beyond it the radio's filters roll off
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
    rate_hz: float
    gain_db: float

    def settings(self, address: Address, tuning: Tuning) -> Settings:
        name, tuning = address.name, address.applied_to(tuning)
        carrier_hz, centre_hz = tuning.carrier_hz, tuning.centre_hz
        reach_hz = (carrier_hz or 0) * OSCILLATOR_ERROR + tuning.max_shift_hz * (1 + TAG_ERROR)
        rate_hz = self._rate_for(reach_hz) if tuning.rate_hz is None else tuning.rate_hz
        gain_db = self.gain_db if tuning.gain_db is None else tuning.gain_db
        _check(name, "rate", rate_hz, "S/s", *self.rates_hz)
        _check(name, "gain", gain_db, "dB", self.gains_db)
        if centre_hz is None:
            if carrier_hz is None:
                raise InputError(
                    f"{name}: there is no frequency to tune to. "
                    "Set carrier_hz under [radio] in the site file, or give --centre."
                )
            centre_hz = carrier_hz - _offset_hz(name, reach_hz, rate_hz)
        _check(name, "centre", centre_hz, "Hz", self.band_hz)
        return Settings(float(round(rate_hz)), float(round(centre_hz)), float(gain_db))

    def _rate_for(self, reach_hz: float) -> float:
        rate_hz = self.rate_hz
        while not _fits(reach_hz, rate_hz) and 2 * rate_hz <= self.rates_hz[-1][1]:
            rate_hz *= 2
        return rate_hz


def _fits(reach_hz: float, rate_hz: float) -> bool:
    return DC_GUARD_HZ + 2 * reach_hz <= PASSBAND * rate_hz


def _offset_hz(name: str, reach_hz: float, rate_hz: float) -> float:
    if _fits(reach_hz, rate_hz):
        return max(USUAL_OFFSET * rate_hz, DC_GUARD_HZ + reach_hz)
    log.warning(
        "%s: at %g S/s, a poor oscillator can put a tone on the DC spike or outside the band. "
        "Raise the rate if anchors go missing.",
        name,
        rate_hz,
    )
    return USUAL_OFFSET * rate_hz


def _check(name: str, what: str, value: float, unit: str, *ranges: tuple[float, float]) -> None:
    if not any(low <= value <= high for low, high in ranges):
        legal = " or ".join(f"{low:,.0f} to {high:,.0f}" for low, high in ranges)
        raise InputError(f"{name}: cannot take a {what} of {value:,.10g} {unit}. Use {legal}.")
