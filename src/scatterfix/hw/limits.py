"""The bounds on what a stream may claim about itself, well outside real use."""

from scatterfix.errors import InputError
from scatterfix.hw.source import StreamInfo

MIN_RATE_HZ, MAX_RATE_HZ = 100.0, 100e6
MAX_FREQUENCY_HZ = 1e12
# Every window of a gap still becomes a frame, so one wrong timestamp must not ask for years.
MAX_GAPS_S = 24 * 3600.0
# No SDR samples this slowly, and no modem estimates its channel faster.
CHANNEL_ESTIMATES_BELOW_HZ = 20e3


def checked_rate(name: str, rate_hz: float | None) -> float:
    if rate_hz is None:
        raise InputError(f"{name}: the sample rate is unknown. Give it, as in --rate 2.4e6.")
    if not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        raise InputError(
            f"{name}: a sample rate of {rate_hz:g} S/s is outside {MIN_RATE_HZ:g} S/s to "
            f"{MAX_RATE_HZ / 1e6:g} MS/s. Give the rate in samples a second, as in --rate 2.4e6."
        )
    return float(rate_hz)


def describe(
    name: str,
    rate_hz: float | None,
    centre_hz: float | None,
    *,
    paced: bool = False,
    start_time: float | None = None,
    sample_format: str = "cf32",
) -> StreamInfo:
    """A stream's facts, checked. A centre of 0 Hz is how many programs write "unknown"."""
    rate_hz = checked_rate(name, rate_hz)
    if centre_hz and not 0 < centre_hz <= MAX_FREQUENCY_HZ:
        raise InputError(
            f"{name}: {centre_hz:g} Hz is no radio frequency. Give it, as in --centre 866e6."
        )
    estimates = rate_hz < CHANNEL_ESTIMATES_BELOW_HZ
    return StreamInfo(rate_hz, centre_hz or None, paced, None, start_time, estimates, sample_format)
