"""The IQ that a receiver records on a walk through a world."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from scatterfix.arrays import Complexes, Floats, Ints
from scatterfix.errors import InputError
from scatterfix.sim.carriers import Transmitter, carriers_of
from scatterfix.sim.faults import Fault, FaultyWorld, faulty_walk, gain_steps
from scatterfix.sim.motion.bearer import Bearer, Carried
from scatterfix.sim.motion.odometry import Odometer, Wheels
from scatterfix.sim.motion.walks import Walk, level_of
from scatterfix.sim.people import People
from scatterfix.sim.randomness import Stream, checked_seed, generator, phasors, points_in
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
    """A stream with no end, centred on `centre_hz`, midway between its carriers.

    `seed` picks the noise, the phases, the hops, the people's walks and the odometry's errors.
    """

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
        bearer: Bearer | None = None,
        wheels: Wheels | None = None,
        transmitters: Sequence[Transmitter] = (),
    ) -> None:
        if len(shifts_hz) != len(world.anchors):
            raise InputError(f"{len(world.anchors)} anchors need as many shifts.")
        self.world = world
        self.bearer = bearer or Bearer()
        self.wheels = wheels
        self.impairments = impaired = impairments or Impairments()
        self._seed = checked_seed(seed)
        self.carriers = carriers_of(world, transmitters, seed)
        carriers_hz = [carrier.hz for carrier in self.carriers]
        self.centre_hz = (min(carriers_hz) + max(carriers_hz)) / 2
        self._offsets_hz = [each.hz + each.error_hz - self.centre_hz for each in self.carriers]
        off_centre_hz = (
            max(map(abs, self._offsets_hz)) + abs(impaired.offset_hz) + impaired.drift_hz
        )
        reach_hz = off_centre_hz + max(shifts_hz, default=0) * (1 + impaired.tag_clock_error)
        self.rate_hz = _checked_rate_hz(rate_hz, reach_hz)
        band_hz = self.rate_hz / 2 - off_centre_hz
        self.tags = Tags(np.array(shifts_hz, float), impaired.tag_clock_error, band_hz, world.seed)
        self._faults = tuple(faults)
        self._worlds = [FaultyWorld(carrier.world, faults) for carrier in self.carriers]
        self._antenna = Carried(faulty_walk(walk, faults), self.bearer, seed)
        self._people = People(world, self.bearer.body_db, seed)
        self._odometer = Odometer(self._antenna, wheels, seed) if wheels else None
        levels = (gain_and_noise(carrier.world, impaired) for carrier in self.carriers)
        self.gain, self.noise_per_hz = min(levels)

    def position(self, t: Floats) -> Floats:
        """The antenna's true (N, 2) places at (N,) times, past or future."""
        return self._antenna.stance(_times(t)).xy

    def floor(self, t: Floats) -> Ints:
        """The (N,) numbers of the true floors. On the stairs, the nearer one."""
        return np.rint(level_of(self._antenna.walk, _times(t))).astype(np.int64)

    def yaw_deg(self, t: Floats) -> Floats:
        """The (N,) ways that the bearer truly faces, from 0 to 360 anticlockwise from +x."""
        return np.degrees(self._antenna.yaw_rad(_times(t))) % 360

    def odometry(self, t: Floats) -> Floats | None:
        """The (N, 3) x, y and yaw_deg that the robot reports. None without `wheels`."""
        return self._odometer.poses(_times(t)) if self._odometer else None

    def sidebands(self, t: Floats, carrier: int = 0) -> Complexes:
        """Each anchor's true sideband (N, K) at (N,) times, less both clocks. 1 is full scale.

        It is what shows round one of `carriers` while that is on.
        """
        t = _times(t)
        return self.channels(t, carrier)[1] * (SIDEBAND * gain_steps(self._faults, t)[:, None])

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

    def channels(self, t: Floats, carrier: int = 0) -> tuple[Complexes, Complexes]:
        """One carrier (N,) and its reflections (N, K) at (N,) times, in full scales."""
        t = _times(t)
        stance = self._antenna.stance(t)
        direct, anchors = self._worlds[carrier].channels(t, stance, self._people.bodies(t, stance))
        return self.gain * direct, self.gain * anchors

    def _chunks(self) -> Iterator[Complexes]:
        receiver = Receiver(self.impairments, self.rate_hz, self.noise_per_hz, self._seed)
        trace_s = min(TRACE_WAVELENGTHS * self.world.floor.wavelength_m, 0.01)
        span = max(self.samples_in(trace_s), 1)  # samples from one trace to the next
        spans = max(min(self.samples_in(CHUNK_S), CHUNK_SAMPLES) // span, 1)
        ramp = np.arange(span, dtype=np.float32) / np.float32(span)
        for first in itertools.count(0, span * spans):
            traced = (first + span * np.arange(spans + 1)) / self.rate_hz
            t = (first + np.arange(span * spans)) / self.rate_hz
            clean = np.zeros(len(t), np.complex64)
            for number, offset_hz in enumerate(self._offsets_hz):
                on, phase = self.carriers[number].keying(t)
                if not on.any():
                    continue
                direct, anchors = self.channels(traced, number)
                direct = direct.astype(np.complex64)[:, None]
                signal = self.tags.reflect(traced, anchors, ramp)
                signal = (signal + (direct[:-1] + np.diff(direct, axis=0) * ramp)).ravel()
                if len(self.carriers) > 1:
                    signal *= on * phasors(math.tau * offset_hz * t + phase)
                clean += signal
            gain = gain_steps(self._faults, traced[:-1]).astype(np.float32)
            yield receiver.receive(clean, t, np.repeat(gain, span))


def _times(t: Floats) -> Floats:
    return np.atleast_1d(np.asarray(t, dtype=float))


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

    The gain is set as a user would set it: for the carrier in the brightest twentieth of a floor.
    """
    level = 0.0
    for number, floor in enumerate(world.floors):
        points = floor.at_receiver_height(points_in(floor.area, 200, generator(0, Stream.ROOM)))
        level = max(level, float(np.percentile(world.carrier_level(points, number), 95)))
    gain = 10 ** (impaired.carrier_dbfs / 20) / level
    thermal = gain**2 * 10 ** ((THERMAL_DBM_HZ + impaired.noise_figure_db) / 10)
    return gain, thermal + 10 ** (impaired.noise_dbfs_hz / 10)
