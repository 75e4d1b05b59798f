"""Finds carriers: lines with sideband pairs round them, which need not be the strongest lines."""

from dataclasses import dataclass

import numpy as np

from scatterfix.arrays import Floats
from scatterfix.dsp.acquisition.pairs import pairs_round
from scatterfix.dsp.acquisition.shift_table import ShiftTable
from scatterfix.dsp.acquisition.spectrum import Spectrum

CANDIDATES = 24  # the strongest lines near where a carrier should be, among which it must be
OTHERS = 12  # the strongest lines anywhere, which show a carrier that is not where it should be
CARRIER_SNR = 100.0  # over the floor: with less, it would be lost in the noise of a single window
PAIR_SNR = 14.0  # over the floor, for a pair to vouch for the line between them
ENOUGH_PAIRS = 3  # a line with this many listed pairs is a carrier, and its neighbours are tags
TAG_SHARE = 1 / 30  # of the carrier's power. A tag is weaker unless the carrier is in a fade
DC_SPIKE = 1e-3  # the strongest line at 0 Hz that is put down to the receiver itself
IMAGE = 30.0  # a line with one this much stronger at its mirror frequency is that one's image


@dataclass(frozen=True)
class Candidate:
    hz: float
    power: float
    snr: float = 0.0  # over the spectrum's floor
    evidence: float = 0.0  # 0 with no pair round it, and 1 or more with an anchor's

    @property
    def has_tags(self) -> bool:
        return self.evidence >= 1


def find_carriers(
    spectrum: Spectrum, shifts: ShiftTable, near_hz: Floats, within_hz: float, reach_hz: float
) -> list[Candidate]:
    """Lines that may be carriers, the likeliest first. Their tags lie within `reach_hz`."""
    strong = np.flatnonzero(spectrum.line_snr > CARRIER_SNR)
    near = (np.abs(spectrum.line_hz[strong, None] - near_hz) <= within_hz).any(axis=1)
    rated: list[tuple[Candidate, bool]] = []
    settled_hz: list[float] = []
    for i in np.union1d(strong[near][: CANDIDATES * len(near_hz)], strong[:OTHERS]):
        hz, power = float(spectrum.line_hz[i]), float(spectrum.line_power[i])
        if any(abs(hz - other) < reach_hz for other in settled_hz) or _is_image(
            spectrum, hz, power
        ):
            continue
        pairs = pairs_round(spectrum, hz, power, reach_hz)
        pairs = pairs[pairs.matched & (pairs.snr > PAIR_SNR)]
        faint = pairs.power < TAG_SHARE * power
        listed = shifts.candidates(pairs.shift_hz).any(axis=0) if len(shifts.hz) else faint
        # Pairs that the site does not list count for little: a comb of tags mirrors itself.
        weight = np.where(listed, np.where(pairs.power < power, 1.0, 0.1), 0.01 * faint)
        evidence = float((weight * np.log(pairs.snr)).sum())
        if evidence or abs(hz) > spectrum.bin_hz or power > DC_SPIKE:
            line = Candidate(hz, power, float(spectrum.line_snr[i]), evidence)
            rated.append((line, bool((listed & faint).any())))
        if (weight == 1).sum() >= ENOUGH_PAIRS:
            settled_hz.append(hz)

    rated.sort(key=lambda each: (-each[0].evidence, -each[0].power))
    lines: list[Candidate] = []
    for line, outshines_its_tags in rated:
        if any(abs(line.hz - other.hz) < reach_hz for other in lines if other.has_tags):
            continue  # one of that carrier's tags
        # Tags and harmonics can mirror each other by chance, so a further carrier needs more.
        doubtful = lines and not outshines_its_tags
        lines.append(Candidate(line.hz, line.power, line.snr) if doubtful else line)
    return lines


def _is_image(spectrum: Spectrum, hz: float, power: float) -> bool:
    mirrored = np.abs(spectrum.line_hz + hz) < spectrum.bin_hz
    return bool((spectrum.line_power[mirrored] > IMAGE * power).any())
