"""Finds the firmware's sources, in a checkout or where a wheel has installed them."""

from importlib.metadata import files
from pathlib import Path

from scatterfix.errors import InputError

_IN_CHECKOUT = Path(__file__).parents[3] / "firmware"


def firmware_source(board: str, name: str) -> str:
    path = _IN_CHECKOUT / board / name
    if not path.is_file():
        installed = (each for each in files("scatterfix") or () if each.parts[-2:] == (board, name))
        path = next((Path(str(each.locate())) for each in installed), path)
    if not path.is_file():
        raise InputError(f"this install lacks firmware/{board}/{name}. Install scatterfix again.")
    return path.read_text("utf-8")
