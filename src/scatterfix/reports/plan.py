"""What `plan` prints. Plans come by their labels, `now` and `planned`."""

import json
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from scatterfix.planner import ErrorMap, Plan
from scatterfix.planner.link_budget import LEAST_SNR_DB, NEARBY_M
from scatterfix.planner.propagation import AWAY_M
from scatterfix.reports.text_tables import aligned
from scatterfix.site.model import Anchor, Transmitter


def plan_text(plans: Mapping[str, Plan]) -> str:
    """Each plan's error, then the anchors, the transmitters and the warnings of the last."""
    *_, last = plans.values()
    errors = [["", "anchors", "median", "90% of the area"]]
    for label, plan in plans.items():
        errors.append(_error_row(label, len(plan.site.anchors), plan))
        errors += [
            _error_row(f"  {name}", len(plan.site.on_floor(name).anchors), floor)
            for name, floor in plan.errors.items()
            if len(plan.errors) > 1
        ]
    parts = [
        f"Expected error in {last.site.name}, by a model fitted to simulated walks among people:",
        aligned(errors),
        _anchors(last),
        f"snr_db is the median within {NEARBY_M:g} m, with the receiver {last.budget.receiver}. "
        f"range_m is how far ahead it stays over {LEAST_SNR_DB:g} dB.",
        _transmitters(last),
        "\n".join(f"warning: {warning}" for warning in last.warnings),
    ]
    return "\n\n".join(filter(None, parts))


def _error_row(label: str, count: int, errors: Plan | ErrorMap) -> list[str]:
    return [label, str(count), f"{errors.median_m:.2f} m", f"{errors.p90_m:.2f} m"]


def _anchors(plan: Plan) -> str:
    rows = [["id", *_place_header(plan), "shift_hz", "carrier_dbm", "snr_db", "range_m"]]
    for anchor, tag in zip(plan.site.anchors, plan.budget.tags, strict=True):
        shift = "-" if anchor.shift_hz is None else f"{anchor.shift_hz:g}"
        budget = (str(round(each)) for each in (tag.carrier_dbm, tag.snr_db, tag.range_m))
        rows.append([anchor.id, *_place(plan, anchor), shift, *budget])
    return aligned(rows)


def _transmitters(plan: Plan) -> str:
    site = plan.site
    if not site.all_transmitters:
        return (
            f"The site gives no transmitter, so one of 30 dBm is assumed, {AWAY_M:g} m outside it."
        )
    rows = [["transmitter", *_place_header(plan), "power_dbm", "MHz", "clips within"]]
    for i, each in enumerate(site.all_transmitters):
        carriers = [site.radio.carriers_hz[k] for k in site.channels_of(i)] if site.radio else []
        megahertz = " ".join(f"{hz / 1e6:g}" for hz in carriers) or "-"
        radius = f"{plan.budget.clip_radii_m[i]:.1f} m"
        rows.append([str(i + 1), *_place(plan, each), f"{each.power_dbm:g}", megahertz, radius])
    return aligned(rows)


def _place_header(plan: Plan) -> list[str]:
    return ["floor", "x", "y", "z"] if plan.site.floors else ["x", "y", "z"]


def _place(plan: Plan, entry: Anchor | Transmitter) -> list[str]:
    lengths = ["-" if m is None else f"{m:.2f}" for m in (entry.x, entry.y, entry.z)]
    floors = plan.site.floors
    return [str(entry.floor or floors[0].name), *lengths] if floors else lengths


def plan_json(plans: Mapping[str, Plan]) -> str:
    return json.dumps({label: _plain(plan) for label, plan in plans.items()})


def _plain(plan: Plan) -> dict[str, Any]:
    def figures(errors: Plan | ErrorMap) -> dict[str, float]:
        return {"median_m": round(errors.median_m, 3), "p90_m": round(errors.p90_m, 3)}

    budget = plan.budget
    return {
        **figures(plan),
        "floors": [{"name": name, **figures(errors)} for name, errors in plan.errors.items()],
        "anchors": [anchor.model_dump() for anchor in plan.site.anchors],
        "transmitters": [each.model_dump() for each in plan.site.all_transmitters],
        "link_budget": {
            "receiver": budget.receiver,
            "tags": [
                {
                    key: value if key == "id" else round(value, 1)
                    for key, value in asdict(tag).items()
                }
                for tag in budget.tags
            ],
            "clip_dbm": round(budget.clip_dbm, 1),
            "clip_radii_m": [round(radius_m, 2) for radius_m in budget.clip_radii_m],
            "clipped_share": round(budget.clipped_share, 3),
        },
        "warnings": plan.warnings,
    }
