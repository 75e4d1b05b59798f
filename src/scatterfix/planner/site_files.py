"""Reads a site to plan in, and saves the plan with that site's comments."""

from contextlib import suppress
from pathlib import Path

from scatterfix.errors import InputError
from scatterfix.site import Site, check_site, parse_site
from scatterfix.site.load import MAX_SITE_BYTES, parse_toml, read_site
from scatterfix.site.save import save_site
from scatterfix.text import read_text

_APART_HZ = 1000


def read_draft(path: Path, *, new_shifts: bool) -> tuple[Site, str, bool]:
    """The site, its text, and whether it is as written.

    Shifts that are too close to load may be the very reason for asking for new ones. With
    `new_shifts` they give way to stand-ins.
    """
    text = read_text(path, MAX_SITE_BYTES)
    try:
        return parse_site(text, str(path)), text, True
    except InputError:
        if new_shifts:
            with suppress(InputError, LookupError, TypeError):
                data = parse_toml(text, str(path))
                for number, anchor in enumerate(data["anchors"], 1):
                    anchor["shift_hz"] = number * _APART_HZ
                return check_site(data), text, False
        raise


def is_same_file(path: Path | None, source: Path) -> bool:
    return path is not None and path.is_file() and source.is_file() and path.samefile(source)


def save_plan(path: Path, site: Site, source: Path, source_text: str) -> None:
    """Replaces nothing but a site file, and keeps a copy of that."""
    if is_same_file(path, source):
        if read_text(path, MAX_SITE_BYTES) != source_text:
            raise InputError(f"{path}: it was changed during the planning. Run the command again.")
    elif path.is_file() and path.stat().st_size:
        try:
            read_site(path)
        except InputError:
            raise InputError(f"{path}: exists, and is not a site. Choose another name.") from None
    save_site(path, site, like=source_text)
