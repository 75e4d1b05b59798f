"""A scan as text for a terminal, and as JSON for a script."""

import json
import textwrap
from collections.abc import Iterator
from dataclasses import asdict

import numpy as np

from scatterfix.dsp import View
from scatterfix.pipeline.scan import Scan
from scatterfix.pipeline.scan.gain import Gain
from scatterfix.reports.text_tables import aligned
from scatterfix.text import one_line

JSON_VERSION = 1
COLUMNS, ROWS = 72, 8  # of the spectrum, to fit a terminal 80 wide


def scan_text(scan: Scan) -> str:
    verdict = "The set-up works." if scan.working else "The set-up needs attention."
    advice = [
        textwrap.fill(one_line(f"{each.severity}: {each.text}"), 80, subsequent_indent="  ")
        for each in scan.advice
    ]
    view = scan.state.view
    spectrum = _spectrum(scan, view) if view and len(view.power_db) > 1 else ()
    is_sick = any(each.code == "radio_fault" for each in scan.advice)
    measured = () if is_sick else (_levels(scan), _carriers(scan), _tags(scan), spectrum)
    parts = *measured, [verdict, *advice]
    return "\n\n".join(filter(None, ("\n".join(lines) for lines in parts)))


def scan_json(scan: Scan) -> str:
    state = asdict(scan.state)
    view = state.pop("view")
    for anchor, signal in zip(scan.site.anchors, state["anchors"], strict=True):
        signal.update(id=anchor.id, nominal_hz=anchor.shift_hz)
    state["unplaced"] = view["unplaced"] if view else []
    listed_hz = scan.site.radio.carriers_hz if scan.site.radio else ()
    for hz, carrier in zip(listed_hz, state["carriers"], strict=True):
        carrier.update(listed_hz=hz)
    state["lines"] = [asdict(line) for line in scan.lines]
    state["gain"] = scan.gain and asdict(scan.gain)
    del state["fault"]  # it is among the advice
    state["advice"] = [asdict(each) for each in scan.advice]
    head = {"version": JSON_VERSION, "working": scan.working, "lost_samples": scan.lost_samples}
    return json.dumps(head | state, indent=2)


def shown_hz(scan: Scan, view: View) -> tuple[float, float]:
    """The offsets worth drawing: all that has tags, or everything while there is no carrier."""
    shifts_hz = [a.shift_hz or 0 for a in scan.site.anchors] + [t.shift_hz for t in view.unplaced]
    reach_hz = 1.2 * max(shifts_hz) if shifts_hz and scan.state.carrier_found else np.inf
    return max(view.offset_hz[0], -reach_hz), min(view.offset_hz[-1], reach_hz)


def _levels(scan: Scan) -> Iterator[str]:
    state, radio = scan.state, scan.site.radio
    yield f"Listened  {state.t:.3g} s at {state.rate_hz / 1e3:,g} kS/s"
    if state.carrier_error_hz is None or radio is None:
        yield "Carrier   nothing heard"
    else:
        ppm = state.carrier_error_hz / radio.carrier_hz * 1e6
        yield (
            f"Carrier   {state.carrier_db:.1f} dBFS, offset {state.carrier_error_hz:+,.0f} Hz "
            f"({ppm:+.1f} ppm)"
        )
        yield f"Noise     {state.noise_db:.1f} dBFS in {1 / state.window_s:.3g} Hz"
    if state.peak_db is not None:
        clipping = f", {state.clipping:.2%} of samples clip" if state.clipping else ""
        yield f"Headroom  {0 - state.peak_db:.1f} dB{clipping}"
    if scan.gain:
        yield f"Gain      {_gain(scan.gain)}"


def _gain(gain: Gain) -> str:
    if gain.gain_db is not None:
        verb = "use" if gain.change_db else "keep"
        return f"{verb} --gain {gain.gain_db:g}, which left {gain.headroom_db:.0f} dB of headroom"
    if not gain.change_db:
        return "keep it"
    return f"{'raise' if gain.change_db > 0 else 'lower'} it by about {abs(gain.change_db):g} dB"


def _carriers(scan: Scan) -> Iterator[str]:
    rows = [("Carrier (MHz)", "Offset (Hz)", "Power (dBFS)")]
    listed_hz = scan.site.radio.carriers_hz if scan.site.radio else ()
    for hz, carrier in zip(listed_hz, scan.state.carriers, strict=True):
        found = "not heard" if carrier.in_band else "not in band", ""
        if carrier.hz is not None:
            found = f"{carrier.hz - carrier.expected_hz:+,.0f}", f"{carrier.power_db:.1f}"
        rows.append((f"{hz / 1e6:g}", *found))
    lit = (line for line in scan.lines if line.has_tags)
    rows += ((f"{line.hz / 1e6:.3f}", "not in site", f"{line.power_db:.1f}") for line in lit)
    if len(rows) > 2:
        yield from map(str.rstrip, aligned(rows).splitlines())


def _tags(scan: Scan) -> Iterator[str]:
    rows = [("Anchor", "Shift (Hz)", "Found (Hz)", "Off by", "Power (dBFS)", "SNR (dB)")]
    for anchor, signal in zip(scan.site.anchors, scan.state.anchors, strict=True):
        found = "not heard", "", "", ""
        if signal.heard and signal.shift_hz and anchor.shift_hz:
            error = f"{signal.shift_hz / anchor.shift_hz - 1:+.2%}"
            found = (
                f"{signal.shift_hz:.1f}",
                error,
                f"{signal.power_db:.1f}",
                f"{signal.snr_db:.1f}",
            )
        rows.append((one_line(anchor.id), f"{anchor.shift_hz:g}", *found))
    for tone in scan.state.view.unplaced if scan.state.view else ():
        levels = f"{tone.power_db:.1f}", f"{tone.snr_db:.1f}"
        rows.append(("(not in site)", "", f"{tone.shift_hz:.1f}", "", *levels))
    if len(rows) > 1:
        yield from map(str.rstrip, aligned(rows).splitlines())


def _spectrum(scan: Scan, view: View) -> Iterator[str]:
    low_hz, high_hz = shown_hz(scan, view)
    fine = np.interp(np.linspace(low_hz, high_hz, 32 * COLUMNS), view.offset_hz, view.power_db)
    columns = fine.reshape(COLUMNS, -1).max(axis=1)
    bottom = float(np.median(fine)) - 3
    step = max(columns.max() - bottom, 24) / ROWS
    for row in reversed(range(ROWS)):
        fill = np.clip(np.rint(2 * ((columns - bottom) / step - row)), 0, 2).astype(int)
        yield f"{bottom + (row + 1) * step:5.0f} |{''.join(' .#'[i] for i in fill)}".rstrip()
    left, right = f"{low_hz:+,.0f} Hz", f"{high_hz:+,.0f} Hz"
    middle = "from the carrier" if scan.state.carrier_found else "from where the carrier should be"
    yield f" dBFS  {left}{middle.center(COLUMNS - len(left) - len(right))}{right}"
