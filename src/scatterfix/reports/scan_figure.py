"""The figure of `scan`: the spectrum round the carrier, with each tag marked."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from scatterfix.pipeline.scan import Scan
from scatterfix.reports.drawing import BLUE, INK, ORANGE
from scatterfix.reports.scan_text import shown_hz
from scatterfix.text import one_line

_HEARD, _UNHEARD, _UNPLACED = BLUE, "#888888", ORANGE


def scan_figure(scan: Scan) -> Figure:
    figure = Figure(figsize=(11, 5), layout="constrained")
    axes, state = figure.subplots(), scan.state
    origin = "the carrier" if state.carrier_found else "where the carrier should be"
    verdict = "the set-up works" if scan.working else "the set-up needs attention"
    axes.set(xlabel=f"kHz from {origin}", ylabel="dBFS")
    axes.set_title(f"{one_line(scan.site.name)}: {verdict}")
    axes.grid(axis="y")
    if state.view is None or len(state.view.power_db) < 2:
        axes.text(0.5, 0.5, "too few samples for a spectrum", ha="center", transform=axes.transAxes)
        return figure

    axes.plot(state.view.offset_hz / 1e3, state.view.power_db, color=INK, linewidth=0.8)
    low_hz, high_hz = shown_hz(scan, state.view)
    axes.set_xlim(low_hz / 1e3, high_hz / 1e3)
    axes.set_ylim(top=max(0, state.view.power_db.max() + 3))
    if state.carrier_hz is None:
        return figure
    for anchor, signal in zip(scan.site.anchors, state.anchors, strict=True):
        shift_hz, name = signal.shift_hz or anchor.shift_hz or 0, one_line(anchor.id)
        label = f"{name}, SNR {signal.snr_db:.0f} dB" if signal.heard else f"{name}, not heard"
        _mark(axes, (-shift_hz, shift_hz), label, _HEARD if signal.heard else _UNHEARD)
    for tone in state.view.unplaced:
        label = f"{tone.shift_hz:.0f} Hz, not in the site"
        _mark(axes, (-tone.shift_hz, tone.shift_hz), label, _UNPLACED)
    if abs(state.carrier_hz) > high_hz / 40:
        _mark(axes, (-state.carrier_hz,), "DC", _UNHEARD)
        _mark(axes, (-2 * state.carrier_hz,), "image", _UNHEARD)
    return figure


def _mark(axes: Axes, offsets_hz: tuple[float, ...], label: str, colour: str) -> None:
    for hz in offsets_hz:
        axes.axvline(hz / 1e3, color=colour, linewidth=2.5, alpha=0.2, zorder=0)
        axes.annotate(
            label,
            (hz / 1e3, 0.99),
            xycoords=("data", "axes fraction"),
            rotation=90,
            ha="right",
            va="top",
            fontsize=8,
            color=colour,
        )
