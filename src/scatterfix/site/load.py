"""Reads a site file, or says where it is wrong and how to put it right."""

import logging
import re
import tomllib
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from scatterfix.errors import InputError
from scatterfix.site import error_messages
from scatterfix.site.checks import Problem, problems, scale_warning
from scatterfix.site.model import VERSION, Site
from scatterfix.site.toml_blocks import line_of
from scatterfix.text import read_text

MAX_SITE_BYTES = 2_000_000
_NOT_SITES = (".csv", ".tsv", ".sigmf-meta", ".sigmf-data")  # as when arguments are swapped
MAX_KEY_PARTS = 8  # tomllib's time and memory grow as the square of a dotted key's length
_STRING_OR_COMMENT = re.compile(
    r'"""(?:[^"\\]|\\[\s\S]|"(?!""))*+"{0,5}|'
    r"'''(?:[^']|'(?!''))*+'{0,5}|"
    r'"(?:[^"\\\n]|\\.)*+"?|'
    r"'[^'\n]*+'?|#.*"
)
_LONG_KEY = re.compile(rf"(?:\.[ \t]*+[\w-]++[ \t]*+){{{MAX_KEY_PARTS}}}")

log = logging.getLogger(__name__)


class NewerSiteError(InputError):
    """The file was written for a later scatterfix, and must be neither read nor overwritten."""


def load_site(path: str | Path) -> Site:
    """The site in a file. Raises InputError, with the line and the fix, if it cannot be used.

    Logs a warning if its lengths seem not to be in metres.
    """
    site = read_site(path)
    if warning := scale_warning(site):
        log.warning("%s: %s", path, warning)
    return site


def read_site(path: str | Path) -> Site:
    """As `load_site`, for callers that show the warning in their own way."""
    if str(path).lower().endswith(_NOT_SITES):
        raise InputError(f"{path}: this is not a site file. Give the site's .toml file first.")
    return parse_site(read_text(path, MAX_SITE_BYTES), str(path))


def parse_site(text: str, name: str = "site") -> Site:
    """The site in a TOML text. `name` stands for the file in error messages."""
    return check_site(parse_toml(text, name), name, text)


def parse_toml(text: str, name: str) -> Any:
    """The plain data in a site file's text, with its keys in lower case."""
    _refuse_long_keys(text, name)
    try:
        data = _lower_keys(tomllib.loads(text), name)
    except InputError:
        raise
    except tomllib.TOMLDecodeError as error:
        line, problem = error_messages.syntax_problem(error, text)
        raise InputError(f"{name}, line {line}: {problem}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{name}: a value is nested too deeply, or is far too long.") from None
    if not data:
        raise InputError(f"{name}: the file is empty. A site needs a name, [area] and [[anchors]].")
    return data


def _refuse_long_keys(text: str, name: str) -> None:
    bare = _STRING_OR_COMMENT.sub(lambda found: "_" + "\n" * found[0].count("\n"), text)
    if found := _LONG_KEY.search(bare):
        line = bare.count("\n", 0, found.start()) + 1
        raise InputError(
            f"{name}, line {line}: the limit is {MAX_KEY_PARTS} dotted parts in a key, and a site "
            "needs two at most. Delete the line, or start it with # if it is a remark."
        )


def check_site(data: Any, name: str = "site", text: str = "") -> Site:
    """The site in plain data, as from JSON. Given its TOML `text`, errors name a line."""
    site = unchecked_site(data, name, text)
    if problem := next(problems(site), None):
        raise _refusal(problem, data, name, text)
    return site


def unchecked_site(data: Any, name: str, text: str = "") -> Site:
    """A site whose values are each fine alone, but may not fit together."""
    version = data.get("version") if isinstance(data, dict) else None
    if isinstance(version, int) and version > VERSION:
        raise NewerSiteError(
            f"{name}: this is a version {version} site file, and this scatterfix reads version "
            f"{VERSION}. Upgrade scatterfix."
        )
    try:
        return Site.model_validate(data)
    except ValidationError as error:
        raise _refusal(error_messages.value_problem(error), data, name, text) from None


def _refusal(problem: Problem, data: Any, name: str, text: str) -> InputError:
    line = line_of(problem.place, text)
    parts = f"{name}, line {line}" if line else name, error_messages.describe(problem.place, data)
    return InputError(": ".join(filter(None, [*parts, problem.text])))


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
