"""Chooses places and carriers for a number of transmitters.

A transmitter should be near the tags, but a strong carrier on the floor also forces the receiver's
gain down. So the aim is the tags' signal-to-noise ratio, with the most weight on the weakest.
"""

import math

import numpy as np

from scatterfix.arrays import Floats
from scatterfix.errors import InputError
from scatterfix.planner.floors import FloorGrid
from scatterfix.planner.link_budget import OVERLOAD_DBM, PEAK_DB
from scatterfix.planner.propagation import DEFAULT_RECEIVER, GAIN_PERCENTILE, Propagation
from scatterfix.site import Site
from scatterfix.site.model import Radio, Transmitter
from scatterfix.site.shared_shifts import separation_points

MAX_PLACED = 32
SPOTS = 150  # about as many places are tried in the whole building
CELLS = 600  # and this many receivers' places looked at
HEIGHT_M = 2.4  # over people's heads
SERVED_M = 4.0  # a tag's SNR is judged at this range
PASSES = 3
# EN 302 208 allows 2 W on these four, which one receiver covers at 2.4 MS/s.
EUROPEAN_CHANNELS_HZ = (865.7e6, 866.3e6, 866.9e6, 867.5e6)
CHANNEL_STEP_HZ = 600e3


def place_transmitters(
    site: Site, count: int, *, keep: bool = False, receiver: str = DEFAULT_RECEIVER
) -> Site:
    """The site with `count` transmitters, and with a carrier for each as far as four go.

    With `keep`, its own stay and count towards the total. New ones are as strong as its first,
    or weaker where that would overload a receiver. A site with no anchors is lit all over.
    """
    if not 1 <= count <= MAX_PLACED:
        raise InputError(f"the planner places from 1 to {MAX_PLACED} transmitters, not {count}.")
    if site.radio is None:
        raise InputError(
            f"site {site.name!r} has no carrier. Add [radio] with carrier_hz = 866.3e6."
        )
    fixed = site.all_transmitters if keep else []
    if count < len(fixed):
        raise InputError(f"site {site.name!r} has {len(fixed)} transmitters already. Ask for more.")
    if count == len(fixed):
        return site
    model = Propagation(site, receiver)
    like = model.transmitters[0]
    candidates = [
        Transmitter(floor=floor.name, x=x, y=y, z=HEIGHT_M, power_dbm=like.power_dbm)
        for floor in model.floors
        for x, y in floor.spots(max(SPOTS // len(model.floors), count)).tolist()
    ]
    placed = _best(model, fixed + candidates, len(fixed), count)
    placed[len(fixed) :] = [_below_overload(model, each) for each in placed[len(fixed) :]]
    radio = _with_carriers(site.radio, count)
    if count > len(radio.carriers_hz):
        placed = _with_shared_carriers(site, placed, radio.carriers_hz)
    single = count == 1 and not site.transmitters
    tables = {
        "transmitter": placed[0] if single else None,
        "transmitters": [] if single else placed,
    }
    return site.model_copy(update={"radio": radio, **tables})


def _best(
    model: Propagation, options: list[Transmitter], fixed: int, count: int
) -> list[Transmitter]:
    """The first `fixed` options and the best of the rest: added one by one, then moved in turn."""
    samples = [
        floor.at_receiver_height(floor.sample(max(CELLS // len(model.floors), 60)))
        for floor in model.floors
    ]
    pairs = list(zip(model.floors, samples, strict=True))
    at_cells = [model.carriers_mw(floor, cells, options) for floor, cells in pairs]
    at_tags = np.vstack([model.carriers_mw(f, _tags(f, cells), options) for f, cells in pairs])
    gain = model.gain_ahead(np.array(SERVED_M))

    def costs(chosen: list[int]) -> Floats:
        """For each option as one more: the tags' mean of 1 / √SNR."""
        totals = (cells[:, chosen].sum(axis=1)[:, None] + cells for cells in at_cells)
        bright_mw = np.max(
            [np.percentile(each, GAIN_PERCENTILE, axis=0) for each in totals], axis=0
        )
        lit_mw = np.maximum(at_tags[:, chosen].max(axis=1, initial=0)[:, None], at_tags)
        snr = model.snr(lit_mw * gain, lit_mw, full_scale_mw=model.full_scale_for(bright_mw))
        return np.asarray(np.mean(snr**-0.5, axis=0))

    chosen = list(range(fixed))
    for _ in range((count - fixed) * (1 + PASSES)):
        if len(chosen) == count:
            del chosen[fixed]
        cost = costs(chosen)
        cost[chosen] = np.inf
        if np.isinf(cost.min()):
            raise InputError(f"the walls have no room for {count} transmitters. Ask for fewer.")
        chosen.append(int(cost.argmin()))
    return [options[i] for i in sorted(chosen)]


def _below_overload(model: Propagation, transmitter: Transmitter) -> Transmitter:
    """Turning it down costs no SNR, since the receiver's gain can then go up as much."""
    brightest_mw = max(
        model.carriers_mw(floor, floor.at_receiver_height(floor.cells), [transmitter]).max()
        for floor in model.floors
    )
    over_db = max(10 * float(np.log10(brightest_mw)) + PEAK_DB - OVERLOAD_DBM, 0.0)
    return transmitter.model_copy(update={"power_dbm": transmitter.power_dbm - math.ceil(over_db)})


def _tags(floor: FloorGrid, cells: Floats) -> Floats:
    return floor.mounted(floor.anchors)[0] if len(floor.anchors) else cells


def _with_carriers(radio: Radio, count: int) -> Radio:
    """Adds the channels nearest to the first carrier, until there is one for each transmitter."""
    first_hz = radio.carrier_hz
    channels = [first_hz + CHANNEL_STEP_HZ * step for step in (-1, 0, 1, 2)]
    channels = list(EUROPEAN_CHANNELS_HZ) if first_hz in EUROPEAN_CHANNELS_HZ else channels
    free = sorted(set(channels) - set(radio.carriers_hz), key=lambda hz: (abs(hz - first_hz), hz))
    more = free[: max(min(count, len(channels)) - len(radio.carriers_hz), 0)]
    return radio.model_copy(update={"other_carriers_hz": radio.other_carriers_hz + more})


def _with_shared_carriers(
    site: Site, transmitters: list[Transmitter], carriers_hz: tuple[float, ...]
) -> list[Transmitter]:
    """Each that names no carrier takes the one whose other transmitters are furthest off."""
    points = separation_points(site, transmitters)
    used = [each.carrier_hz for each in transmitters]
    for i in [i for i, hz in enumerate(used) if hz is None]:
        apart_m = np.linalg.norm(points - points[i], axis=1)
        nearest_m = [apart_m[[hz == own for own in used]].min(initial=np.inf) for hz in carriers_hz]
        used[i] = carriers_hz[int(np.argmax(nearest_m))]
    pairs = zip(transmitters, used, strict=True)
    return [each.model_copy(update={"carrier_hz": hz}) for each, hz in pairs]
