"""One simulated walk, as a file and through a radio."""

from contextlib import closing
from dataclasses import replace
from types import SimpleNamespace

import numpy as np

from scatterfix.examples import example_path
from scatterfix.hw import Block, SigmfWriter, open_source
from scatterfix.pipeline.extraction import frames_of
from scatterfix.pipeline.simulation import Scenario, simulation_for
from scatterfix.pipeline.sources import source_for
from scatterfix.site import load_site
from tests.hw.standins import RATE_HZ, first, has_samples
from tests.hw.standins.air import CLOCK_LEVEL

SITE = load_site(example_path("corridor"))
CENTRE_HZ = SITE.radio.carrier_hz - RATE_HZ / 5  # where the radios tune


def simulate_walk(seconds):
    samples = simulation_for(SITE, Scenario(seed=1, rate_hz=RATE_HZ)).samples(seconds)
    samples *= np.resize(np.exp(2j * np.pi * np.arange(5) / 5).astype(np.complex64), len(samples))
    samples *= 0.75 * CLOCK_LEVEL / abs(samples).max()
    return samples


def saved(walk, base, radio=None):
    """A source of the walk from a file, with as many bits as the named radio has."""
    if radio == "pluto":
        walk = np.round(walk * 2048) / 2048
    sample_format = "cu8" if radio in ("rtlsdr", "rtltcp") else "cf32"
    with SigmfWriter(base, RATE_HZ, CENTRE_HZ, sample_format=sample_format, overwrite=True) as file:
        file.write(Block(walk, 0))
    return open_source(base)


def heard_through(radio, walk):
    """A source of the blocks in which the walk arrives. Before and after it, the air is louder."""
    source = source_for(SITE, radio.uri)

    def blocks():
        with closing(source.blocks()) as arriving:
            first(arriving, has_samples)
            radio.air.play(walk)
            start = None
            for block in arriving:
                (inside,) = np.nonzero(abs(block.samples) < 0.9 * CLOCK_LEVEL)
                if len(inside):
                    index = block.index + int(inside[0])
                    start = index if start is None else start
                    yield replace(block, samples=block.samples[inside], index=index - start)
                if start is not None and len(inside) < len(block.samples) and index > start:
                    return

    return SimpleNamespace(info=source.info, blocks=blocks)


def tones_of(source):
    """(N, K): each frame's power of each anchor."""
    return np.concatenate([frames.power for frames in frames_of(SITE, source)])
