"""Made-up IQ whose truth is known, with a rough receiver's faults. Independent of `sim`."""

from dataclasses import dataclass, field, replace

import numpy as np

from scatterfix.dsp import Extractor

SHIFTS_HZ = (6500, 7500, 8500, 9500)
WINDOW_S = 0.008
_ENVELOPE_HZ = 2000
_CHUNK = 1 << 17


def amplitude(level_db):
    return 10 ** (level_db / 20)


def decibels(power):
    return 10 * np.log10(power)


def _wave(cycles):
    angle = (2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
    return np.cos(angle) + 1j * np.sin(angle)


@dataclass(frozen=True)
class Tag:
    shift_hz: float
    power_db: float = -55.0  # of one sideband
    doppler_hz: float = 0.0
    echo: float = 0.0  # a second path's amplitude, which makes the tag fade
    drift_hz_s: float = 0.0
    on_s: tuple = ((0, np.inf),)

    def channel(self, t):
        paths = _wave(self.doppler_hz * t) + self.echo * _wave(0.3 - 0.4 * self.doppler_hz * t)
        on = sum((start <= t) & (t < end) for start, end in self.on_s)
        return amplitude(self.power_db) * paths * on * _wave(np.float64(self.shift_hz) / 777)


@dataclass(frozen=True)
class Scene:
    rate_hz: float = 32e3
    seconds: float = 2.0
    tags: tuple = field(default_factory=lambda: tuple(map(Tag, SHIFTS_HZ)))
    carrier_hz: float = 1400.0
    carrier_db: float = -18.0
    drift_hz_s: float = 0.0
    fading: float = 0.0  # a second path's amplitude
    linewidth_hz: float = 0.0  # of the oscillators' phase noise
    noise_db: float = -80.0  # in 1 / WINDOW_S
    pauses_s: tuple = ()
    bursts_s: tuple = ()  # each 10 ms long and 30 dB over the noise
    spurs: tuple = ()  # (hz from the IQ's centre, dBFS)
    image_db: float = -np.inf
    bits: int | None = None
    aliased: bool = False
    seed: int = 0

    def lit(self, t):
        return sum(((a <= t) & (t < b) for a, b in self.pauses_s), np.zeros(len(t))) == 0

    def power_db(self, t):
        """(N, K): the true power of each tag's sideband."""
        return np.array([decibels(abs(tag.channel(t)) ** 2 + 1e-30) for tag in self.tags]).T

    def samples(self):
        rng, count = np.random.default_rng(self.seed), round(self.seconds * self.rate_hz)
        out, wander = np.empty(count, np.complex64), 0.0
        for start in range(0, count, _CHUNK):
            t = np.arange(start, min(start + _CHUNK, count)) / self.rate_hz
            step = np.sqrt(self.linewidth_hz / (2 * np.pi * self.rate_hz))
            walk = wander + np.cumsum(step * rng.standard_normal(len(t), np.float32))
            wander = walk[-1]
            x = self._air(t) * _wave((self.carrier_hz + self.drift_hz_s * t / 2) * t + walk)
            x *= self.lit(t)
            x += np.float32(amplitude(self.image_db)) * x.conj()
            for hz, level_db in self.spurs:
                x += amplitude(level_db) * _wave(hz * t)
            sigma = amplitude(self.noise_db) * np.sqrt(self.rate_hz * WINDOW_S / 2)
            burst = sum((at <= t) & (t < at + 0.01) for at in self.bursts_s)
            noise = rng.standard_normal(2 * len(t), np.float32).view(np.complex64)
            out[start : start + len(t)] = x + noise * np.float32(sigma * (1 + 30 * burst))
        if self.bits:
            flat, top = out.view(np.float32), 2 ** (self.bits - 1)
            flat[:] = np.clip(np.floor(flat * top) + 0.5, 0.5 - top, top - 0.5) / top
        return out

    def _air(self, t):
        coarse = np.arange(t[0], t[-1] + 1 / _ENVELOPE_HZ, 1 / _ENVELOPE_HZ)

        def smooth(values):
            return np.interp(t, coarse, values).astype(np.complex64)

        x = smooth(amplitude(self.carrier_db) * (1 + self.fading * _wave(1.7 * coarse)))
        for tag in self.tags:
            clock, square = (tag.shift_hz + tag.drift_hz_s * t / 2) * t + tag.shift_hz / 999, 0
            for n in (1, 3, 5):
                edge_hz = n * tag.shift_hz + abs(self.carrier_hz)
                if n == 1 or self.aliased or edge_hz < self.rate_hz / 2:
                    square = square + _wave(n * clock).imag * np.float32(2 / n)
            x += smooth(tag.channel(coarse)) * square
        return x


def rough(rate_hz, side, seconds, seed=0):
    """Every fault at once, with the carrier as far to one `side` (±1) as the rate allows."""
    rng = np.random.default_rng(seed)
    carrier_hz = side * min(86e3, rate_hz / 2 - 10.5e3) * rng.uniform(0.85, 1)
    tags = tuple(
        Tag(hz * rng.uniform(0.98, 1.02), rng.uniform(-58, -45), rng.uniform(-4, 4), 0.6, 0.5)
        for hz in SHIFTS_HZ
    )
    on_a_sideband = carrier_hz + side * (tags[0].shift_hz + rng.uniform(-30, 30)), -50
    stronger = -side * min(40e3, 0.17 * rate_hz), -12
    scene = Scene(rate_hz, seconds, tags, carrier_hz, drift_hz_s=-side * 12, seed=seed)
    return replace(
        scene,
        fading=0.97,
        linewidth_hz=0.02,
        noise_db=min(-80, -45 - decibels(rate_hz * WINDOW_S) + 10),
        pauses_s=tuple((at, at + 0.1) for at in np.arange(rng.uniform(0.5, 2.5), seconds, 4.1)),
        bursts_s=tuple(rng.uniform(0, seconds, int(seconds))),
        spurs=((0, -35), on_a_sideband, stronger),
        image_db=-35,
        bits=8,
    )


def extract(scene, shifts_hz=SHIFTS_HZ, **settings):
    """The extractor that has heard a scene, and its frames."""
    extractor = Extractor(scene.rate_hz, shifts_hz, **settings)
    return extractor, extractor.push(scene.samples())


def power_errors(frames, true_db, from_s):
    """For each anchor, where it is above −60 dBFS: the 90th-percentile error, the share missed."""
    scored = (frames.t[:, None] > from_s) & (true_db > -60)
    errors = [
        abs(decibels(p[s]) - t[s])
        for p, t, s in zip(frames.power.T, true_db.T, scored.T, strict=True)
    ]
    errors = [e for e in errors if len(e)]
    p90 = [np.percentile(e[~np.isnan(e)], 90) if np.isfinite(e).any() else np.inf for e in errors]
    return np.array(p90), np.array([np.isnan(e).mean() for e in errors])
