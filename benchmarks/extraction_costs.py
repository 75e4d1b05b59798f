"""What extraction costs beside itself: more carriers, the radio's checks, a second core, compiling.

    python -m benchmarks.extraction_costs

The signal is simulated. The second core is measured by the clock, so run this alone.
"""

import filecmp
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.extraction import LOOP_S, SHIFTS_HZ, least_cpu_s, one_loop, site_file, write
from benchmarks.measure import print_row, print_table
from scatterfix.cli.commands import extract
from scatterfix.dsp import Extractor
from scatterfix.hw import StreamInfo
from scatterfix.hw.formats import format_named
from scatterfix.pipeline.radio_faults import RadioFaults

RATE_HZ = 2.4e6
CARRIERS_HZ = -750e3, -150e3, 450e3, 1050e3  # Europe's four channels, clear of each other's images
DWELL_S = 0.4
SECONDS = 30
SHORT_S, LONG_S = 12, 180
BLOCK = 1 << 23
VECTOR_WORK = r"\b(v(?:fn?m(?:add|sub)\d+ps|pmaddwd|pdpwssd))\b.*%([xyz]mm)|\b(fmla|smlal2?)\s+(v)"


def stream(name, carriers=1, hops=False):
    """`SECONDS` of samples as a recording in this format gives them."""
    loop, n = one_loop(RATE_HZ, SHIFTS_HZ), np.arange(LOOP_S * RATE_HZ)
    samples = np.zeros_like(loop)
    for c, hz in enumerate(CARRIERS_HZ[:carriers]):
        on = n // (DWELL_S * RATE_HZ) % carriers == c if hops else 1
        samples += loop * on * np.exp(2j * np.pi * (hz / RATE_HZ * n % 1)).astype(np.complex64)
    stored = format_named(name)
    data = np.tile(stored.encode(samples).ravel(), SECONDS // LOOP_S)
    return stored.stored(data.data.cast("B"))


def pushing_s(samples, push):
    return least_cpu_s(
        lambda: [push(samples[at : at + BLOCK]) for at in range(0, len(samples), BLOCK)]
    )


def extracting_s(samples, carriers=1):
    first_hz, *others_hz = CARRIERS_HZ[:carriers]
    extractor = Extractor(
        RATE_HZ, SHIFTS_HZ, carrier_offset_hz=first_hz, other_carrier_offsets_hz=others_hz
    )
    cpu_s = pushing_s(samples, extractor.push)
    state = extractor.state()
    assert all(each.heard for each in state.anchors)
    assert all(each.hz for each in state.carriers)
    return cpu_s


def carriers_and_checks(name):
    samples = stream(name)
    one_s = extracting_s(samples)
    faults = RadioFaults(StreamInfo(RATE_HZ, 866e6, False, sample_format=name))
    checks_s = pushing_s(samples, lambda block: faults.look(block, 0))
    print_row(f"The radio's checks over extraction, {name}", f"{checks_s / one_s:.1%}", "10%")
    for hops, kind in (False, "all on"), (True, "hopping"):
        four_s = extracting_s(stream(name, 4, hops), 4)
        print_row(f"CPU of four carriers over one, {name}, {kind}", f"{four_s / one_s:.1f}", 3)


def two_cores(path, rate_hz):
    """Each extra second of a longer file, by the clock."""
    loop, cores = one_loop(rate_hz, SHIFTS_HZ), sorted(os.sched_getaffinity(0))
    site, wall_s = site_file(path.parent, SHIFTS_HZ), {}
    for seconds in SHORT_S, LONG_S:
        write(path, format_named(path.suffix[1:]).encode(loop), seconds)
        for count in (1, 2) * 5:
            os.sched_setaffinity(0, cores[:count])
            began_s = time.perf_counter()
            extract.run(site, str(path), path.with_suffix(f".{count}.csv"), rate_hz, 866e6)
            took_s = time.perf_counter() - began_s
            wall_s[seconds, count] = min(took_s, wall_s.get((seconds, count), took_s))
    os.sched_setaffinity(0, cores)
    assert filecmp.cmp(path.with_suffix(".1.csv"), path.with_suffix(".2.csv"), shallow=False)
    one_s, two_s = (wall_s[LONG_S, count] - wall_s[SHORT_S, count] for count in (1, 2))
    work = f"`extract` on two cores over one, {path.suffix[1:]}, the same output"
    print_row(work, f"{one_s / two_s:.2f}", 1.7)
    path.unlink()


def compiled_afresh():
    """Run with an empty cache. Prints the time to compile, and the filters' vector products."""
    from scatterfix.dsp.filters import band_filter, filter_bank

    loop, began_s = one_loop(250e3, SHIFTS_HZ), time.process_time()
    Extractor(250e3, SHIFTS_HZ).push(loop)
    print_row("Compiling the extractor, once", f"{time.process_time() - began_s:.1f} s", "")
    for name in "cu8", "cs16":
        stored = format_named(name)
        Extractor(250e3, SHIFTS_HZ).push(stored.stored(stored.encode(loop).data.cast("B")))
    for kernel in band_filter._filter, filter_bank._measure:
        for signature, code in kernel.inspect_asm().items():
            found = {" ".join(filter(None, each)) for each in re.findall(VECTOR_WORK, code)}
            kinds = sorted({re.sub(r"\d{3}", "", each) for each in found})
            work = f"Vector products in `{kernel.__name__}`, {signature[0].dtype}"
            print_row(work, ", ".join(kinds) or "NONE", "")


def main():
    print_table(["Work", "Measured", "Target"])
    for name in "cu8", "cf32":
        carriers_and_checks(name)
    with tempfile.TemporaryDirectory() as folder:
        two_cores(Path(folder, "walk.cu8"), RATE_HZ)
        two_cores(Path(folder, "walk.cf32"), 1e6)
        code = "from benchmarks.extraction_costs import compiled_afresh; compiled_afresh()"
        environment = os.environ | {"NUMBA_CACHE_DIR": folder}
        subprocess.run([sys.executable, "-c", code], env=environment, check=True)


if __name__ == "__main__":
    main()
