"""Says what a radio map was learnt from, and how much of the site it covers."""

from collections.abc import Sequence

import numpy as np

from scatterfix.arrays import Floats
from scatterfix.text import listed
from scatterfix.tracker import Layout
from scatterfix.tracker.calibration.survey import WELL_MARKED, Survey
from scatterfix.tracker.propagation.path_loss import EXPLAINED
from scatterfix.tracker.propagation.radio_map import RadioMap, propagation_in

_SILENCE_S = 2.0
_MAPPED = 0.3  # of what the map explains at its best: about a metre from a walk


def summary(layout: Layout, radio_map: RadioMap, walks: Sequence[tuple[str, Survey]]) -> str:
    lines = [f"{name}: {_described(survey)}" for name, survey in walks]
    explained = _explained(layout, radio_map)
    lines.append(
        f"The map covers {(explained > _MAPPED * explained.max()).mean():.0%} of the area, "
        f"and {len(radio_map.patches)} of {len(layout.anchor_ids)} anchors."
    )
    if missing := [name for name in layout.anchor_ids if name not in radio_map.patches]:
        lines.append(f"Never heard clearly: {listed(missing)}. Walk past them, or check them.")
    return "\n".join(lines)


def _explained(layout: Layout, radio_map: RadioMap) -> Floats:
    """For cells all over the site, the most that the map explains of any anchor's shadowing."""
    propagation, floors = propagation_in(layout, radio_map), []
    building = propagation.building
    for floor in range(len(building.plans)):
        cells = building.grid(floor, building.raster(0.3, 5000).cell_m).centres
        shares = [propagation.terms(k, floor, cells)[:, EXPLAINED] for k in propagation.patches]
        floors.append(np.max([np.zeros(len(cells)), *shares], axis=0))
    return np.concatenate(floors)


def _described(survey: Survey) -> str:
    marked = np.array([seen.mark is not None for seen in survey.steps], dtype=int)
    waypoints = (np.diff(marked, prepend=0) > 0).sum()
    how = f"the tracker and {waypoints} marked places" if waypoints else "the tracker alone"
    how = "its truth" if survey.marked_share() >= WELL_MARKED else how
    seconds = _signal_s(np.array([seen.t for seen in survey.steps]))
    return f"{seconds:.0f} s of signal, placed by {how}"


def _signal_s(t: Floats) -> float:
    """The time that steps cover. A slow log has fewer steps, and a silence counts as one."""
    if not len(gaps_s := np.diff(t)):
        return 0.0
    usual_s = float(np.median(gaps_s))
    return float(np.where(gaps_s > max(_SILENCE_S, 2 * usual_s), usual_s, gaps_s).sum() + usual_s)
