"""What is wrong with a set-up, judged from the extractor's state, and what to do about it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from scatterfix.dsp import AnchorSignal, ExtractorState, Line
from scatterfix.site import Site

CLIPPING_SHARE = 1e-3  # rarer clips are other users' bursts, which cost only their own frames
HEADROOM_DB = 3.0  # the carrier swells by more than this as the receiver moves
QUIET_DB = -40.0  # a peak below this uses under one bit of an 8-bit converter
WEAK_SNR_DB = 10.0  # below this, noise adds more than a decibel to a frame's power
OFF_SHIFT = 0.018  # close to the error at which a tag can be taken for its neighbour
RELATED_SHIFT = 0.1  # a stray pair this near a silent anchor's shift is probably that anchor
FAR_OFF_PPM = 90.0  # near the edge of the search
CLOSE = 1.5  # in units of 1 / window_s: lines this near share a filter
UNSCALED_DB = 0.1  # floating-point samples with higher peaks have no full scale
ENOUGH_ANCHORS = 3
RIVAL_DB = 10.0  # a line with no tags is worth a note if it is within this of the carrier's level
NAMED_LINES = 2  # at most, of those with no tags
CHANNEL_STEP_HZ = 100e3  # transmitters are mostly set to a multiple of this
USUAL_PPM = 35.0  # a crystal's error, and so how far a line may be from such a multiple


@dataclass(frozen=True)
class Advice:
    """A `problem` stops or spoils positioning. A `note` is worth knowing."""

    code: str
    severity: Literal["problem", "note"]
    text: str
    anchor: str | None = None


def advise(site: Site, state: ExtractorState, lines: Sequence[Line] | None = None) -> list[Advice]:
    """Problems first, then notes. `lines` is for those who have heard more than `radio_lines`."""
    if state.fault:
        return [Advice("radio_fault", "problem", state.fault.text)]
    lines = radio_lines(site, state) if lines is None else lines
    is_lit = _has_tags(state)
    advice = [*_on_level(state), *on_lines(site, lines, state.carrier_db if is_lit else None)]
    if is_lit or not any(line.has_tags for line in lines):
        advice += _on_carriers(site, state)
        advice += _on_anchors(site, state) if state.carrier_found else ()
    return sorted(advice, key=lambda each: each.severity != "problem")


def radio_lines(site: Site, state: ExtractorState) -> list[Line]:
    """The lines that are not followed, at their radio frequencies. The DC spike is left out."""
    if site.radio is None or state.view is None:
        return []
    # A carrier that has proved itself shows the error of the receiver's clock.
    error_hz = (state.carrier_error_hz or 0) if _has_tags(state) else 0
    centre_hz = site.radio.carrier_hz - state.carriers[0].expected_hz - error_hz
    return [
        replace(line, hz=centre_hz + line.hz)
        for line in state.view.lines
        if line.has_tags or abs(line.hz) * state.window_s > 1
    ]


def on_lines(site: Site, lines: Sequence[Line], carrier_db: float | None) -> Iterator[Advice]:
    """Names the lines that may be the transmitter. `carrier_db` is None if that is not heard."""
    if site.radio is None:
        return
    lit_hz = sorted({_setting_hz(line.hz) for line in lines if line.has_tags})
    if lit_hz:
        where = " and ".join(f"{hz / 1e6:g}" for hz in lit_hz)
        if carrier_db is None:
            first_hz, *others_hz = lit_hz
            text = (
                f"The carrier is at {where} MHz, with the tags round it, and not at "
                f"{site.radio.carrier_hz / 1e6:g} MHz. Set carrier_hz = {_toml(first_hz)}"
                f"{f' and {_other_carriers(others_hz)}' if others_hz else ''} under [radio]."
            )
            yield Advice("carrier_elsewhere", "problem", text)
        else:
            setting = _other_carriers([*site.radio.other_carriers_hz, *lit_hz])
            text = f"The tags are heard round {where} MHz too. To use that, set {setting}."
            yield Advice("other_carrier", "note", text)
        return
    least_db = -float("inf") if carrier_db is None else carrier_db - RIVAL_DB
    strongest = sorted(lines, key=lambda line: -line.power_db)
    for line in [line for line in strongest if line.power_db > least_db][:NAMED_LINES]:
        text = (
            f"A line of {line.power_db:.0f} dBFS is at {line.hz / 1e6:.3f} MHz, "
            f"{(line.hz - site.radio.carrier_hz) / 1e3:+,.0f} kHz from carrier_hz, with no anchor "
            f"round it. If it is your transmitter, set carrier_hz = {_toml(_setting_hz(line.hz))}."
        )
        yield Advice("other_line", "note", text)


def on_swap(site: Site, state: ExtractorState) -> Iterator[Advice]:
    if state.swapped and site.radio:
        mirror_hz = site.radio.carrier_hz - 2 * state.carriers[0].expected_hz
        text = (
            "I and Q are swapped: the carrier lies on the wrong side of the centre. That is "
            f"undone. If the transmitter really is near {mirror_hz / 1e6:.2f} MHz, correct "
            "carrier_hz, or positions will be poor."
        )
        yield Advice("swapped_iq", "note", text)


def _has_tags(state: ExtractorState) -> bool:
    unplaced = state.view.unplaced if state.view else ()
    return state.carrier_found and (bool(unplaced) or any(each.heard for each in state.anchors))


def _setting_hz(hz: float) -> float:
    channel_hz = CHANNEL_STEP_HZ * round(hz / CHANNEL_STEP_HZ)
    return channel_hz if abs(hz - channel_hz) < USUAL_PPM * 1e-6 * hz else round(hz, -3)


def _toml(hz: float) -> str:
    return f"{hz / 1e6:.9g}e6"


def _other_carriers(carriers_hz: Sequence[float]) -> str:
    return f"other_carriers_hz = [{', '.join(map(_toml, carriers_hz))}]"


def _on_level(state: ExtractorState) -> Iterator[Advice]:
    if state.peak_db is None:
        text = "The samples are all zero or missing. Check the radio, or the recording's format."
        yield Advice("silence", "problem", text)
    elif state.clipping > CLIPPING_SHARE:
        text = f"The receiver is clipping ({state.clipping:.1%} of samples): lower the gain."
        yield Advice("clipping", "problem", text)
    elif -HEADROOM_DB < state.peak_db <= UNSCALED_DB:
        text = "There is little headroom. Lower the gain by 6 dB, or it will clip as you move."
        yield Advice("headroom", "note", text)
    elif state.peak_db < QUIET_DB:
        text = f"The signal peaks at {state.peak_db:.0f} dBFS. Raise the gain to hear weaker tags."
        yield Advice("quiet", "note", text)


def _on_carriers(site: Site, state: ExtractorState) -> Iterator[Advice]:
    if site.radio is None or state.peak_db is None:
        return
    if not state.carrier_found:
        text = (
            f"No carrier is heard near {site.radio.carrier_hz / 1e6:g} MHz. Check that the "
            "transmitter is on, that the antenna is connected, and the site's carrier_hz."
        )
        yield Advice("no_carrier", "problem", text)
        return
    yield from on_swap(site, state)
    for hz, carrier in zip(site.radio.carriers_hz, state.carriers, strict=True):
        if not carrier.in_band:
            text = f"The carrier at {hz / 1e6:g} MHz is outside the sampled band. Raise the rate."
            yield Advice("out_of_band", "note", text)
        elif carrier.power_db is None:
            text = f"The carrier at {hz / 1e6:g} MHz is not heard. It may be out of range, or off."
            yield Advice("carrier_unheard", "note", text)
    if (ppm := abs(state.carrier_error_hz or 0) / site.radio.carrier_hz * 1e6) > FAR_OFF_PPM:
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
