"""What a tracker has learnt, as JSON files: a calibration, or a radio map."""

import json
import logging
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any, TypeVar

from scatterfix.errors import InputError
from scatterfix.text import listed, read_text
from scatterfix.tracker import Calibration, Layout, RadioMap

log = logging.getLogger(__name__)

MAX_BYTES = 256 * 2**20
# Both kinds are JSON, and easily mixed up. Each has a key that the other lacks.
_MARKS = {"patches": ("a radio map", "--map"), "shared": ("a calibration", "--calibration")}

Learnt = TypeVar("Learnt")


def load_calibration(path: str | Path) -> Calibration:
    return _load(path, Calibration.from_dict, "a calibration", "--save-calibration")


def load_radio_map(path: str | Path, layout: Layout) -> RadioMap:
    """The map, with a warning if the site has changed since."""
    radio_map = _load(path, RadioMap.from_dict, "a radio map", "`scatterfix calibrate`")
    held = {layout.anchor_ids[k] for k in radio_map.anchors_in(layout)}
    if not held:
        raise InputError(
            f"{path}: this map is of another site: its carrier, or every anchor, differs. "
            "Make a new one with `scatterfix calibrate`."
        )
    if outdated := [name for name in layout.anchor_ids if name not in held]:
        log.warning("%s does not map these anchors where they now are: %s", path, listed(outdated))
    return radio_map


def write_radio_map(file: IO[str], radio_map: RadioMap) -> None:
    json.dump(radio_map.to_dict(), file, separators=(",", ":"))


def _load(path: str | Path, build: Callable[[Any], Learnt], kind: str, maker: str) -> Learnt:
    text = read_text(path, MAX_BYTES)
    try:
        data = json.loads(text)
        if isinstance(data, dict) and (mark := _MARKS.keys() & data.keys()):
            found, flag = _MARKS[min(mark)]
            if found != kind:
                raise InputError(f"this is {found}, not {kind}. Give it with {flag}.")
        return build(data)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: this is not {kind} ({error}). Make one with {maker}.") from None
