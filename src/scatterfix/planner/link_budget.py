"""Will it reach? Each tag's signal-to-noise ratio and range, and where a receiver would clip."""

from dataclasses import dataclass

import numpy as np

from scatterfix.arrays import Floats
from scatterfix.planner.floors import FloorGrid
from scatterfix.planner.propagation import DEFAULT_RECEIVER, TYPICAL_SHIFT_HZ, Propagation
from scatterfix.site import Site
from scatterfix.site.model import Anchor

NEARBY_M = 10.0  # a tag's SNR is the median over the floor this near to it
LEAST_SNR_DB = 10.0  # at the end of a tag's range; below this, fades often take it under the noise
OVERLOAD_DBM = -10.0  # an estimate of what an SDR's first amplifier bears, whatever the gain
PEAK_DB = 3.0  # of a fading carrier, over its median
_RANGES_M = np.geomspace(0.1, 200, 400)


@dataclass(frozen=True)
class TagBudget:
    id: str
    carrier_dbm: float  # at the tag, from the transmitter that is strongest there
    snr_db: float  # of one sideband in one frame: the median within 10 m of the tag
    range_m: float  # straight ahead and with no wall between, until the SNR is 10 dB


@dataclass(frozen=True)
class LinkBudget:
    receiver: str
    tags: list[TagBudget]  # in the site's order
    clip_dbm: float  # the carrier that overloads the receiver, with its gain set for this site
    clip_radii_m: list[float]  # round each of the site's transmitters
    clipped: dict[str | None, Floats]  # by floor, the (M, 2) centres of the cells where it clips
    clipped_share: float  # of the area


def link_budget(site: Site, receiver: str = DEFAULT_RECEIVER) -> LinkBudget:
    """`receiver` is rtl-sdr, pluto or usrp."""
    model = Propagation(site, receiver)
    clip_dbm = min(10 * float(np.log10(model.full_scale_mw)), OVERLOAD_DBM) - PEAK_DB
    tags, clipped = dict[str, TagBudget](), {}
    for floor in model.floors:
        tags |= {tag.id: tag for tag in _tags(model, floor, site.on_floor(floor.name).anchors)}
        carrier_mw = model.carriers_mw(floor, floor.at_receiver_height(floor.cells)).sum(axis=1)
        clipped[floor.name] = floor.cells[10 * np.log10(carrier_mw) > clip_dbm]
    clipped_m2 = sum(len(clipped[floor.name]) * floor.cell_m**2 for floor in model.floors)
    return LinkBudget(
        receiver,
        [tags[anchor.id] for anchor in site.anchors],
        clip_dbm,
        [
            float(model.wavelength_m / (4 * np.pi) * 10 ** ((each.power_dbm - clip_dbm) / 20))
            for each in site.all_transmitters
        ],
        clipped,
        clipped_m2 / sum(len(floor.cells) * floor.cell_m**2 for floor in model.floors),
    )


def _tags(model: Propagation, floor: FloorGrid, anchors: list[Anchor]) -> list[TagBudget]:
    budgets = []
    for anchor, place in zip(anchors, floor.anchors[:, None], strict=True):
        apart_m = np.linalg.norm(floor.cells - place[:, :2], axis=1)
        nearby = floor.cells[apart_m <= max(NEARBY_M, apart_m.min())]
        paths = model.paths(floor, place, nearby)
        lit_mw, carrier_mw = model.lighting(floor, place, nearby)
        shift_hz = anchor.shift_hz or TYPICAL_SHIFT_HZ
        snr = np.median(model.snr(lit_mw * (paths.direct + paths.echoes), carrier_mw, shift_hz))
        ahead = model.snr(lit_mw * model.gain_ahead(_RANGES_M), np.median(carrier_mw), shift_hz)
        range_m = _RANGES_M[10 * np.log10(ahead) >= LEAST_SNR_DB].max(initial=0.0)
        lit_dbm, snr_db = 10 * np.log10([lit_mw[0], snr])
        budgets.append(TagBudget(anchor.id, float(lit_dbm), float(snr_db), float(range_m)))
    return budgets
