"""Tone frames as the arrays of a message: one little-endian record a frame."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np

from scatterfix.dsp import Frames
from scatterfix.service.bus.topics import FrameBatch
from scatterfix.service.bus.wire import MAX_MESSAGE_BYTES, Malformed

# The tracker takes one message from each capture in turn, so these bound what one can hold up.
MAX_WINDOWS = 64
MAX_SPAN_S = 2.0
MAX_GAP_S = 5.0  # a longer one gets no blank frames, and ends the track
_MAX_BYTES = MAX_MESSAGE_BYTES // 4  # the rest is for the anchors' ids
_IN_HEAD = {"channel": np.uint8, "radio_fault": np.bool_}  # mostly zero, and then left out
_MAX_POWER = 1e24  # above 32-bit counts stored as floats, and far below where sums overflow


@lru_cache(maxsize=16)
def _record(anchors: int) -> np.dtype[np.void]:
    each = (anchors,)
    return np.dtype(
        [
            ("t", "<f8"),
            ("valid", "u1"),
            ("upper", "<c8", each),
            ("lower", "<c8", each),
            ("power", "<f4", each),
            ("noise", "<f4", each),
            ("carrier", "<c8"),
            ("carrier_hz", "<f4"),
        ]
    )


def pack(frames: Frames, window_s: float) -> Iterator[tuple[dict[str, Any], bytes]]:
    """The frames in as many parts as the limits need, each as fields of a head, and arrays."""
    records = np.empty(len(frames), _record(frames.power.shape[1]))
    for name in records.dtype.names or ():
        records[name] = getattr(frames, name)
    firsts = np.flatnonzero(np.diff(frames.t, prepend=-np.inf))  # a window has a row a carrier
    window_bytes = records.nbytes // max(len(firsts), 1) + 1
    windows = max(
        1, min(MAX_WINDOWS, int(MAX_SPAN_S / (window_s or 1e-3)), _MAX_BYTES // window_bytes)
    )
    for start, end in pairwise([*firsts[::windows], len(records)]):
        columns = {name: getattr(frames, name)[start:end] for name in _IN_HEAD}
        head = {name: values.tolist() for name, values in columns.items() if values.any()}
        yield head, records[start:end].tobytes()


def unpack(batch: FrameBatch, data: bytes, wanted_ids: tuple[str, ...]) -> Frames:
    """Frames with a column for each wanted anchor. One that was not sent is not heard."""
    sent_ids = batch.anchor_ids
    record = _record(len(sent_ids))
    count, rest = divmod(len(data), record.itemsize)
    if rest or not sent_ids or not count or {len(getattr(batch, n)) for n in _IN_HEAD} - {0, count}:
        raise Malformed("its arrays do not fit its head")
    records = np.frombuffer(data, record)
    arrays = {name: records[name].copy() for name in record.names or ()}
    for name, dtype in _IN_HEAD.items():
        arrays[name] = np.array(getattr(batch, name) or np.zeros(count), dtype)
    t, channel = arrays["t"], arrays["channel"]
    later = t[1:] > t[:-1]
    in_order = later | ((t[1:] == t[:-1]) & ((channel[1:] > channel[:-1]) | (not batch.window_s)))
    if not (0 <= t[0] < 1e10 and t[-1] - t[0] <= MAX_SPAN_S and in_order.all()):
        raise Malformed("its frames are not in order")
    if later.sum() >= MAX_WINDOWS:
        raise Malformed(f"it has more than {MAX_WINDOWS} windows")
    frames = _blank_impossible(Frames(**arrays))
    return frames if sent_ids == wanted_ids else _rearranged(frames, sent_ids, wanted_ids)


def _blank_impossible(frames: Frames) -> Frames:
    """A frame that no extractor could have made is blanked, or it would spoil the calibration."""
    with np.errstate(all="ignore"):
        powers = [np.abs(frames.upper) ** 2, np.abs(frames.lower) ** 2, frames.noise]
        levels = np.hstack([*powers, np.where(np.isnan(frames.power), 0, frames.power)])
        valid = (frames.valid != 0) & ((levels >= 0) & (levels < _MAX_POWER)).all(axis=1)
    frames.upper[~valid] = frames.lower[~valid] = 0
    frames.power[~valid] = frames.noise[~valid] = np.nan
    return replace(frames, valid=valid)


def _rearranged(frames: Frames, sent_ids: tuple[str, ...], wanted_ids: tuple[str, ...]) -> Frames:
    places = {anchor: k for k, anchor in enumerate(sent_ids)}
    columns = [places.get(anchor, -1) for anchor in wanted_ids]
    noise = frames.noise.mean(axis=1)  # a valid frame has a noise level even where nothing is heard
    arrays: dict[str, Any] = {}
    for name, absent in {"upper": 0, "lower": 0, "power": np.nan, "noise": noise}.items():
        padded = np.pad(getattr(frames, name), ((0, 0), (0, 1)))
        padded[:, -1] = absent
        arrays[name] = np.ascontiguousarray(padded[:, columns])
    return replace(frames, **arrays)
