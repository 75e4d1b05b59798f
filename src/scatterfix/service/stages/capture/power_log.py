"""A power log as a source: its rows travel as frames that have a power and nothing else."""

import os
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from scatterfix.dsp import Frames
from scatterfix.hw.catalogue import is_recording
from scatterfix.service.bus.topics import STEP_S, Tone, rounded
from scatterfix.site import Site

if TYPE_CHECKING:
    from scatterfix.tracker import Readings


def is_power_log(uri: str, sample_format: str | None) -> bool:
    return not sample_format and os.path.isfile(uri) and not is_recording(uri)


def log_steps(site: Site, path: str) -> Iterator[Frames]:
    """The log's rows, in runs of one step of the tracker. Raises InputError for a bad file."""
    from scatterfix.pipeline.offline import open_walk  # a radio's capture needs none of it

    pieces = list(open_walk(site, path).readings)
    early_s = min(float(pieces[0].t[0]), 0.0)  # a stream has no time before 0
    return (step for each in pieces for step in _steps(replace(each, t=each.t - early_s)))


def _steps(piece: "Readings") -> Iterator[Frames]:
    frames = replace(
        Frames.blank(piece.t, piece.power_db.shape[1]),
        valid=np.ones(len(piece.t), np.bool_),
        power=10 ** (piece.power_db / 10),
        noise=np.zeros(piece.power_db.shape, np.float32),
    )
    if piece.channel is not None:
        frames = replace(frames, channel=piece.channel)
    starts = np.flatnonzero(np.diff(piece.t // STEP_S, prepend=-np.inf))
    for start, end in pairwise([*starts, len(frames)]):
        yield frames[start:end]


def tones_in(frames: Frames, ids: tuple[str, ...]) -> list[Tone]:
    powers = np.fmax.reduce(frames.power)
    return [
        Tone(id=id, power_db=rounded(10 * np.log10(power)))
        for id, power in zip(ids, powers, strict=True)
        if power > 0
    ]
