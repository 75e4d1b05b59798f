"""Finds samples that are read with the wrong sign, width or byte order, and names the right one.

The same bytes are read in each common format. Read rightly, a carrier is a narrow line on one side
of 0 Hz. Read wrongly, it turns into noise and harmonics, or has a mirror image as strong as itself.
"""

from dataclasses import dataclass

import numpy as np

from scatterfix.arrays import Complexes
from scatterfix.hw.formats import SampleFormat, format_named

CANDIDATES = ("cu8", "cs8", "cs16", "cu16", "ci16_be", "cs32", "cf32", "cf64")  # narrowest first
_INTEGERS = "cs16, cs8 or cu8"
_BINS = 128
_WINDOW = np.blackman(_BINS)
_CLEAR_DB = 10.0  # of peakedness, from which a spectrum clearly holds a line
_BETTER_DB = 8.0  # by which another format's must exceed the stated one's
_I_OVER_Q = 400.0  # in power, when they are the lower and the upper half of a small number
_NO_SAMPLE = 1e12  # a float beyond this is some other kind of number


@dataclass(frozen=True)
class _Spectrum:
    peakedness_db: float  # its arithmetic mean over its geometric mean; white noise has 0
    one_sided: float  # 1 for a single line, 0 if it equals its mirror image
    is_square: bool  # I and Q keep to one magnitude, as when only a sign bit means anything
    is_halves: bool  # I and Q look like the two halves of one little-endian number

    @property
    def has_carrier(self) -> bool:
        return self.peakedness_db > _CLEAR_DB and self.one_sided > 0.5 and not self.is_square


_FLAT = _Spectrum(0.0, 0.0, False, False)


def likely_format(samples: Complexes, stated: SampleFormat) -> str | None:
    """The stated format's name if it gives a carrier, another's if that fits better, or None."""
    with np.errstate(all="ignore"):
        data, ours = stated.encode(samples).tobytes(), _spectrum(samples)
        if stated.dtype == np.float64 and not ours.has_carrier and _spread_octaves(samples) > 8:
            # A float's exponent, read as a double's, counts eight times over.
            return _INTEGERS if _is_wild(samples) else "cf32"
        if better := _better_format(data, stated, ours):
            return better
        if stated.dtype.kind == "f" and _is_wild(samples):
            return _INTEGERS
        if stated.dtype.kind != "f" and _has_wrong_sign(data, stated):
            return f"c{'s' if stated.dtype.kind == 'u' else 'u'}{8 * stated.dtype.itemsize}"
    return stated.name if ours.has_carrier else None


def _better_format(data: bytes, stated: SampleFormat, ours: _Spectrum) -> str | None:
    """Pieces of true samples never make a carrier. Pairs of them do, so wider needs more proof."""
    found: list[tuple[int, float, str]] = []
    for name in CANDIDATES:
        other = format_named(name)
        if other.size < stated.size or (ours.is_halves and not name.endswith("_be")):
            least_db = ours.peakedness_db - 3
        elif ours.peakedness_db > _CLEAR_DB and other.size > stated.size:
            continue
        else:
            least_db = ours.peakedness_db + _BETTER_DB
        theirs = _spectrum(other.decode(data[: len(data) // other.size * other.size]))
        if other.name != stated.name and theirs.has_carrier and theirs.peakedness_db > least_db:
            found.append((other.size, -theirs.peakedness_db, name))
    return min(found)[-1] if found else None


def _has_wrong_sign(data: bytes, stated: SampleFormat) -> bool:
    """Small values then lie near both ends of the range. Clipping would fill the middle too."""
    values, limits = np.frombuffer(data, stated.dtype), np.iinfo(stated.dtype)
    levels = (values - (limits.min + limits.max) / 2) / (limits.max - limits.min) * 2
    inner = abs(levels[(values > limits.min) & (values < limits.max)])
    swings = levels.reshape(-1, 2).std(axis=0).min() > 0.5
    if not swings or len(inner) < 0.2 * len(values) or np.mean(inner < 0.5) > 0.002:
        return False
    return bool(len(inner) > 0.7 * len(values) or inner.mean() > 0.95)


def _is_wild(samples: Complexes) -> bool:
    """Whether NaNs and huge values are scattered among the samples, unlike in a dropout."""
    return bool(np.diff(abs(samples) < _NO_SAMPLE).mean() > 0.1)


def _spread_octaves(samples: Complexes) -> float:
    low, high = np.quantile(np.log2(abs(samples.real) + 1e-45), [0.25, 0.75])
    return float(high - low)


def _spectrum(samples: Complexes) -> _Spectrum:
    count = min(len(samples) // _BINS, 8) * _BINS
    if not count or not np.isfinite(samples[:count]).all():
        return _FLAT
    # A steady offset, read in narrower pieces, repeats every two or four samples.
    fours = samples[:count].astype(np.complex128).reshape(-1, 4)
    varying = (fours - fours.mean(axis=0)).reshape(-1, _BINS)
    power = np.mean(abs(np.fft.fft(varying * _WINDOW)) ** 2, axis=0)
    if not power.all():
        return _FLAT
    i, q = varying.real.var(), varying.imag.var()
    magnitudes = np.sort(abs(fours[:32].view(np.float64)), axis=None)
    return _Spectrum(
        peakedness_db=10 * (np.log10(power.mean()) - np.log10(power).mean()),
        one_sided=abs(power[1:] - power[:0:-1]).sum() / (2 * power.sum()),
        is_square=magnitudes[len(magnitudes) // 10] > 0.7 * magnitudes[-len(magnitudes) // 10],
        is_halves=q > 0 and (i == 0 or i > _I_OVER_Q * q),
    )
