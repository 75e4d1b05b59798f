"""Finds a radio that sends one value, or its last buffers again and again, as a failing stick does.

Noise never repeats, so KEY samples that come twice prove a fault. To find a repeat of any period
while reading few samples, this takes baby steps and giant steps. The hash of the KEY samples before
each multiple of `stride` is kept. In the last stride of each cycle, the hash at every sample is
looked up. Whatever the period, one of those lies a whole period after a multiple of the stride.

Of a fast stream only every few samples are read. Buffers hold a multiple of that many, and a short
period of any other length shows after as many repeats.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scatterfix.arrays import Codes, Samples
from scatterfix.hw.source import SampleFault, StreamInfo
from scatterfix.jit import kernel

CYCLE_S = 0.5  # between verdicts
# A longer repeat is taken for a recording that is played in a loop.
MAX_PERIOD_S = 2.5
# So is one from the first sample on that lasts a multiple of this, as no radio's buffers do.
LOOP_STEP_S = 0.5
RTL_SDR_RING = 15 * 131_072  # samples in all of librtlsdr's buffers, which can last longer
CYCLES_IN_A_ROW = 2  # to call a radio constant, or well again

KEY = 256
_LEAST_READ_HZ, _MAX_SKIP = 60e3, 16
_FAST_KEY = 64  # in place of KEY at that skip, where each word read is a trip to memory
_NEVER = 1 << 62  # the period of samples that do not repeat
_MIN_VALUES = 16  # different ones in a key: a very quiet or clipped key may come twice by chance
_SLOT_BITS = 13
_BASE = np.uint64(0x9E3779B97F4A7C15)
# A word's top bits are folded onto its lowest, since a float's are often all zero, which would
# shorten the hash. Folding twice gives the word back.
_FOLD = np.uint64(45)
_HASH, _VALUES = range(2)  # the kernel's state; the second has a bit set for each value in the key

CONSTANT = SampleFault(
    "constant",
    "The radio sends one value over and over. Plug it in again, with another cable or port. "
    "If it is well, its gain is far too low.",
    reopen=True,
)
REPEATED = SampleFault(
    "repeated",
    "The radio repeats its last buffers. Plug it in again, with another cable or port.",
    reopen=True,
)


class FreezeCheck:
    """Its verdict, `fault`, changes only at the end of a cycle, whatever the blocks' sizes."""

    def __init__(self, info: StreamInfo) -> None:
        self.fault: SampleFault | None = None
        self._skip = min(_MAX_SKIP, 1 << int(math.log2(max(1, info.rate_hz / _LEAST_READ_HZ))))
        wanted = CYCLE_S * info.rate_hz / self._skip
        self._key = _FAST_KEY if self._skip == _MAX_SKIP else KEY
        self._key_factor = np.uint64(pow(int(_BASE), self._key, 2**64))
        self._stride = max(KEY, 1 << round(math.log2(self._key * wanted) / 2))  # reads the fewest
        self.cycle = self._skip * self._stride * max(2, round(wanted / self._stride))
        self._is_8_bit = info.sample_format in ("cu8", "ci8")
        ring = RTL_SDR_RING if self._is_8_bit and info.rate_hz > 200e3 else 0
        self._max_period = max(round(MAX_PERIOD_S * info.rate_hz), ring)
        self._recent = np.zeros(2 * KEY, np.uint64)  # the key, then the last KEY words
        self._state = np.zeros(2, np.uint64)
        self._hashes = np.zeros(1 << _SLOT_BITS, np.uint64)
        self._places = np.zeros(1 << _SLOT_BITS, np.int64)
        self._seen = self._constant_cycles = self._sound_cycles = 0
        self._loop_step, self._loop_period = LOOP_STEP_S * info.rate_hz, 0
        self._changes, self._period = 0, _NEVER

    @property
    def left(self) -> int:
        """Samples until the next verdict."""
        return self.cycle - self._seen % self.cycle

    @property
    def samples_to_recover(self) -> int:
        """The most sound samples that it takes to clear a fault."""
        return (CYCLES_IN_A_ROW + 1) * self.cycle

    def push(self, samples: Samples) -> None:
        while len(samples):
            count = min(self.left, len(samples))
            changes, period = _search(
                _words(samples[:count]),
                self._seen,
                self._key,
                self._key_factor,
                self._skip,
                self._stride,
                self.cycle // self._skip,
                self._recent,
                self._state,
                self._hashes,
                self._places,
            )
            self._changes += changes
            self._period = min(self._period, period)
            self._seen += count
            if self._seen % self.cycle == 0:
                self._judge(samples)
            samples = samples[count:]

    def _judge(self, like: Samples) -> None:
        # The first sample of a constant stream is itself a change.
        self._constant_cycles = 0 if self._changes > 1 else self._constant_cycles + 1
        repeats = self._period <= self._max_period and not (
            self._is_loop() or self._is_synthetic(like)
        )
        self._sound_cycles = 0 if repeats or self._constant_cycles else self._sound_cycles + 1
        if self._constant_cycles >= CYCLES_IN_A_ROW:
            self.fault = CONSTANT
        elif repeats:
            self.fault = REPEATED
        elif self._sound_cycles >= CYCLES_IN_A_ROW:
            self.fault = None
        self._changes, self._period = 0, _NEVER

    def _is_loop(self) -> bool:
        is_from_start = self._seen - self._period <= self.cycle + self._skip * self._stride
        steps = round(self._period / self._loop_step)
        if is_from_start and abs(self._period - steps * self._loop_step) < 1:
            self._loop_period = self._period
        return self._period == self._loop_period

    def _is_synthetic(self, like: Samples) -> bool:
        """Whether the last samples have less noise than any radio, as computed tones do."""
        if self._is_8_bit:  # rounding alone is then as loud as a radio's noise
            return False
        words = self._recent[KEY:] ^ (self._recent[KEY:] >> _FOLD)
        if isinstance(like, Codes):
            values = words.astype(_words(like[:1]).dtype).view(like.values.dtype)
            samples = np.asarray(Codes(values.reshape(-1, 2), like.zero, like.unit))
        else:
            samples = words.view(np.complex64)
        window = np.kaiser(KEY, 14)
        with np.errstate(all="ignore"):
            power = abs(np.fft.fft(samples * window)) ** 2 / (window @ window)
            rounding_to_16_bits = 2.0**-30 / 6
            return bool(np.quantile(power, 0.2) < min(rounding_to_16_bits, 1e-7 * power.mean()))


