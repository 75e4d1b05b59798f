"""A tracker's calibration as a JSON file."""

import json
from pathlib import Path

from scatterfix.errors import InputError
from scatterfix.service.files.text import read_text
from scatterfix.tracker import Calibration

MAX_CALIBRATION_BYTES = 50_000_000


def load_calibration(path: str | Path) -> Calibration:
    text = read_text(path, MAX_CALIBRATION_BYTES)
    try:
        return Calibration.from_dict(json.loads(text))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path}: this is not a calibration ({error}). Make one with --save-calibration."
        ) from None
