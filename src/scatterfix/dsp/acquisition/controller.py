"""Decides when to look for the carriers and the tags, and tunes the filters to what is found.

It acts at ticks, which fall on fixed samples and look only backwards. A search takes a spectrum of
the whole band, and is needed while no tag is heard. A refinement takes one of a single carrier's
band, at a fiftieth of the cost. A pause or a hop to a known carrier needs neither.
"""

import numpy as np

from scatterfix.arrays import Floats
from scatterfix.dsp.acquisition.carrier_search import PAIR_SNR, Candidate, find_carriers
from scatterfix.dsp.acquisition.channels import assign_channels, spacing_hz
from scatterfix.dsp.acquisition.pairs import SURE_SNR, pairs_round, tags_among
from scatterfix.dsp.acquisition.rate_check import MAX_FACTOR, RateCheck
from scatterfix.dsp.acquisition.shift_table import LONE_CLOCK_ERROR, STEADY_BINS, ShiftTable
from scatterfix.dsp.acquisition.spectrum import Spectrum, SpectrumAnalyser, wrap
from scatterfix.dsp.acquisition.wideband import Wideband
from scatterfix.dsp.detection import noise_probes
from scatterfix.dsp.detection.crosstalk import crosstalk
from scatterfix.dsp.detection.detector import Detector
from scatterfix.dsp.filters.band_filter import BandFilter
from scatterfix.dsp.filters.carrier_loop import IMAGE, JUMP_CYCLES
from scatterfix.dsp.filters.filter_bank import FilterBank
from scatterfix.dsp.filters.sample_buffer import SampleBuffer
from scatterfix.dsp.state import Fault

TICK_WINDOWS = 16  # the length of a spectrum, which shows a tag 10 dB better than a window does
LONGEST_TICKS = 8  # between two that are acted on, so that silence is noticed in a second
REFINE_TICKS = 8, 32, 256  # at most: while an anchor was never found, is not heard, or neither
WAIT_TICKS = 4  # the longest that a refinement waits for a tick with no hop or pause in it
WHOLE_WINDOWS = 14  # valid ones in such a tick
RECHECK_TICKS = 16, 512  # the first and the longest wait for a search while something is missing
IDLE_AFTER_TICKS = 32  # of silence, with a search at each. A carrier that silent is missing
IDLE_TICKS = 4  # between searches from then on
DOUBT_TICKS = 8  # between searches while the rate is in doubt, which more tones will settle
POWER_CHANGE = 1.3  # in a missing carrier's band, which is then worth a look
FALSE_LOCK_CYCLES = 4.0  # a window: a loop can settle a whole number of cycles off its carrier
RETUNE_SHARE = 0.005  # of a band's reach. A carrier this far off its centre tilts it by 0.03 dB
EMPTY_SITE_CYCLES = 100  # a window: the band's reach while no shift is known, 12.5 kHz