def _words(samples: Samples) -> NDArray[Any]:
    """(N,) the bits of each sample as one unsigned integer."""
    if isinstance(samples, Codes):
        values = np.ascontiguousarray(samples.values)
        return values.reshape(-1).view(f"u{2 * values.itemsize}")
    return np.ascontiguousarray(samples, np.complex64).view(np.uint64)


@kernel
def _search(
    words: NDArray[Any],
    seen: int,
    key: int,
    key_factor: np.uint64,
    skip: int,
    stride: int,
    cycle: int,
    recent: NDArray[np.uint64],
    state: NDArray[np.uint64],
    hashes: NDArray[np.uint64],
    places: NDArray[np.int64],
) -> tuple[int, int]:
    """The count of changes, and the shortest period, among words that lie within one cycle.

    Places, `stride` and `cycle` count only the words that are read, one in `skip`.
    The hash is the polynomial Σ word[n − k] · BASE^k over the last `key` words that were read.
    """
    rolling, values = state[_HASH], state[_VALUES]
    baby_steps_from = (seen // skip // cycle + 1) * cycle - stride
    changes, period = 0, _NEVER
    place, end = -(-seen // skip), -(-(seen + len(words)) // skip)
    while place < end:
        key_from = place - (place & (stride - 1)) + stride - key
        if place < min(key_from, baby_steps_from):
            place = key_from
            continue
        word = np.uint64(words[place * skip - seen])
        word ^= word >> _FOLD
        changes += word != recent[(place - 1) & (key - 1)]
        if place >= key_from:
            values |= np.uint64(1) << ((word * _BASE) >> np.uint64(58))
        rolling = rolling * _BASE + word - recent[place & (key - 1)] * key_factor
        recent[place & (key - 1)] = recent[KEY + (place & (KEY - 1))] = word
        slot = (rolling * _BASE) >> np.uint64(64 - _SLOT_BITS)
        if place >= baby_steps_from and hashes[slot] == rolling and places[slot]:
            period = min(period, (place - places[slot]) * skip)
        if place == key_from + key - 1:
            count = 0
            while values:
                values &= values - np.uint64(1)
                count += 1
            if count >= _MIN_VALUES:
                hashes[slot], places[slot] = rolling, place
        place += 1
    state[_HASH], state[_VALUES] = rolling, values
    return changes, period
