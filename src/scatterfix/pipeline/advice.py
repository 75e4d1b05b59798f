"""What is wrong with a set-up, judged from the extractor's state, and what to do about it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from scatterfix.dsp import AnchorSignal, ExtractorState
from scatterfix.site import Site

CLIPPING_SHARE = 1e-3  # rarer clips are other users' bursts, which cost only their own frames
HEADROOM_DB = 3.0  # the carrier swells by more than this as the receiver moves
QUIET_DB = -40.0  # a peak below this uses under one bit of an 8-bit converter
WEAK_SNR_DB = 10.0  # below this, noise adds more than a decibel to a frame's power
OFF_SHIFT = 0.018  # close to the error at which a tag can be taken for its neighbour
RELATED_SHIFT = 0.1  # a stray pair this near a silent anchor's shift is probably that anchor
FAR_OFF_PPM = 90.0  # near the edge of the search
CLOSE = 1.5  # in units of 1 / window_s: lines this near share a filter
ENOUGH_ANCHORS = 3


@dataclass(frozen=True)
class Advice:
    """A `problem` stops or spoils positioning. A `note` is worth knowing."""

    code: str
    severity: Literal["problem", "note"]
    text: str
    anchor: str | None = None


def advise(site: Site, state: ExtractorState) -> list[Advice]:
    """Problems first, then notes."""
    advice = [*_on_level(state), *_on_carrier(site, state)]
    if state.carrier_found:
        advice += _on_anchors(site, state)
    return sorted(advice, key=lambda each: each.severity != "problem")


def _on_level(state: ExtractorState) -> Iterator[Advice]:
    if state.peak_db is None:
        text = "The samples are all zero or missing. Check the radio, or the recording's format."
        yield Advice("silence", "problem", text)
    elif state.clipping > CLIPPING_SHARE:
        text = f"The receiver is clipping ({state.clipping:.1%} of samples): lower the gain."
        yield Advice("clipping", "problem", text)
    elif -HEADROOM_DB < state.peak_db <= 0.1:
        text = "There is little headroom. Lower the gain by 6 dB, or it will clip as you move."
        yield Advice("headroom", "note", text)
    elif state.peak_db < QUIET_DB:
        text = f"The signal peaks at {state.peak_db:.0f} dBFS. Raise the gain to hear weaker tags."
        yield Advice("quiet", "note", text)


def _on_carrier(site: Site, state: ExtractorState) -> Iterator[Advice]:
    if site.radio is None or state.peak_db is None:
        return
    if not state.carrier_found:
        text = (
            f"No carrier is heard near {site.radio.carrier_hz / 1e6:g} MHz. Check that the "
            "transmitter is on, that the antenna is connected, and the site's carrier_hz."
        )
        yield Advice("no_carrier", "problem", text)
    elif (ppm := abs(state.carrier_error_hz or 0) / site.radio.carrier_hz * 1e6) > FAR_OFF_PPM:
        text = (
            f"The carrier is {ppm:.0f} ppm from where it should be, and could drift out of reach. "
            "Correct the receiver's clock or the site's carrier_hz."
        )
        yield Advice("far_off", "note", text)


def _on_anchors(site: Site, state: ExtractorState) -> Iterator[Advice]:
    heard = sum(signal.heard for signal in state.anchors)
    strays = [tone.shift_hz for tone in state.view.unplaced] if state.view else []
    if not heard and not strays:
        text = (
            "A line is heard, but no tags round it. Bring a tag next to the receiver and check "
            "its power. If it still does not show, that line is not your transmitter."
        )
        yield Advice("no_tags", "problem", text)
    elif heard < ENOUGH_ANCHORS:
        text = (
            f"Anchors heard: {heard} of {len(site.anchors)}. A good position needs "
            f"{ENOUGH_ANCHORS}. Move nearer to them, or add more to the site."
        )
        yield Advice("too_few_anchors", "problem", text)

    for anchor, signal in zip(site.anchors, state.anchors, strict=True):
        nominal_hz = anchor.shift_hz or 0.0
        stray_hz = min(strays, key=lambda hz: abs(hz - nominal_hz), default=-nominal_hz)
        if not signal.heard and abs(stray_hz - nominal_hz) < RELATED_SHIFT * nominal_hz:
            strays.remove(stray_hz)
            text = (
                f"{anchor.id} is not heard at {nominal_hz:g} Hz, but there is a tag at "
                f"{stray_hz:.0f} Hz. If that is {anchor.id}, set its shift_hz to {stray_hz:.0f}."
            )
            yield Advice("wrong_shift", "problem", text, anchor.id)
        elif heard or strays:
            yield from _on_anchor(anchor.id, nominal_hz, signal, state)
    for hz in strays:
        text = f"A tag at {hz:.0f} Hz is not in the site. Add it with shift_hz = {hz:.0f}."
        yield Advice("unplaced", "note", text)


def _on_anchor(
    name: str, nominal_hz: float, signal: AnchorSignal, state: ExtractorState
) -> Iterator[Advice]:
    shift_hz, carrier_hz = signal.shift_hz or nominal_hz, abs(state.carrier_hz or 0)
    close_hz = CLOSE / state.window_s
    if not signal.heard and carrier_hz + shift_hz > 0.45 * state.rate_hz:
        text = f"{name} has a sideband at the edge of the receiver's band. Raise the sample rate."
        yield Advice("band_edge", "problem", text, name)
    elif not signal.heard:
        text = f"{name} is not heard. If it is in range, check the tag and its shift_hz."
        yield Advice("unheard", "note", text, name)
    if signal.snr_db is None:
        return
    if signal.snr_db < WEAK_SNR_DB:
        text = (
            f"{name} is only {signal.snr_db:.0f} dB above the noise. If it is nearby, "
            "give it a clearer view of the transmitter."
        )
        yield Advice("weak", "note", text, name)
    if abs(error := shift_hz / nominal_hz - 1) > OFF_SHIFT:
        text = f"{name} runs {error:+.1%} off its shift. Set its shift_hz to {shift_hz:.0f}."
        yield Advice("off_shift", "note", text, name)
    if signal.spur and min(abs(n * carrier_hz - shift_hz) for n in (1, 2)) < close_hz:
        text = (
            f"The receiver's DC spike or the carrier's image lies on a sideband of {name}. "
            "Tune further from the carrier with --centre."
        )
        yield Advice("dc", "note", text, name)
    elif signal.spur:
        text = f"{name} has interference on one sideband. If that lasts, give it another shift."
        yield Advice("spur", "note", text, name)
    if any(0 < (other.shift_hz or 0) - shift_hz < close_hz for other in state.anchors):
        text = (
            f"{name} runs within {close_hz:.0f} Hz of the next anchor, so the weaker of the two "
            "is hard to hear. `scatterfix plan` suggests shifts that keep clear."
        )
        yield Advice("crowded", "note", text, name)