class Controller:
    """Owns the filters and the detector for K shifts round C carriers, and keeps them tuned."""

    def __init__(
        self,
        rate_hz: float,
        nominal_hz: Floats,
        window_s: float,
        expected_hz: Floats,
        search_hz: float,
        fold_hz: float | None,
    ) -> None:
        self._rate_hz, self.window_s, self.fold_hz = rate_hz, window_s, fold_hz
        self.expected_hz, self._search_hz = expected_hz, search_hz
        carriers, tones, tick_s = len(expected_hz), len(nominal_hz), TICK_WINDOWS * window_s
        top_hz = nominal_hz.max() if tones else EMPTY_SITE_CYCLES / window_s
        self._middle_hz = float(np.median(nominal_hz)) if tones else top_hz / 2
        self.reach_hz = top_hz * (1 + LONE_CLOCK_ERROR) + noise_probes.ROOM / window_s
        # This far from a carrier, no tone is another carrier's tag.
        self.clear_hz = max(self.reach_hz, spacing_hz(expected_hz) / 2)
        self.tick = int(tick_s * rate_hz)

        self.band = BandFilter(rate_hz, self.reach_hz, expected_hz)
        self.bank = FilterBank(self.band, window_s, tones)
        self.detector = Detector(window_s, carriers, tones)
        self.shifts = ShiftTable(nominal_hz)
        self.analyse = SpectrumAnalyser(self.band, tick_s)
        self.wideband = Wideband(rate_hz, expected_hz, search_hz + 2 * self.reach_hz, tick_s)
        self.swapped = False
        self._rate_check = RateCheck(rate_hz, self.shifts)

        self._tags_seen_at = np.full(carriers, -np.inf)  # when a spectrum last had them round it
        self._missing = np.ones(carriers, np.bool_)
        self._looked_power = np.zeros(carriers)  # in its band, at the last look while missing
        self._proven_power = 0.0  # the level of the last carrier that had tags round it
        self._refined_at = np.zeros(carriers)
        self._lines_hz: list[Floats] = [np.zeros(1)] * carriers  # that the probes keep clear of
        self._probes_hz: Floats = np.zeros(1)
        self._log_tilt = np.zeros((carriers, tones))
        self.start(0)

    def start(self, index: int) -> None:
        """Begin the ticks here: at the stream's first sample, or after a long gap."""
        self._now = self._began = index
        self.next_tick = index + self.tick
        self.search_at: float = self.next_tick
        self._refine_at = self.next_tick
        self._refine_ticks, self._recheck_ticks = 1, RECHECK_TICKS[0]

    @property
    def locked(self) -> bool:
        return not np.isnan(self.bank.loops["hz"]).all()

    @property
    def rate_fault(self) -> Fault | None:
        return self._rate_check.fault

    def windows_on(self) -> list[int]:
        """For each carrier, how many of the last tick's windows were valid."""
        return [bits.bit_count() for bits in self.detector.channels["history"].tolist()]

    def carriers_in(self, spectrum: Spectrum) -> list[Candidate]:
        """The lines of a wideband spectrum that may be carriers, the likeliest first."""
        reach_hz = min(2 * self.reach_hz, self.clear_hz)
        return find_carriers(spectrum, self.shifts, self.expected_hz, self._search_hz, reach_hz)

    def act(self, buffer: SampleBuffer) -> None:
        """Do what is due at `next_tick`, where the bands' samples in `buffer` end."""
        now, tick = self.next_tick, self.tick
        self._now, heard = now, self.detector.channels["heard_t"] * self._rate_hz
        last_heard = heard.max()
        if not (silent := now - last_heard > tick):
            self._proven_power = self.bank.loops["level"].max()
        self._missing |= now - np.maximum(heard, self._tags_seen_at) > IDLE_AFTER_TICKS * tick
        missing = (self._missing & (np.abs(self.band.centres_hz) < self._rate_hz / 2)).any()
        if missing and self.locked and self._look_for_missing(buffer):
            silent = False
        if now >= self.search_at:
            self._search(silent)
        if self.detector.largest_drift_hz() > STEADY_BINS / (TICK_WINDOWS * self.window_s):
            self._refine_at = min(self._refine_at, now)
        if now >= self._refine_at and self.locked:
            self._refine_next(buffer)
        self._centre_bands(self.band.centres_hz)

        if silent:
            idle = now - max(last_heard, self._began) > IDLE_AFTER_TICKS * tick
            self.search_at = min(self.search_at, now + (IDLE_TICKS if idle else 1) * tick)
        elif self._rate_check.is_in_doubt:
            self.search_at = min(self.search_at, now + DOUBT_TICKS * tick)
        elif missing or self.rate_fault or not self.shifts.found.all():
            self.search_at = min(self.search_at, now + self._recheck_ticks * tick)
        else:
            self.search_at = np.inf
        due = min(self._refine_at, self.search_at, now + LONGEST_TICKS * tick)
        self.next_tick = now + tick if silent or missing else max(int(due), now + tick)

    def _search(self, silent: bool) -> None:
        self.search_at = np.inf
        if not (silent or self.rate_fault):
            self._recheck_ticks = min(2 * self._recheck_ticks, RECHECK_TICKS[1])
        spectrum = self.wideband.spectrum(self._now)
        if spectrum is None or not (lines := self.carriers_in(spectrum)):
            return
        self._check_rate(spectrum, lines[0])
        loops, lit = self.bank.loops, [line for line in lines if line.has_tags]
        known = [
            Candidate(loop["hz"], loop["level"], evidence=1)
            for loop in loops[np.isfinite(self._tags_seen_at)]
            if all(abs(loop["hz"] - line.hz) > self.reach_hz for line in lit)
        ]
        found = assign_channels([*lit, *known], self.expected_hz, self._search_hz)
        if found and (fresh := [c for c, line in found.lines.items() if line in lit]):
            self.swapped = found.swapped
            for c in range(len(loops)):
                self._lock(c, found.lines.get(c, Candidate(np.nan, 0)))
            self._centre_bands(found.predicted_hz)
            for c in fresh:
                self._measure_tags(c, spectrum)
        elif silent:
            # A bare line may be the carrier. But while that pauses, a spur must not pass for it.
            bare = [line for line in lines if line.power > self._proven_power / 100]
            for line in bare:
                errors_hz = np.abs(self.expected_hz - (-line.hz if self.swapped else line.hz))
                if errors_hz.min() <= self._search_hz:
                    if self._lock(c := int(errors_hz.argmin()), line):
                        self._measure_tags(c, spectrum)
                    break

    def _check_rate(self, spectrum: Spectrum, line: Candidate) -> None:
        reach_hz = min(MAX_FACTOR * self.reach_hz, self.clear_hz)
        pairs = pairs_round(spectrum, line.hz, line.power, reach_hz)
        tags = tags_among(pairs, spectrum.bin_hz, self.fold_hz)
        self._rate_check.update(tags.shift_hz[tags.matched & (tags.snr > PAIR_SNR)])

    def _lock(self, channel: int, line: Candidate) -> bool:
        """Put a carrier's loop on this line. True if it was elsewhere."""
        moved = not abs(line.hz - self.bank.loops["hz"][channel]) * self.window_s < JUMP_CYCLES
        if moved:
            self.bank.lock(channel, line.hz, line.power)
            self.detector.restart(channel)
            self._refine_ticks, self._tags_seen_at[channel] = 1, -np.inf
        if line.has_tags:
            self._tags_seen_at[channel] = self._now
        if moved or line.has_tags:
            self._missing[channel] = not line.has_tags
        return moved

    def _centre_bands(self, unlocked_hz: Floats) -> None:
        hz = self.bank.loops["hz"]
        hz = np.where(np.isnan(hz), unlocked_hz, hz)
        if np.abs(hz - self.band.centres_hz).max() > RETUNE_SHARE * self.reach_hz:
            self.band.tune(hz)

    def _look_for_missing(self, buffer: SampleBuffer) -> bool:
        """Refine each missing carrier whose band has changed in power. True if one was found."""
        centres_hz, before = self.band.centres_hz, self._missing.copy()
        values = buffer.latest()[: len(centres_hz)].view(np.float32)
        power = np.einsum("ij,ij->i", values, values).astype(float)
        for c in np.flatnonzero(self._missing & (np.abs(centres_hz) < self._rate_hz / 2)).tolist():
            low, high = sorted((power[c], self._looked_power[c]))
            mirrored = np.abs(centres_hz + centres_hz[c]) < 2 * self.reach_hz
            if high > POWER_CHANGE * low and not (power[mirrored] > IMAGE * power[c]).any():
                self._looked_power[c] = power[c]
                self._refine(c, buffer, min(self.reach_hz, spacing_hz(self.expected_hz) / 2))
        return bool((before & ~self._missing).any())

    def _refine_next(self, buffer: SampleBuffer) -> None:
        """Take the carriers in turn, since each lights the tags in its own way."""
        windows = np.where(np.isnan(self.bank.loops["hz"]), -1, self.windows_on())
        overdue = self._now - self._refine_at >= WAIT_TICKS * self.tick
        whole = np.flatnonzero(windows >= (windows.max() if overdue else WHOLE_WINDOWS))
        if len(whole):
            channel = whole[np.argmin(self._refined_at[whole])]
            self._refine(channel, buffer, FALSE_LOCK_CYCLES / self.window_s)

    def _refine(self, channel: int, buffer: SampleBuffer, within_hz: float) -> None:
        centre_hz = self.band.centres_hz[channel : channel + 1]
        if (spectrum := self.analyse(buffer.latest()[channel], centre_hz[0])) is None:
            return
        unlocked = np.isnan(self.bank.loops["hz"][channel])
        for line in find_carriers(spectrum, self.shifts, centre_hz, within_hz, self.reach_hz):
            off_hz = abs(line.hz - centre_hz[0])
            predicted = unlocked and off_hz * self.window_s < FALSE_LOCK_CYCLES
            if predicted or (line.has_tags and off_hz < within_hz):
                self._lock(channel, line)
                break
        if not np.isnan(self.bank.loops["hz"][channel]):
            self._measure_tags(channel, spectrum)

    def _measure_tags(self, channel: int, spectrum: Spectrum) -> None:
        """Find the tags round a carrier, and move the filters onto them."""
        shifts, loop = self.shifts, self.bank.loops[channel]
        offset_hz = wrap(spectrum.line_hz - loop["hz"], spectrum.rate_hz)
        own = np.flatnonzero(np.abs(offset_hz) * self.window_s < JUMP_CYCLES)
        changing = False
        if len(own):
            power = max(spectrum.line_power[own[0]], loop["level"])
            pairs = pairs_round(spectrum, loop["hz"] + offset_hz[own[0]], power, self.reach_hz)
            changing = shifts.update(
                tags_among(pairs, spectrum.bin_hz, self.fold_hz), spectrum.bin_hz
            )
        longest = REFINE_TICKS[int(shifts.found.all()) + int(self.detector.all_heard())]
        self._refine_ticks = 1 if changing else min(2 * self._refine_ticks, longest)
        self._refine_at = self._now + self._refine_ticks * self.tick
        self._refined_at[channel] = self._now

        self._lines_hz[channel] = np.abs(offset_hz[spectrum.line_snr > SURE_SNR])
        lines_hz = np.concatenate(([0], shifts.hz, *self._lines_hz))
        if noise_probes.crowded(self._probes_hz, lines_hz, self.window_s):
            reach_hz = min(self.reach_hz, self.band.reach_hz)
            self._probes_hz = noise_probes.place_probes(
                lines_hz, self._middle_hz, reach_hz, self.window_s
            )
        tones_hz, count = np.concatenate((shifts.hz, self._probes_hz)), len(shifts.hz)
        floor = np.log(spectrum.floor_at(loop["hz"] + np.array([tones_hz, -tones_hz]))).mean(axis=0)
        tilt = self._log_tilt[channel]
        tilt += 0.3 * (floor[:count] - floor[count:].mean() - tilt)
        leaks = crosstalk(shifts.hz, shifts.found, self.window_s, self.fold_hz)
        self.bank.tune(shifts.hz, self._probes_hz, leaks.unmix)
        self.detector.tune(shifts.hz, shifts.found, leaks, np.exp(self._log_tilt))
