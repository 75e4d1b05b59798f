"""Tags in a spectrum: two lines of one strength, at one distance above and below the carrier."""

from dataclasses import dataclass

import numpy as np

from scatterfix.arrays import Bools, Floats, Ints
from scatterfix.dsp.acquisition.spectrum import Spectrum, wrap

DOPPLER_BINS = 3.0  # a tag's pair is centred on its own Doppler shift, not on the carrier's
SPUR_BINS = 2.0  # a spur further than this from a sideband is a line of its own
MISMATCH = 0.2  # of amplitude between true sidebands, from the receiver's filter and the bins
SURE_SNR = 25.0  # over the floor. Phase noise is mirrored too, but never gets this far
SAME_TAG_BINS = 5.0  # echoes spread one tag over several bins
SKIRT = 0.02  # what phase noise leaves round a strong tag at one bin, falling with distance squared
HARMONICS = np.array([3, 5, 7])  # of a square wave, each 1/n in amplitude
NEAREST_BINS = 24  # anything closer to the carrier is its own fading and hum


@dataclass(frozen=True)
class Pairs:
    """P sideband pairs."""

    shift_hz: Floats  # (P,)
    power: Floats  # (P,) of the weaker sideband
    snr: Floats  # (P,) of the weaker sideband, over the spectrum's floor
    matched: Bools  # (P,) false where one side is too strong: a spur lies on it, or both are spurs

    def __getitem__(self, which: Bools | Ints) -> "Pairs":
        return Pairs(self.shift_hz[which], self.power[which], self.snr[which], self.matched[which])


def pairs_round(
    spectrum: Spectrum, carrier_hz: float, carrier_power: float, reach_hz: float
) -> Pairs:
    """Every pair of lines within `reach_hz` that mirror each other in the carrier."""
    offset = wrap(spectrum.line_hz - carrier_hz, spectrum.rate_hz)
    within = (np.abs(offset) > NEAREST_BINS * spectrum.bin_hz) & (np.abs(offset) < reach_hz)
    above, below = np.flatnonzero(within & (offset > 0)), np.flatnonzero(within & (offset < 0))
    skew_hz = np.abs(offset[above, None] + offset[below])
    i, j = np.nonzero(skew_hz < DOPPLER_BINS * spectrum.bin_hz)
    upper, lower = above[i], below[j]
    strong, weak = np.minimum(upper, lower), np.maximum(upper, lower)  # lines are sorted
    power, snr = spectrum.line_power[weak], spectrum.line_snr[weak]
    matched = np.sqrt(spectrum.line_power[strong] / power) < 1 + MISMATCH + 2.5 / np.sqrt(snr)
    shift_hz = np.where(matched, (offset[upper] - offset[lower]) / 2, np.abs(offset[weak]))
    # Round the spike at DC the carrier and its image look like a pair with a spur, but outshine it.
    with_spur = (skew_hz[i, j] < SPUR_BINS * spectrum.bin_hz) & (snr > SURE_SNR)
    with_spur &= spectrum.line_power[strong] < carrier_power
    return Pairs(shift_hz, power, snr, matched)[matched | with_spur]


def tags_among(pairs: Pairs, bin_hz: float, fold_hz: float | None) -> Pairs:
    """The pairs that no stronger pair explains, as its spread, its skirt or its harmonic.

    `fold_hz` is the sample rate of a stream with no filter against aliasing.
    """
    pairs = pairs[np.lexsort((-pairs.power, ~pairs.matched))]
    shift_hz, power = pairs.shift_hz[:, None], pairs.power[:, None]
    apart = np.abs(shift_hz - pairs.shift_hz) / bin_hz
    explained = (apart < SAME_TAG_BINS) & np.tri(len(apart), k=-1, dtype=np.bool_)
    explained |= (apart >= SAME_TAG_BINS) & (power * apart**2 < SKIRT * pairs.power)
    order = HARMONICS[:, None, None]
    there = np.abs(shift_hz - harmonics_hz(pairs.shift_hz, fold_hz)[:, None]) < order * bin_hz / 2
    explained |= (there & (power * order**2 < 2.5 * pairs.power)).any(axis=0)
    return pairs[np.flatnonzero(~explained.any(axis=1))]


def harmonics_hz(shift_hz: Floats, fold_hz: float | None, orders: Ints = HARMONICS) -> Floats:
    """(H, K): where the harmonics of K tags lie."""
    hz = np.outer(orders, shift_hz)
    return hz if fold_hz is None else np.abs(wrap(hz, fold_hz))
