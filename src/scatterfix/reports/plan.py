"""What `plan` prints."""

import json
from collections.abc import Sequence
from dataclasses import dataclass

from scatterfix.planner import ErrorMap, error_map, shift_clashes
from scatterfix.reports.text_tables import aligned
from scatterfix.site import Site

FEWEST_ANCHORS = 3  # with fewer, every place has a mirror image


@dataclass(frozen=True)
class Forecast:
    label: str
    site: Site
    errors: ErrorMap

    @classmethod
    def of(cls, label: str, site: Site) -> "Forecast":
        return cls(label, site, error_map(site))

    @property
    def warnings(self) -> list[str]:
        anchors, said = self.site.anchors, []
        if len(anchors) < FEWEST_ANCHORS:
            said.append(f"With under {FEWEST_ANCHORS} anchors, far places look alike. Add some.")
        if missing := sum(anchor.shift_hz is None for anchor in anchors):
            said.append(
                f"IQ needs a shift for each anchor, and {missing} of {len(anchors)} have none. "
                "Choose them with --shifts --keep."
            )
        return said + shift_clashes(self.site)


def plan_text(forecasts: Sequence[Forecast]) -> str:
    """Each forecast's error, then the anchors and the warnings of the last."""
    last = forecasts[-1]
    errors = [["", "anchors", "median", "90% of the area"]] + [
        [f.label, str(len(f.site.anchors)), f"{f.errors.median_m:.2f} m", f"{f.errors.p90_m:.2f} m"]
        for f in forecasts
    ]
    anchors = [["id", "x", "y", "z", "shift_hz"]] + [
        [
            anchor.id,
            *("-" if m is None else f"{m:.2f}" for m in (anchor.x, anchor.y, anchor.z)),
            "-" if anchor.shift_hz is None else f"{anchor.shift_hz:g}",
        ]
        for anchor in last.site.anchors
    ]
    title = f"Expected error in {last.site.name}, by a model fitted to simulated walks:"
    warnings = "\n".join(f"warning: {warning}" for warning in last.warnings)
    return "\n\n".join(filter(None, [title, aligned(errors), aligned(anchors), warnings]))


def plan_json(forecasts: Sequence[Forecast]) -> str:
    return json.dumps(
        {
            forecast.label: {
                "median_m": round(forecast.errors.median_m, 3),
                "p90_m": round(forecast.errors.p90_m, 3),
                "anchors": [anchor.model_dump() for anchor in forecast.site.anchors],
                "warnings": forecast.warnings,
            }
            for forecast in forecasts
        }
    )
