"""The IQ that a receiver records on a walk through a world."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from scatterfix.arrays import Complexes, Floats
from scatterfix.errors import InputError
from scatterfix.sim.faults import Fault, FaultyWorld
from scatterfix.sim.motion.walks import Walk
from scatterfix.sim.randomness import Stream, checked_seed, generator, points_in
from scatterfix.sim.receiver import Impairments, Receiver
from scatterfix.sim.tags import SIDEBAND, Tags
from scatterfix.sim.world import World

THERMAL_DBM_HZ = -174.0
TRACE_WAVELENGTHS = 0.03  # the channel is traced each time a walker at 1 m/s goes this far
CHUNK_S = 0.25  # the stream is always made in the same pieces, whatever blocks it is cut into
CHUNK_SAMPLES = 1 << 16
BASE_RATE_HZ = 32_000
MAX_RATE_HZ = 20e6


class Simulation:
    """A stream with no end. `seed` picks the receiver's noise and phases, and nothing else."""

    def __init__(
        self,
        world: World,
        walk: Walk,
        shifts_hz: Sequence[float],
        *,
        rate_hz: float | None = None,
        impairments: Impairments | None = None,
        faults: Sequence[Fault] = (),
        seed: int = 0,
    ) -> None:
        if len(shifts_hz) != len(world.floor.anchors):
            raise InputError(f"{len(world.floor.anchors)} anchors need as many shifts.")
        self.world = world
        self.impairments = impaired = impairments or Impairments()
        off_centre_hz = abs(impaired.offset_hz) + impaired.drift_hz
        reach_hz = off_centre_hz + max(shifts_hz, default=0) * (1 + impaired.tag_clock_error)
        self.rate_hz = _checked_rate_hz(rate_hz, reach_hz)
        band_hz = self.rate_hz / 2 - off_centre_hz
        self.tags = Tags(np.array(shifts_hz, float), impaired.tag_clock_error, band_hz, world.seed)
        self._faulty = FaultyWorld(world, walk, tuple(faults))
        self._seed = checked_seed(seed)
        self.gain, self.noise_per_hz = gain_and_noise(world, impaired)

    def position(self, t: Floats) -> Floats:
        """The true (N, 2) places at (N,) times, past or future."""
        return self._faulty.walk.position(np.atleast_1d(np.asarray(t, dtype=float)))

    def sidebands(self, t: Floats) -> Complexes:
        """Each anchor's true sideband (N, K) at (N,) times, less both clocks. 1 is full scale."""
        _, anchors, gain = self._faulty.channels(np.asarray(t, dtype=float))
        return np.asarray(anchors * (self.gain * SIDEBAND * gain[:, None]))

    def blocks(self, seconds: float = math.inf, size: int | None = None) -> Iterator[Complexes]:
        """The stream from its start, as complex64 blocks of `size` samples and then the rest."""
        size = size or self.samples_in(CHUNK_S)
        left = self.samples_in(seconds) if seconds < math.inf else math.inf
        chunks = self._chunks()
        held: Complexes = np.empty(0, np.complex64)
        while left > 0:
            count, pieces = int(min(size, left)), [held]
            missing = count - len(held)
            while missing > 0:
                pieces.append(next(chunks))
                missing -= len(pieces[-1])
            held = np.concatenate(pieces) if len(pieces) > 1 else held
            yield held[:count]
            held, left = held[count:], left - count

    def samples(self, seconds: float) -> Complexes:
        """The start of the stream in one array."""
        return np.concatenate([np.empty(0, np.complex64), *self.blocks(seconds)])

    def samples_in(self, seconds: float) -> int:
        return round(seconds * self.rate_hz)

    def _chunks(self) -> Iterator[Complexes]:
        receiver = Receiver(self.impairments, self.rate_hz, self.noise_per_hz, self._seed)
        hop = max(self.samples_in(min(TRACE_WAVELENGTHS * self.world.floor.wavelength_m, 0.01)), 1)
        hops = max(min(self.samples_in(CHUNK_S), CHUNK_SAMPLES) // hop, 1)
        ramp = np.arange(hop, dtype=np.float32) / np.float32(hop)
        first = 0
        while True:
            traced = (first + hop * np.arange(hops + 1)) / self.rate_hz
            carrier, anchors, gain = self._faulty.channels(traced)
            carrier = (self.gain * carrier).astype(np.complex64)[:, None]
            clean = self.tags.reflect(traced, self.gain * anchors, ramp)
            clean += carrier[:-1] + np.diff(carrier, axis=0) * ramp
            t = (first + np.arange(hop * hops)) / self.rate_hz
            yield receiver.receive(clean.ravel(), t, np.repeat(gain[:-1].astype(np.float32), hop))
            first += hop * hops


def _checked_rate_hz(rate_hz: float | None, reach_hz: float) -> float:
    """The rate asked for, or else a low one that holds every tone in 80% of its band."""
    if rate_hz is None:
        rate_hz = BASE_RATE_HZ * max(math.ceil(2.5 * reach_hz / BASE_RATE_HZ), 1)
    if not max(2 * reach_hz, 100) < rate_hz <= MAX_RATE_HZ:
        raise InputError(
            f"cannot simulate {rate_hz:,.0f} samples a second. The shifts and the carrier's offset "
            f"need more than {max(2 * reach_hz, 100):,.0f}, and the most is {MAX_RATE_HZ:,.0f}."
        )
    return float(rate_hz)


def gain_and_noise(world: World, impaired: Impairments) -> tuple[float, float]:
    """The receiver's fixed gain in full scales per √mW, and its noise power in 1 Hz.

    The gain is set as a user would set it: for the carrier in the brightest twentieth of the area.
    """
    xy = points_in(world.floor.area, 200, generator(0, Stream.ROOM))
    level = world.carrier_level(world.floor.at_receiver_height(xy))
    gain = 10 ** (impaired.carrier_dbfs / 20) / float(np.percentile(level, 95))
    thermal = gain**2 * 10 ** ((THERMAL_DBM_HZ + impaired.noise_figure_db) / 10)
    return gain, thermal + 10 ** (impaired.noise_dbfs_hz / 10)
