"""A spectrum made fit to show, with the tags and the lines in it that the site does not list."""

from dataclasses import dataclass

import numpy as np

from scatterfix.arrays import Floats
from scatterfix.dsp.acquisition.controller import WHOLE_WINDOWS, Controller
from scatterfix.dsp.acquisition.pairs import SURE_SNR, Pairs, harmonics_hz, pairs_round, tags_among
from scatterfix.dsp.acquisition.spectrum import Spectrum
from scatterfix.dsp.state import Line, Tone, View, decibels

POINTS = 1024  # at most; about one for each pixel of a plot
NOISE_BINS = 1.5  # the noise bandwidth of the spectrum's taper
SHOWN_CYCLES = 200  # a window: the least reach of the spectrum shown, 25 kHz
LISTED_CYCLES = 800  # the reach of the list of tags, 100 kHz
LEAST_CYCLES = 3  # a tag with a smaller shift could not be measured
ORDERS = np.arange(2, 40)  # a tag beside the receiver shows harmonics this high
EVEN_HARMONIC = 0.01  # of a tag's power, at most, from a switch that is on for 47% of the time
SAME_TAG_CYCLES = 0.5  # a window, from one view to the next
MEAN_S = 0.3  # the time constant of a listed tone's level
KEPT_S = 3.0  # a tone stays listed this long after it last stood out, which outlasts a fade
PLAIN_SNR = 300.0  # a weaker pair must be seen twice, since phase noise and bursts make some once
LINES = 8  # at most


@dataclass
class _Listed:
    shift_hz: float
    seen_t: float
    power: float = 0.0
    snr: float = 0.0
    sightings: int = 1


class Viewer:
    """Makes views. It remembers the unlisted tags, so that they do not come and go as they fade."""

    def __init__(self, controller: Controller) -> None:
        self._controller, self._window_s = controller, controller.window_s
        self._tones: list[_Listed] = []
        self._t = 0.0
        self._spectrum: Spectrum | None = None  # the last that the tones were taken from

    def view(self, spectrum: Spectrum, t: float, carrier_found: bool) -> View:
        controller, sign = self._controller, -1 if self._controller.swapped else 1
        loops, windows = controller.bank.loops, controller.windows_on()
        centre_hz, shown_hz = sign * controller.expected_hz[0], np.inf
        if carrier_found:
            on = np.nan_to_num(np.minimum(windows, WHOLE_WINDOWS) + 0 * loops["hz"], nan=-1)
            channel = np.lexsort((loops["level"], on))[-1]
            centre_hz = loops["hz"][channel]
            # In a tick that is not whole, a hop or a pause has smeared the lines.
            if on[channel] == WHOLE_WINDOWS and spectrum is not self._spectrum:
                self._spectrum = spectrum
                self._update_tones(spectrum, centre_hz, t)
            tones_hz = [1.1 * tone.shift_hz for tone in self._tones]
            shown_hz = max(controller.reach_hz, SHOWN_CYCLES / self._window_s, *tones_hz)
        self._tones = [tone for tone in self._tones if t - tone.seen_t < KEPT_S]

        to_window = NOISE_BINS * spectrum.bin_hz * self._window_s
        tones = tuple(
            Tone(tone.shift_hz, decibels(tone.power), decibels(tone.snr * to_window))
            for tone in sorted(self._tones, key=lambda tone: tone.shift_hz)
            if tone.sightings > 1 or tone.snr > PLAIN_SNR
        )
        followed_hz = np.where(np.isnan(loops["hz"]), controller.band.centres_hz, loops["hz"])
        lines = tuple(
            Line(
                sign * line.hz, decibels(line.power), decibels(line.snr * to_window), line.has_tags
            )
            for line in sorted(controller.carriers_in(spectrum), key=lambda line: -line.power)
            if (np.abs(line.hz - followed_hz) > controller.reach_hz).all()
        )
        offset_hz, power = sign * (spectrum.hz[::sign] - centre_hz), spectrum.power[::sign]
        shown = np.flatnonzero(np.abs(offset_hz) <= shown_hz)
        pool = max(1, -(-len(shown) // POINTS))
        pools = shown[: len(shown) // pool * pool].reshape(-1, pool)
        power_db = 10 * np.log10(power[pools].max(axis=1))
        return View(offset_hz[pools].mean(axis=1), power_db, tones, lines[:LINES])

    def _update_tones(self, spectrum: Spectrum, carrier_hz: float, t: float) -> None:
        for hz in self._unplaced_hz(spectrum, carrier_hz).tolist():
            for tone in self._tones:
                if abs(tone.shift_hz - hz) * self._window_s < SAME_TAG_CYCLES:
                    tone.shift_hz, tone.seen_t, tone.sightings = hz, t, tone.sightings + 1
                    break
            else:
                self._tones.append(_Listed(hz, t))
        shifts = self._controller.shifts
        self._tones = [
            tone
            for tone in self._tones
            if (np.abs(tone.shift_hz - shifts.hz[shifts.found]) * self._window_s >= 1).all()
        ]
        gain, self._t = 1 - np.exp((self._t - t) / MEAN_S), t
        for tone in self._tones:
            sides_hz = carrier_hz + np.array([tone.shift_hz, -tone.shift_hz])
            power = float(spectrum.peak_near(sides_hz).min())
            share = gain if tone.power else 1
            tone.power += share * (power - tone.power)
            tone.snr += share * (power / spectrum.floor_at(sides_hz).mean() - tone.snr)

    def _unplaced_hz(self, spectrum: Spectrum, carrier_hz: float) -> Floats:
        """The shifts of the clear pairs that are neither an anchor nor a harmonic."""
        controller, shifts = self._controller, self._controller.shifts
        reach_hz = min(
            max(LISTED_CYCLES / self._window_s, controller.reach_hz), controller.clear_hz
        )
        pairs = pairs_round(spectrum, carrier_hz, np.inf, reach_hz)
        pairs = tags_among(pairs, spectrum.bin_hz, controller.fold_hz)
        pairs = _without_harmonics(pairs, spectrum.bin_hz, controller.fold_hz)
        # An anchor's harmonics can show as pairs while a spur hides its own.
        own_hz = np.vstack([shifts.hz, harmonics_hz(shifts.hz, controller.fold_hz)])[..., None]
        near = (np.abs(pairs.shift_hz - own_hz) < 1 / self._window_s).any(axis=0)
        placed = np.where(shifts.found[:, None], near, shifts.candidates(pairs.shift_hz))
        clear = pairs.matched & (pairs.snr > SURE_SNR) & ~placed.any(axis=0)
        return pairs.shift_hz[clear & (pairs.shift_hz * self._window_s >= LEAST_CYCLES)]


def _without_harmonics(pairs: Pairs, bin_hz: float, fold_hz: float | None) -> Pairs:
    order = ORDERS[:, None, None]
    off_hz = np.abs(
        pairs.shift_hz[:, None] - harmonics_hz(pairs.shift_hz, fold_hz, ORDERS)[:, None]
    )
    most = np.minimum(2.5 / order**2, np.where(order % 2, 1, EVEN_HARMONIC)) * pairs.power
    harmonic = (off_hz < order * bin_hz / 2) & (pairs.power[:, None] < most)
    return pairs[np.flatnonzero(~harmonic.any(axis=(0, 2)))]
