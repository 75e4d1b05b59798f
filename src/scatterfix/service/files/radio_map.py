"""Radio map files: JSON, as `RadioMap.to_dict` lays it out."""

import json
from pathlib import Path

from scatterfix.errors import InputError
from scatterfix.service.files.output import atomic_output
from scatterfix.service.files.text import read_text
from scatterfix.tracker import RadioMap

MAX_BYTES = 256 * 2**20


def load_radio_map(path: str | Path) -> RadioMap:
    text = read_text(Path(path), MAX_BYTES)
    try:
        return RadioMap.from_dict(json.loads(text))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{path} is no radio map ({error}). `calibrate` makes one.") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def save_radio_map(path: Path, radio_map: RadioMap) -> None:
    with atomic_output(path) as file:
        json.dump(radio_map.to_dict(), file, separators=(",", ":"))
