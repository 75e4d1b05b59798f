"""Reads a site file, or says where it is wrong and how to put it right."""

import tomllib
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from scatterfix.errors import InputError
from scatterfix.site import error_messages as explain
from scatterfix.site.toml_blocks import line_of
from scatterfix.site.checks import problems
from scatterfix.site.model import VERSION, Site
from scatterfix.text import read_text

MAX_SITE_BYTES = 2_000_000
_NOT_SITES = (".csv", ".tsv", ".sigmf-meta", ".sigmf-data")  # as when arguments are swapped


class NewerSiteError(InputError):
    """The file was written for a later scatterfix, and must be neither read nor overwritten."""


def load_site(path: str | Path) -> Site:
    """The site in a file. Raises InputError, with the line and the fix, if it cannot be used."""
    if str(path).lower().endswith(_NOT_SITES):
        raise InputError(f"{path}: this is not a site file. Give the site's .toml file first.")
    return parse_site(read_text(path, MAX_SITE_BYTES), str(path))


def parse_site(text: str, name: str = "site") -> Site:
    """The site in a TOML text. `name` stands for the file in error messages."""
    try:
        data = _lower_keys(tomllib.loads(text), name)
    except InputError:
        raise
    except tomllib.TOMLDecodeError as error:
        line, problem = explain.syntax_problem(error, text)
        raise InputError(f"{name}, line {line}: {problem}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{name}: a value is nested too deeply, or is far too long.") from None
    if not data:
        raise InputError(f"{name}: the file is empty. A site needs a name, [area] and [[anchors]].")
    return check_site(data, name, text)


def check_site(data: Any, name: str = "site", text: str = "") -> Site:
    """The site in plain data, as from JSON. Given its TOML `text`, errors name a line."""
    version = data.get("version") if isinstance(data, dict) else None
    if isinstance(version, int) and version > VERSION:
        raise NewerSiteError(
            f"{name}: this is a version {version} site file, and this scatterfix reads version "
            f"{VERSION}. Upgrade scatterfix."
        )
    try:
        site = Site.model_validate(data)
    except ValidationError as error:
        problem = explain.value_problem(error)
    else:
        if (found := next(problems(site), None)) is None:
            return site
        problem = found
    line = line_of(problem.place, text)
    parts = f"{name}, line {line}" if line else name, explain.describe(problem.place, data)
    raise InputError(": ".join(filter(None, [*parts, problem.text])))


def _lower_keys(value: Any, name: str) -> Any:
    if isinstance(value, list):
        return [_lower_keys(item, name) for item in value]
    if not isinstance(value, dict):
        return value
    lowered = {key.lower(): _lower_keys(item, name) for key, item in value.items()}
    if len(lowered) < len(value):
        twice = next(key for key in value if key != key.lower())
        raise InputError(f"{name}: {twice!r} is given in two letter cases. Write it in lower case.")
    return lowered
