"""The streaming extractor: IQ samples in, one frame of tones out for each window.

Samples pass through the decimator, the filter bank and the detector. At ticks, a few times a
second, slower work steers those three: a search for the carrier while no anchor is heard, and a
survey of the tags' real shifts. Ticks fall on fixed samples and look only backwards, so frames
depend neither on the size of the blocks nor on anything that comes later.
"""

from collections import deque
from collections.abc import Sequence

import numpy as np

from scatterfix.arrays import NOT_CUT_OFF, Codes, Floats, Samples
from scatterfix.dsp.acquisition.carrier_search import CarrierSearch
from scatterfix.dsp.acquisition.pairs import pairs_round, tags_among
from scatterfix.dsp.acquisition.shift_table import LONE_CLOCK_ERROR, ShiftTable
from scatterfix.dsp.acquisition.spectrum import Spectrum, SpectrumAnalyser, wrap
from scatterfix.dsp.acquisition.view import unplaced_tones, view_of
from scatterfix.dsp.detection import detector, noise_probes
from scatterfix.dsp.detection.detector import Detector
from scatterfix.dsp.filters.decimator import GROUP, BandFilter, Decimator
from scatterfix.dsp.filters.filter_bank import TAPER_WINDOWS, FilterBank
from scatterfix.dsp.frames import Frames
from scatterfix.dsp.limits import check_settings
from scatterfix.dsp.state import ExtractorState, View, decibels

TICK_WINDOWS = 16  # the length of a spectrum, which shows a tag 10 dB better than a window does
SURVEY_TICKS = 8  # the longest wait for a survey while an anchor is missing, or to notice silence
STEADY_SURVEY_TICKS = 32  # the same once all are found and none drifts
RECHECK_TICKS = 512  # between searches while all is well, in case a better carrier has appeared
IDLE_AFTER_TICKS = 32  # of silence, with a search at each; a search costs ten ticks' other work
IDLE_TICKS = 4  # between searches from then on
VIEW_WINDOWS = 200  # a view's least reach in units of 1 / window_s: 25 kHz, for tags not yet listed
LONGEST_GAP_S = 60.0  # of a longer gap, only this much gets frames
FRESH_S = 0.5


