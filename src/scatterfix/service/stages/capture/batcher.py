"""One stream of a capture: blocks of samples in, bus messages out."""

import math
import secrets
import time
from collections.abc import Iterator
from typing import Any, Literal

import numpy as np

from scatterfix.dsp import Extractor, ExtractorState, Frames, View
from scatterfix.errors import InputError
from scatterfix.hw import Block, StreamInfo
from scatterfix.pipeline.advice import advise
from scatterfix.pipeline.extraction import extractor_for
from scatterfix.pipeline.radio_faults import RadioFaults
from scatterfix.service.bus.frames import MAX_GAP_S, pack
from scatterfix.service.bus.topics import (
    STEP_S,
    CaptureReport,
    FrameBatch,
    Notice,
    Origin,
    Spectrum,
    Tone,
    rounded,
)
from scatterfix.service.stages.clocks import monotonic_epoch_s
from scatterfix.site import Site

MAX_WAITING = 2**18  # samples; the work on more would show in the latency
HELD_REPORTS = 3  # advice rests on half a second of signal, so it must hold before it is shown
# The rest of `scan`'s advice depends on where the receiver stands, or is said by the status.
_LIVE_ADVICE = (
    *("clipping", "headroom", "silence", "far_off"),
    *("swapped_iq", "carrier_elsewhere", "out_of_band"),
    *("wrong_shift", "off_shift", "band_edge", "dc", "spur", "crowded"),
)
_MEASURES = ("shift_hz", "power_db", "snr_db")


class Stream:
    """One unbroken time axis of a source, and the heads of its messages."""

    def __init__(self, receiver: str, origin: Origin | None, speed: float) -> None:
        self.receiver, self.id, self.speed = receiver, secrets.token_hex(4), speed
        self.lost_samples = 0
        self._names: dict[str, Any] = {"receiver": receiver, "stream": self.id, "origin": origin}

    def batches(
        self, frames: Frames, ids: tuple[str, ...], window_s: float, end_t: float, read_s: float
    ) -> Iterator[tuple[FrameBatch, bytes]]:
        for head, arrays in pack(frames, window_s):
            batch = FrameBatch(
                **self._names,
                **head,
                anchor_ids=ids,
                window_s=window_s,
                speed=self.speed,
                end_t=end_t,
                read_s=read_s,
                sent_s=time.monotonic(),
                epoch_s=monotonic_epoch_s(),
            )
            yield batch, arrays

    def report(self, state: Literal["running", "lost", "ended"], **more: Any) -> CaptureReport:
        return CaptureReport(**self._names, state=state, lost_samples=self.lost_samples, **more)


class Batcher:
    """The extractor of a stream, which outlives changes to the site."""

    def __init__(self, stream: Stream, info: StreamInfo) -> None:
        self._stream, self._info = stream, info
        self._extractor: Extractor | None = None
        self._faults = RadioFaults(info)
        self._ids: tuple[str, ...] = ()
        self._held: dict[tuple[str, str | None], tuple[Notice, int]] = {}
        self._waiting: list[Block] = []
        self._is_new = True
        self._from_t = 0.0  # earlier frames are blanks for the past
        self.wanted = 0  # the index of the sample that completes the next batch
        self.problem: str | None = None  # why no frames are made

    def set_site(self, site: Site) -> None:
        """Raises InputError, and makes no frames from then on, if the site does not fit."""
        self._site, self._extractor, self._is_new = site, None, True
        self._ids = tuple(anchor.id for anchor in site.anchors)
        try:
            self._extractor, self.problem = extractor_for(site, self._info), None
        except InputError as error:
            self.problem = str(error)
            raise

    def skip(self) -> None:
        """A block is left out. It gets no blank frames, which would pass for a lost carrier."""
        self._is_new = True

    def batches(self, block: Block, read_s: float) -> Iterator[tuple[FrameBatch, bytes]]:
        rate_hz, extractor = self._info.rate_hz, self._extractor
        end = block.index + len(block.samples)
        self._faults.look(block.samples, block.index)
        if extractor is None:
            self.wanted = end + math.ceil(STEP_S * rate_hz)
            return
        if self._is_new or block.lost > MAX_GAP_S * rate_hz:
            self._is_new, self._from_t, self._waiting = False, block.index / rate_hz, []
            self._want(extractor, self._from_t)
        self._waiting.append(block)
        if end < min(self.wanted, self._waiting[0].index + MAX_WAITING):
            return
        frames = Frames.join([extractor.push(each.samples, each.index) for each in self._waiting])
        frames, self._waiting = self._faults.mark(frames), []
        if len(frames) and frames.t[0] < self._from_t:
            frames = frames[frames.t >= self._from_t]
        if len(frames):
            self._want(extractor, frames.t[-1] + extractor.window_s)
        if len(frames) and self._ids:
            yield from self._stream.batches(
                frames, self._ids, extractor.window_s, end / rate_hz, read_s
            )

    def report(self, block: Block) -> CaptureReport:
        """As of the latest block."""
        problem, rate_hz = block.problem or self.problem, self._info.rate_hz
        if problem or not self._extractor:
            cause = "radio_fault" if block.fault else None
            return self._stream.report("lost", problem=problem, cause=cause, rate_hz=rate_hz)
        state = self._extractor.state(view=True)
        if fault := self._faults.fault or state.fault:
            return self._stream.report(
                "lost", problem=fault.text, cause="radio_fault", rate_hz=rate_hz
            )
        signal = {**_signal(state, self._ids), "warnings": self._warnings(state)}
        return self._stream.report("running", rate_hz=rate_hz, **signal)

    def _want(self, extractor: Extractor, t: float) -> None:
        """Wait for the last window of the step in which a frame at `t` falls."""
        step_end_t = (math.floor(t / STEP_S + 1e-6) + 1) * STEP_S
        windows = math.ceil(step_end_t / extractor.window_s - 0.5 - 1e-6)
        last_t = windows * extractor.window_s + extractor.lookahead_s
        self.wanted = math.ceil(last_t * self._info.rate_hz) + 1

    def _warnings(self, state: ExtractorState) -> list[Notice]:
        before, self._held = self._held, {}
        for advice in advise(self._site, state):
            if advice.code in _LIVE_ADVICE:
                key = advice.code, advice.anchor
                fresh = Notice(code=advice.code, message=advice.text, anchor=advice.anchor)
                notice, count = before.get(key, (fresh, 0))  # its first wording, which stays still
                self._held[key] = notice, count + 1
        return [notice for notice, count in self._held.values() if count >= HELD_REPORTS]


def _signal(state: ExtractorState, ids: tuple[str, ...]) -> dict[str, Any]:
    heard = [
        *zip(ids, state.anchors, strict=True),
        *((None, tone) for tone in (state.view.unplaced if state.view else ())),
    ]
    return {
        "carrier_offset_hz": rounded(state.carrier_error_hz),
        "carrier_db": rounded(state.carrier_db),
        "clipping": rounded(state.clipping, 6) or 0.0,
        "spectrum": state.view and _spectrum(state.view),
        "tones": [
            Tone(id=id, **{key: rounded(getattr(tone, key)) for key in _MEASURES})
            for id, tone in heard
        ],
    }


def _spectrum(view: View) -> Spectrum | None:
    if len(view.offset_hz) < 2:
        return None
    power_db = np.nan_to_num(view.power_db.astype(float), nan=-200, posinf=200, neginf=-200)
    start_hz, next_hz = view.offset_hz[:2].tolist()
    return Spectrum(
        start_hz=start_hz, step_hz=next_hz - start_hz, power_db=power_db.round(1).tolist()
    )
