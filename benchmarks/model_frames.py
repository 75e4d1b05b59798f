"""Tone frames straight from the simulator's channels, for scenes whose IQ would take minutes.

They have the noise, the clocks, the hops and the shared shifts. They lack the extractor's search,
its leakage between tones and the receiver's other impairments.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.signal import lfilter

from scatterfix.dsp import Frames
from scatterfix.sim import Simulation
from scatterfix.sim.receiver import Oscillator
from scatterfix.sim.tags import SIDEBAND
from scatterfix.site import Site

WINDOWS = 240  # made at a time
TRACE_EVERY = 3  # windows; a walker goes a fifteenth of a wavelength in them
NOISE_BINS = 1.5  # the noise bandwidth of the extractor's window
HEARD = 2.1  # a tone's running mean over the noise, as in the extractor
MEMORY = 1 / 16  # of that mean, a window


def model_frames(site: Site, simulation: Simulation, seconds: float, seed: int) -> Iterator[Frames]:
    """The frames of a site that lists its anchors floor by floor."""
    window_s, rng = site.radio.window_s, np.random.default_rng(seed)
    listed_hz = np.array([anchor.shift_hz for anchor in site.anchors])
    _, tone = np.unique(listed_hz, return_inverse=True)
    in_tone = (tone[:, None] == np.arange(tone.max() + 1)).astype(np.complex64)
    clock_starts = rng.random(len(tone))
    # An extractor follows the carrier's offset and drift, which leaves the wander.
    impairments = replace(simulation.impairments, offset_hz=0.0, drift_hz=0.0)
    oscillator = Oscillator(impairments, 1 / window_s, seed)
    noise = simulation.noise_per_hz * NOISE_BINS / window_s
    means = np.zeros((len(simulation.carriers), 1, in_tone.shape[1]))
    count = int(seconds / window_s)
    for first in range(0, count, WINDOWS):
        t = (np.arange(first, min(first + WINDOWS, count)) + 0.5) * window_s
        receiver_phase = oscillator.advance(t)
        turns = (np.outer(t, simulation.tags.shifts_hz) + clock_starts) % 1
        clocks = np.exp(2j * np.pi * turns.astype(np.float32))
        parts = []
        for number, carrier in enumerate(simulation.carriers):
            on, hop_phase = carrier.keying(t - window_s / 2)
            on &= carrier.keying(t + window_s / 2)[0]
            turn = (on * np.exp(1j * (receiver_phase + hop_phase))).astype(np.complex64)
            direct, tags = _channels(simulation, number, t, window_s)
            tags *= SIDEBAND * turn[:, None]
            sidebands = np.stack([tags * clocks, tags * clocks.conj()]) @ in_tone
            draws = rng.normal(0, np.sqrt(noise / 2), (*sidebands.shape, 2))
            sidebands = (sidebands + draws @ [1, 1j]).astype(np.complex64) * on[:, None]
            ratio = np.mean(np.abs(sidebands) ** 2, axis=0) / noise
            heard = ratio > 12
            if on.any():
                capped = np.minimum(ratio[on], 5)
                mean, means[number] = lfilter([MEMORY], [1, MEMORY - 1], capped, 0, means[number])
                heard[on] |= mean > HEARD
            power = np.where(heard, noise * np.maximum(ratio - 1, 0.25), np.nan).astype(np.float32)
            parts.append(
                Frames(
                    t=t,
                    valid=on,
                    upper=sidebands[0][:, tone],
                    lower=sidebands[1][:, tone],
                    power=power[:, tone],
                    noise=np.full(tags.shape, noise, np.float32),
                    carrier=direct * turn,
                    carrier_hz=np.full(len(t), carrier.hz - simulation.centre_hz, np.float32),
                    channel=np.full(len(t), site.radio.carriers_hz.index(carrier.hz), np.uint8),
                )
            )
        frames = Frames.join(parts)
        yield frames[np.lexsort((frames.channel, frames.t))]


def _channels(simulation: Simulation, carrier: int, t: np.ndarray, window_s: float):
    """The carrier (N,) and the tags (N, K), traced every few windows and joined by lines."""
    low, part = np.divmod(np.arange(len(t)), TRACE_EVERY)
    traced = t[0] + window_s * TRACE_EVERY * np.arange(low[-1] + 2)
    both = np.column_stack(simulation.channels(traced, carrier)).astype(np.complex64)
    both = both[low] + (part / TRACE_EVERY).astype(np.float32)[:, None] * (
        both[low + 1] - both[low]
    )
    return both[:, 0], both[:, 1:]