class Extractor:
    """Measures both sidebands of K anchors in each window of a stream of IQ.

    The carrier is looked for within `search_hz` of `carrier_offset_hz`, which is where it should be
    in the IQ. Set `aliased` for a stream with no filter against aliasing, such as a modem's channel
    estimates, in which the tags' harmonics fold back.
    """

    def __init__(
        self,
        rate_hz: float,
        shifts_hz: Sequence[float] | Floats,
        *,
        window_s: float = 0.008,
        carrier_offset_hz: float = 0.0,
        search_hz: float = 100e3,
        aliased: bool = False,
    ) -> None:
        nominal_hz = np.array(shifts_hz, np.float64)
        check_settings(rate_hz, nominal_hz, window_s, carrier_offset_hz, search_hz)
        self.window_s = window_s
        self._rate_hz, self._expected_hz = rate_hz, carrier_offset_hz
        self._fold_hz = rate_hz if aliased else None
        top_hz = nominal_hz.max() if len(nominal_hz) else VIEW_WINDOWS / window_s / 2
        self._middle_hz = float(np.median(nominal_hz)) if len(nominal_hz) else top_hz / 2
        reach_hz = top_hz * (1 + LONE_CLOCK_ERROR) + noise_probes.ROOM / window_s
        self._view_hz = max(reach_hz, VIEW_WINDOWS / window_s)
        tick_s = TICK_WINDOWS * window_s
        self._tick = int(tick_s * rate_hz)

        self._band = BandFilter(rate_hz, reach_hz)
        self._bank = FilterBank(self._band, window_s, len(nominal_hz))
        self._detector = Detector(window_s, len(nominal_hz), self._fold_hz)
        self._shifts = ShiftTable(nominal_hz)
        self._analyse = SpectrumAnalyser(self._band, tick_s)
        self._search = CarrierSearch(rate_hz, carrier_offset_hz, search_hz, self._view_hz, tick_s)
        delay = (self._band.length / self._band.factor / 2 + GROUP - 1) / self._band.rate_hz
        self.lookahead_s = (TAPER_WINDOWS - 1) / 2 * window_s + delay
        """A frame rests on no sample later than this after the end of its window."""

        self._locked = self._watched = False
        self._proven_power = 0.0  # the level of the last carrier that had tags round it
        self._probes_hz: Floats = np.zeros(1)
        self._log_tilt: Floats = np.zeros(len(nominal_hz))
        self._levels: deque[list[float]] = deque(maxlen=2)
        self._last_search: Spectrum | None = None
        self._window = 0
        self._start(0)

    def push(self, samples: Samples, index: int | None = None) -> Frames:
        """The frames that these samples complete. `index` counts lost samples too."""
        if not isinstance(samples, Codes):
            samples = np.require(samples, np.complex64, ["C", "A"])
            if samples.ndim != 1:
                raise ValueError(f"samples must have one dimension, not the shape {samples.shape}")
        if index is not None and index < self._index:
            raise ValueError(f"samples from {index} on follow samples up to {self._index}")
        parts = [] if index is None or index == self._index else self._skip_to(index)
        parts += self._feed(samples)
        return Frames.join(parts) if parts else self._blank(0)

    def state(self, *, view: bool = False) -> ExtractorState:
        """The signal now. Asking for a view changes no frame; the first may be an older one."""
        t, stream = self._index / self._rate_hz, self._detector.stream
        found = bool(t - stream[detector.VALID_T] < max(FRESH_S, TICK_WINDOWS * self.window_s))
        seen, clipped, peak = np.array([*self._levels, self._decimator.levels]).T
        return ExtractorState(
            t=t,
            rate_hz=self._rate_hz,
            window_s=self.window_s,
            carrier_found=found,
            carrier_hz=self._bank.carrier_hz if found else None,
            carrier_error_hz=self._bank.carrier_hz - self._expected_hz if found else None,
            carrier_db=decibels(self._bank.carrier_power) if found else None,
            noise_db=decibels(stream[detector.NOISE]) if found else None,
            peak_db=2 * decibels(peak.max()) if peak.any() else None,
            clipping=float(clipped.sum() / max(seen.sum(), 1)) if peak.max() < NOT_CUT_OFF else 0.0,
            anchors=self._detector.anchors(found),
            view=self._view(found) if view else None,
        )

    def _view(self, carrier_found: bool) -> View | None:
        self._watched = True
        spectrum = self._search.spectrum(self._index) or self._last_search
        if spectrum is None:
            return None
        if not carrier_found:
            return view_of(spectrum, self._expected_hz, np.inf, ())
        hz = self._bank.carrier_hz
        tones = unplaced_tones(spectrum, hz, self._shifts, self.window_s, self._fold_hz)
        return view_of(spectrum, hz, self._view_hz, tones)

    def _start(self, index: int) -> None:
        self._index = self._began = index
        self._decimator = Decimator(
            self._band, index, self._analyse.size, SURVEY_TICKS * self._tick
        )
        self._next_tick = self._search_at = self._survey_at = index + self._tick
        self._survey_ticks = 1

    def _skip_to(self, index: int) -> list[Frames]:
        """Lost samples are NaN samples. Those of a long gap need not all be looked at."""
        parts = self._feed(np.full(min(index - self._index, self._tick), np.nan, np.complex64))
        if index > self._index:
            missed = max(0, int(index / self._rate_hz / self.window_s) - self._window)
            parts.append(self._blank(min(missed, int(LONGEST_GAP_S / self.window_s))))
            self._window += missed
            self._start(index)
        return parts

    def _feed(self, samples: Samples) -> list[Frames]:
        parts = []
        while len(samples):
            room = self._next_tick - self._index
            piece, samples = samples[:room], samples[room:]
            if self._watched or self._search_at <= self._next_tick:
                self._search.record(piece, self._index)
            self._decimator.push(piece)
            self._index += len(piece)
            if frames := self._frames():
                parts.append(frames)
            if self._index == self._next_tick:
                self._steer()
        return parts

    def _frames(self) -> Frames | None:
        """Those of the windows whose samples have all come."""
        buffer, hop = self._decimator.buffer, self.window_s * self._band.rate_hz
        end = int((buffer.end - self._bank.half - 1) / hop + 0.5)
        if end <= self._window:
            return None
        if self._locked:
            middles = np.arange(self._window + 0.5, end)
            measured = self._bank.measure(buffer, (middles * hop + 0.5).astype(np.int64))
            frames = self._detector.judge(middles * self.window_s, measured)
        else:
            frames = self._blank(end - self._window)
        self._window = end
        return frames

    def _blank(self, count: int) -> Frames:
        t = (self._window + 0.5 + np.arange(count)) * self.window_s
        return Frames.blank(t, len(self._shifts.hz))

    def _steer(self) -> None:
        self._levels.append(self._decimator.levels.tolist())
        self._decimator.levels[:] = 0
        now, tick = self._index, self._tick
        heard = self._detector.stream[detector.HEARD_T] * self._rate_hz
        silent = now - heard > tick
        if not silent:
            self._proven_power = self._bank.carrier_power
        if now >= self._search_at:
            self._search_at = now + RECHECK_TICKS * tick
            self._find_carrier(silent)
        if self._locked and now >= self._survey_at:
            self._survey(self._analyse(self._decimator.buffer.latest()))
        if silent:
            idle = now - max(heard, self._began) > IDLE_AFTER_TICKS * tick
            self._search_at = min(self._search_at, now + (IDLE_TICKS if idle else 1) * tick)
        due = min(self._survey_at, self._search_at, now + SURVEY_TICKS * tick)
        self._next_tick = now + tick if silent else max(due, now + tick)

    def _find_carrier(self, silent: bool) -> None:
        spectrum = self._last_search = self._search.spectrum(self._index)
        line = None if spectrum is None else self._search.carrier(spectrum, self._shifts)
        if spectrum is None or line is None:
            return
        if self._locked and abs(line.hz - self._bank.carrier_hz) * self.window_s < 0.25:
            if silent and line.evidence > 1:
                self._survey_at = self._index
            return
        # While the transmitter pauses, a spur must not lure the filters away.
        if line.evidence < 1 and not (silent and line.power > self._proven_power / 100):
            return
        self._locked = True
        self._bank.lock(line.hz, line.power)
        self._band.tune(line.hz)
        self._detector.restart()
        self._survey_ticks = 1
        self._survey(spectrum)

    def _survey(self, spectrum: Spectrum | None) -> None:
        """Find the tags round the carrier, and move the filters onto them."""
        if spectrum is None:
            return
        shifts, carrier_hz = self._shifts, self._bank.carrier_hz
        offset_hz = wrap(spectrum.line_hz - carrier_hz, spectrum.rate_hz)
        own = np.flatnonzero(np.abs(offset_hz) * self.window_s < 0.25)
        changing = False
        if len(own):
            centre_hz, power = carrier_hz + offset_hz[own[0]], spectrum.line_power[own[0]]
            pairs = pairs_round(spectrum, centre_hz, max(power, self._bank.carrier_power))
            tags = tags_among(pairs, spectrum.bin_hz, self._fold_hz)
            changing = shifts.update(tags, spectrum.bin_hz)
        longest = STEADY_SURVEY_TICKS if shifts.found.all() else SURVEY_TICKS
        self._survey_ticks = 1 if changing else min(2 * self._survey_ticks, longest)
        self._survey_at = self._index + self._survey_ticks * self._tick

        lines_hz = np.concatenate(([0], shifts.hz, np.abs(offset_hz[spectrum.line_snr > 30])))
        if noise_probes.crowded(self._probes_hz, lines_hz, self.window_s):
            self._probes_hz = noise_probes.place_probes(
                lines_hz, self._middle_hz, self._band.reach_hz, self.window_s
            )
        tones_hz, count = np.concatenate((shifts.hz, self._probes_hz)), len(shifts.hz)
        floor = np.log(spectrum.floor_at(carrier_hz + np.array([tones_hz, -tones_hz]))).mean(axis=0)
        self._log_tilt += 0.3 * (floor[:count] - floor[count:].mean() - self._log_tilt)
        self._band.tune(carrier_hz)
        self._bank.tune(tones_hz)
        self._detector.tune(shifts.hz, shifts.found, np.exp(self._log_tilt))
