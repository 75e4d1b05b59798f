"""Recordings made without the code under test, and a way to read one whole."""

import json

import numpy as np

from scatterfix.hw import Tuning, open_source

RATE_HZ = 250_000
TONE = (0.5 * np.exp(2j * np.pi * 0.01 * np.arange(1000))).astype(np.complex64)


def stored(samples, dtype):
    pairs, dtype = samples.view(np.float32).astype(float), np.dtype(dtype)
    if dtype.kind == "f":
        return pairs.astype(dtype).tobytes()
    half = 2 ** (8 * dtype.itemsize - 1)
    return np.floor((pairs + (dtype.kind == "u")) * half).astype(dtype).tobytes()


def metadata(captures=({"sample_start": 0, "frequency": 866e6},), **fields):
    def core(fields):
        return {f"core:{key}": value for key, value in fields.items() if value is not None}

    fields = {"datatype": "cf32_le", "sample_rate": RATE_HZ, "version": "1.2.0", **fields}
    return {"global": core(fields), "captures": [core(c) for c in captures], "annotations": []}


def save_sigmf(folder, data=None, *args, **fields):
    (folder / "a.sigmf-data").write_bytes(TONE.tobytes() if data is None else data)
    (folder / "a.sigmf-meta").write_text(json.dumps(metadata(*args, **fields)))
    return folder / "a.sigmf-meta"


def read(path, **tuning):
    """The stream's facts, and its samples with NaN in the gaps."""
    source = open_source(path, Tuning(**tuning))
    pieces, expected = [], 0
    for block in source.blocks():
        assert block.samples.dtype == np.complex64
        assert block.samples.flags.writeable
        assert block.samples.flags.aligned
        assert block.index == expected + block.lost
        expected = block.index + len(block.samples)
        pieces += [np.full(block.lost, np.nan, np.complex64), block.samples]
    return source.info, np.concatenate(pieces)
