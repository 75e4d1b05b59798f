"""Reads a site to plan in, and saves the plan with that site's comments."""

from contextlib import suppress
from pathlib import Path

import tomlkit
from tomlkit.exceptions import TOMLKitError

from scatterfix.errors import InputError
from scatterfix.site import Site, load_site, parse_site
from scatterfix.site.load import MAX_SITE_BYTES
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
            with suppress(InputError, TOMLKitError, LookupError, TypeError, RecursionError):
                document = tomlkit.parse(text)
                for number, anchor in enumerate(document["anchors"], 1):
                    anchor["shift_hz"] = number * _APART_HZ
                return parse_site(document.as_string()), document.as_string(), False
        raise


def save_plan(path: Path, site: Site, source: Path, source_text: str) -> None:
    """Replaces nothing but a site file, and keeps a copy of that."""
    if path.is_file() and path.stat().st_size and not path.samefile(source):
        try:
            load_site(path)
        except InputError:
            raise InputError(f"{path}: exists, and is not a site. Choose another name.") from None
    save_site(path, site, like=source_text)
