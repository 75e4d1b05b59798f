"""Indoor positioning for software-defined radio, from passive backscatter tags.

>>> site = scatterfix.load_site("corridor.toml")
>>> track = scatterfix.track(site, "walk.sigmf-meta")
>>> scatterfix.evaluate(track, "walk.truth.csv").median_m
"""

from importlib import import_module
from typing import TYPE_CHECKING

from scatterfix.errors import InputError

if TYPE_CHECKING:
    from scatterfix.library import (
        Score,
        Site,
        Track,
        calibrate,
        evaluate,
        extract,
        load_site,
        save_site,
        track,
    )
    from scatterfix.planner import Plan, plan

__all__ = [
    "InputError",
    "Plan",
    "Score",
    "Site",
    "Track",
    "calibrate",
    "evaluate",
    "extract",
    "load_site",
    "plan",
    "save_site",
    "track",
]


def __getattr__(name: str) -> object:
    # Imported on first use, so that the command starts quickly and each library stands alone.
    if name in __all__:
        home = "planner" if name in ("Plan", "plan") else "library"
        return getattr(import_module(f"scatterfix.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
