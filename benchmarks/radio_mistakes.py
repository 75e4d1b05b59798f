"""Is a sick or misread radio named, and a sound one left in peace? On simulated lived-in sites.

    python -m benchmarks.radio_mistakes          # each mistake, through `track` on a file
    python -m benchmarks.radio_mistakes rates    # a sample rate that is not the stated one
    python -m benchmarks.radio_mistakes sound    # false alarms; add the seconds for each site

Half the receivers are rough. A mistake counts as named if the warning has the right setting.
"""

import logging
import re
import sys
import tempfile
from collections import Counter
from logging.handlers import BufferingHandler
from pathlib import Path

import numpy as np

import scatterfix
from benchmarks.measure import print_row, print_table
from benchmarks.plans import KINDS
from benchmarks.scenes import REPORTING_SEEDS, scene
from scatterfix.hw import StreamInfo
from scatterfix.hw.formats import format_named
from scatterfix.pipeline.advice import advise
from scatterfix.pipeline.extraction import extractor_for
from scatterfix.pipeline.radio_faults import RadioFaults
from scatterfix.pipeline.simulated_source import SimulatedSource

SITES = 20
RATE_HZ, TUNED_OFF_HZ = 250e3, 80e3
SECONDS, FREEZES_S = 5.0, 2.0
SLOW_RATE_HZ, WALK_S = 48e3, 30.0
RATE_FACTORS = 1, 0.5, 2.048 / 2.4, 48 / 44.1, 2.4 / 2.048, 2
RADIO_CODES = "radio_fault", "swapped_iq", "carrier_elsewhere", "other_carrier", "unplaced"


def scenes(seeds):
    for n, seed in enumerate(seeds[:SITES]):
        each = scene(list(KINDS)[n % len(KINDS)], seed, "lived-in")
        yield each.but(receiver=("good", "rough")[n % 2])


def frozen(period):
    def spoil(samples):
        at = round(FREEZES_S * RATE_HZ)
        return np.concatenate(
            [samples[:at], np.resize(samples[at - period : at], len(samples) - at)]
        )

    return spoil


def says(words):
    return lambda text: words in text


# Each has how the samples are spoilt, stored and read, and its right warning.
MISTAKES = {
    "None: no warning of the radio": (np.copy, "cu8", "cu8", None),
    "Constant bytes": (frozen(1), "cu8", "cu8", says("one value")),
    "A buffer repeats": (frozen(131_072), "cu8", "cu8", says("repeats")),
    "I and Q swapped": (lambda iq: 1j * iq.conj(), "cs16", "cs16", says("swapped")),
    "cs8 read as cu8": (np.copy, "cs8", "cu8", says("--format cs8")),
    "cu8 read as cs8": (np.copy, "cu8", "cs8", says("--format cu8")),
    "cs16 read as cu8": (np.copy, "cs16", "cu8", says("--format cs16")),
    "cu8 read as cf32": (np.copy, "cu8", "cf32", says("cu8")),
    "cf64 read as cf32": (np.copy, "cf64", "cf32", says("--format cf64")),
}


def warnings_and_track(site, path, **facts):
    logger, handler = logging.getLogger("scatterfix"), BufferingHandler(1000)
    logger.addHandler(handler)
    track = scatterfix.track(site, path, **facts)
    logger.removeHandler(handler)
    return " ".join(record.getMessage() for record in handler.buffer), track


def mistakes(seeds, folder):
    right, last_fix_s, path = Counter(), {}, Path(folder, "walk.raw")
    for each in scenes(seeds):
        error_hz = np.random.default_rng(each.scenario.seed).uniform(-20e3, 20e3)
        tuned = each.but(rate_hz=RATE_HZ).set(offset_hz=TUNED_OFF_HZ + error_hz)
        samples = np.concatenate(list(tuned.simulation().blocks(SECONDS)))
        centre_hz = each.site.radio.carrier_hz - TUNED_OFF_HZ
        for name, (spoil, stored, stated, is_right) in MISTAKES.items():
            format_named(stored).encode(spoil(samples)).tofile(path)
            facts = {"rate_hz": RATE_HZ, "centre_hz": centre_hz, "sample_format": stated}
            text, track = warnings_and_track(each.site, path, **facts)
            named = is_right(text) if is_right else not re.search("radio|--rate|swapped", text)
            right[name] += named
            fixes_s = track.t[np.isfinite(track.xy[:, 0])]
            last_fix_s.setdefault(name, []).append(fixes_s.max(initial=0))
            if not named:
                print(f"{each.name}, {name}: {text or 'no warning'}", file=sys.stderr)
    print_table(["Mistake", f"Right, of {SITES} sites", "Latest position after it began (s)"])
    for name, (spoil, _, _, is_right) in MISTAKES.items():
        after_s = max(last_fix_s[name]) - FREEZES_S * (spoil.__name__ == "spoil")
        print_row(name, right[name], f"{after_s:.1f}" if is_right and "swap" not in name else "")


def rates(seeds):
    """Weak tags show one by one on a walk, so this listens for longer, at a lower rate."""
    named, right = Counter(), Counter()
    for each in scenes(seeds):
        simulation = each.but(rate_hz=SLOW_RATE_HZ).set(offset_hz=1300).simulation()
        blocks = list(simulation.blocks(WALK_S, round(SLOW_RATE_HZ)))
        for factor in RATE_FACTORS:
            info = StreamInfo(factor * SLOW_RATE_HZ, simulation.centre_hz, paced=False)
            extractor = extractor_for(each.site, info)
            for block in blocks:
                extractor.push(block)
                fault = extractor.state().fault
                if fault:
                    named[factor] += 1
                    rate_hz = int(re.search(r"--rate (\d+)", fault.text)[1])
                    right[factor] += abs(rate_hz / SLOW_RATE_HZ - 1) < 0.025
                    break
    print_table(
        ["Stated over true rate", f"Named in {WALK_S:g} s, of {SITES}", "With the true one"]
    )
    for factor in RATE_FACTORS:
        print_row(f"{factor:.2f}", named[factor], right[factor])


def sound(seeds, seconds):
    """Looks four times a second, as a capture does."""
    alarms = Counter()
    for each in scenes(seeds):
        source = SimulatedSource(each.simulation(), seconds, 0.25)
        extractor, faults = extractor_for(each.site, source.info), RadioFaults(source.info)
        seen = {}
        for block in source.blocks():
            faults.look(block.samples, block.index)
            extractor.push(block.samples, block.index)
            advice = advise(each.site, extractor.state(view=True))
            seen |= {one.code: one.text for one in advice if one.code in RADIO_CODES}
        seen |= {"radio_fault": faults.worst.text} if faults.worst else {}
        alarms.update(seen.keys())
        for text in seen.values():
            print(f"{each.name}: {text}", file=sys.stderr)
    print_table(["Warning", f"Sites with one, in {SITES * seconds / 3600:.2g} h"])
    for code in RADIO_CODES:
        print_row(f"`{code}`", alarms[code])


if __name__ == "__main__":
    if sys.argv[1:2] == ["sound"]:
        sound(REPORTING_SEEDS, float(sys.argv[2]) if sys.argv[2:] else 30.0)
    elif sys.argv[1:] == ["rates"]:
        rates(REPORTING_SEEDS)
    else:
        with tempfile.TemporaryDirectory() as name:
            mistakes(REPORTING_SEEDS, name)
