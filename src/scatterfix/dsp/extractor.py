"""The streaming extractor: IQ samples in, one frame of tones out for each window and carrier.

Samples pass through the decimator, the filter bank and the detector. At ticks, a few times a
second, the controller tunes those three. Ticks fall on fixed samples and look only backwards, so
frames depend neither on the size of the blocks nor on anything that comes later.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from scatterfix.arrays import Codes, Floats, Samples
from scatterfix.dsp.acquisition.controller import LONGEST_TICKS, TICK_WINDOWS, Controller
from scatterfix.dsp.acquisition.view import Viewer
from scatterfix.dsp.filters.band_filter import GROUP
from scatterfix.dsp.filters.decimator import Decimator, Filtered, filter_block
from scatterfix.dsp.filters.filter_bank import TAPER_WINDOWS
from scatterfix.dsp.frames import Frames
from scatterfix.dsp.levels import LevelMeter
from scatterfix.dsp.limits import check_settings
from scatterfix.dsp.state import AnchorSignal, CarrierSignal, ExtractorState, View, decibels

LONGEST_GAP_S = 60.0  # of a longer gap, only this much gets frames
BLOCKS_AHEAD = 2  # in `push_all`; with fewer, each thread waits for the other's slow blocks
FRESH_S = 0.5  # a carrier that was heard this lately counts as on

_UNHEARD = AnchorSignal(shift_hz=None, heard=False, power_db=None, snr_db=None, spur=False)


class Extractor:
    """Measures both sidebands of K anchors round each carrier, in each window of a stream of IQ.

    Anchors may share a shift, and each then has that tone in its column. One whose shift is None is
    never heard. The carriers are looked for within `search_hz` of `carrier_offset_hz` and
    `other_carrier_offsets_hz`, which is where they should be in the IQ. Set `aliased` for a stream
    with no filter against aliasing, such as a modem's channel estimates, in which the tags'
    harmonics fold back.
    """

    def __init__(
        self,
        rate_hz: float,
        shifts_hz: Sequence[float | None] | Floats,
        *,
        window_s: float = 0.008,
        carrier_offset_hz: float = 0.0,
        search_hz: float = 100e3,
        aliased: bool = False,
        other_carrier_offsets_hz: Sequence[float] = (),
    ) -> None:
        nominal_hz = np.unique(np.array([hz for hz in shifts_hz if hz is not None], np.float64))
        self._carriers_hz = np.array([carrier_offset_hz, *other_carrier_offsets_hz], np.float64)
        check_settings(rate_hz, nominal_hz, window_s, self._carriers_hz, search_hz)
        self.window_s, self._rate_hz = window_s, rate_hz
        # Only the carriers in the band, and each shift once, are measured.
        self._channels = np.flatnonzero(np.abs(self._carriers_hz) < rate_hz / 2 + search_hz)
        self._tones = [
            -1 if hz is None else int(np.searchsorted(nominal_hz, hz)) for hz in shifts_hz
        ]
        self._controller = Controller(
            rate_hz,
            nominal_hz,
            window_s,
            self._carriers_hz[self._channels],
            search_hz,
            fold_hz=rate_hz if aliased else None,
        )
        band = self._controller.band
        delay = (band.length / band.factor / 2 + GROUP - 1) / band.rate_hz
        self.lookahead_s = (TAPER_WINDOWS - 1) / 2 * window_s + delay
        """A frame rests on no sample later than this after the end of its window."""

        self._levels = LevelMeter(rate_hz)
        self._viewer: Viewer | None = None
        self._window = 0
        self._start(0)

    def push(self, samples: Samples, index: int | None = None) -> Frames:
        """The frames that these samples complete. `index` counts lost samples too."""
        return self._push(_checked(samples), self._index if index is None else index, None)

    def push_all(self, blocks: Iterator[tuple[Samples, int]]) -> Iterator[Frames]:
        """What `push` gives for each block and its index, with a second thread's help.

        That thread takes the blocks and filters them, ahead of this one. So a block must stay as it
        is until its frames are given.
        """
        band = self._controller.band

        def take() -> tuple[Samples, int, Filtered] | None:
            for block, index in blocks:
                samples = _checked(block)
                return samples, index, filter_block(band, samples, index)
            return None

        with ThreadPoolExecutor(1, "filter") as pool:
            jobs = deque(pool.submit(take) for _ in range(BLOCKS_AHEAD))
            while taken := jobs.popleft().result():
                jobs.append(pool.submit(take))
                yield self._push(*taken)

    @property
    def suspects_radio(self) -> bool:
        """Whether `state` would show a fault, or that I and Q are swapped. It costs far less."""
        return self._controller.swapped or self._controller.rate_fault is not None

    def state(self, *, view: bool = False) -> ExtractorState:
        """The signal now. Asking for a view changes no frame; the first may be an older one."""
        t, controller = self._index / self._rate_hz, self._controller
        loops, channels = controller.bank.loops, controller.detector.channels
        hz, off_s = loops["hz"] * (-1 if controller.swapped else 1), t - channels["valid_t"]
        fresh = (off_s < max(FRESH_S, TICK_WINDOWS * self.window_s)) & np.isfinite(hz)
        found, best = bool(fresh.any()), np.argmax(loops["level"] * fresh)
        carriers = [CarrierSignal(f, False, None, None, None) for f in self._carriers_hz.tolist()]
        for c, channel in enumerate(self._channels):
            signal = carriers[channel]
            if np.isfinite(hz[c] + off_s[c]):
                level_db = decibels(loops["level"][c])
                signal = replace(signal, hz=float(hz[c]), power_db=level_db, off_s=float(off_s[c]))
            in_band = abs(controller.band.centres_hz[c]) < self._rate_hz / 2
            carriers[channel] = replace(signal, in_band=bool(in_band))
        tones = [*controller.detector.signals(fresh & (not controller.rate_fault)), _UNHEARD]
        peak, clipping = self._levels.read()
        return ExtractorState(
            t=t,
            rate_hz=self._rate_hz,
            window_s=self.window_s,
            carrier_found=found,
            carrier_hz=float(hz[best]) if found else None,
            carrier_error_hz=float(hz[best] - controller.expected_hz[best]) if found else None,
            carrier_db=decibels(loops["level"][best]) if found else None,
            noise_db=decibels(channels["noise"][best]) if found else None,
            peak_db=2 * decibels(peak) if peak else None,
            clipping=clipping,
            anchors=tuple(tones[k] for k in self._tones),
            view=self._view(t, found) if view else None,
            carriers=tuple(carriers),
            swapped=controller.swapped,
            fault=controller.rate_fault,
        )

    def _view(self, t: float, carrier_found: bool) -> View | None:
        self._viewer = self._viewer or Viewer(self._controller)
        wideband = self._controller.wideband
        spectrum = wideband.spectrum(self._index) or wideband.last
        return self._viewer.view(spectrum, t, carrier_found) if spectrum else None

    def _start(self, index: int) -> None:
        controller, self._index = self._controller, index
        controller.start(index)
        longest = LONGEST_TICKS * controller.tick
        self._decimator = Decimator(controller.band, index, controller.analyse.size, longest)

    def _push(self, samples: Samples, index: int, made: Filtered | None) -> Frames:
        if index < self._index:
            raise ValueError(f"samples from {index} on follow samples up to {self._index}")
        parts = self._skip_to(index) if index > self._index else []
        parts.append(self._feed(samples, made))
        self._levels.look(samples)
        return self._as_listed(Frames.join(parts))

    def _skip_to(self, index: int) -> list[Frames]:
        """Lost samples are NaN samples. Those of a long gap need not all be looked at."""
        count = min(index - self._index, self._controller.tick)
        parts = [self._feed(np.full(count, np.nan, np.complex64), None)]
        if index > self._index:
            missed = max(0, int(index / self._rate_hz / self.window_s) - self._window)
            parts.append(self._blank(min(missed, int(LONGEST_GAP_S / self.window_s))))
            self._window += missed
            self._start(index)
        return parts

    def _feed(self, samples: Samples, made: Filtered | None) -> Frames:
        controller, first, first_window = self._controller, self._index, self._window
        last_window = controller.bank.windows_in(self._decimator.end_after(first + len(samples)))
        frames = self._blank(max(last_window - first_window, 0))
        while self._index < first + len(samples):
            until = min(first + len(samples), controller.next_tick)
            if self._viewer or controller.search_at <= controller.next_tick:
                controller.wideband.record(
                    samples[self._index - first : until - first], self._index
                )
            self._decimator.push(samples, first, until, made)
            self._index = until
            if (windows := controller.bank.windows_in(self._decimator.buffer.end)) > self._window:
                self._measure(frames, self._window - first_window, windows - first_window)
                self._window = windows
            if until == controller.next_tick:
                controller.act(self._decimator.buffer)
        return frames

    def _blank(self, windows: int) -> Frames:
        t = np.arange(self._window + 0.5, self._window + windows) * self.window_s
        return Frames.blank(t, len(self._controller.shifts.hz), len(self._channels))

    def _measure(self, frames: Frames, start: int, stop: int) -> None:
        """Fill the frames from the `start`-th of their windows to the `stop`-th."""
        controller = self._controller
        rows = slice(start * len(self._channels), stop * len(self._channels))
        noise = controller.bank.measure(self._decimator.buffer, self._window, frames, rows)
        controller.detector.detect(frames, rows, noise)
        if controller.rate_fault:
            frames[rows] = frames[rows].faulty()
        elif controller.swapped:
            frames[rows] = frames[rows].mirrored()

    def _as_listed(self, frames: Frames) -> Frames:
        """With a column for each anchor and a row for each carrier, from those measured."""
        if self._tones != list(range(frames.power.shape[1])):
            frames = frames.with_columns(self._tones)
        if len(self._channels) == (count := len(self._carriers_hz)):
            return frames
        listed = Frames.blank(frames.t[:: len(self._channels)], len(self._tones), count)
        measured = np.isin(listed.channel, self._channels)
        listed[measured] = replace(frames, channel=listed.channel[measured])
        return listed


def _checked(samples: Samples) -> Samples:
    if isinstance(samples, Codes):
        return samples
    samples = np.require(samples, np.complex64, ["C", "A"])
    if samples.ndim != 1:
        raise ValueError(f"samples must have one dimension, not the shape {samples.shape}")
    return samples
