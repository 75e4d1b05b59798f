"""Puts TOML's and pydantic's complaints in a user's words."""

import difflib
import re
import tomllib
from collections.abc import Iterator
from typing import Any, get_args

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from scatterfix.site.checks import Place, Problem
from scatterfix.site.model import Section, Site
from scatterfix.text import quoted

_RULES = {
    "float_type": "must be a number",
    "float_parsing": "must be a number, with a decimal point and no unit",
    "finite_number": "must be a finite number",
    "string_type": "must be text in quotes",
    "string_unicode": "must be valid Unicode",
    "list_type": "must be a list in [brackets]",
    "greater_than": "must be more than {gt:g}",
    "greater_than_equal": "must be at least {ge:g}",
    "less_than_equal": "must be at most {le:g}",
    "literal_error": "must be {expected}",
    "too_short": "must have at least {min_length} entries",
    "too_long": "is limited to {max_length:,} entries",
    "model_type": "must be a table of keys and values",
    "value_error": "{error}",
}
_SYNTAX_HINTS = [
    (r"=\s*-?\d+,\d", "Write numbers with a decimal point and no commas."),
    (r"[“”‘’„]", 'Use straight quotes (").'),
    (r'"[^"]*\\', "Leave out the backslashes, or put the text in 'single quotes'."),
    (r"[^\S \t]", "Replace the no-break space with an ordinary one."),
    (r"^\s*```", "Delete that line."),
    (r"=\s*−", "Use an ordinary minus sign (-)."),
    (r"=\s*-?[\d.]+\s*[a-df-zA-DF-Z]", "Write the number with no unit, as in 866.3e6."),
    (r"=\s*-?\.\d", "Put a zero before the decimal point."),
    (r"=\s*[^\W\d]", 'Put text in quotes, as in id = "BD2".'),
    (r"=\s*$", "Give the key a value."),
    (
        r"^\s*\[(anchors|walls|zones|control_points|floors|stairs)\]",
        "Give each entry [[double brackets]].",
    ),
    (r"^[^=\[#]+$", "Start a title or a remark with #."),
]
_LENGTHS = ("x", "y", "z", "outline", "receiver_height_m", "elevation_m")
_OTHER_WORDS = {
    "frequency": "carrier_hz",
    "tags": "anchors",
    "beacons": "anchors",
    "lat": "latitude",
    "lon": "longitude",
    "polygon": "outline",
    "pictures": "images",
    "levels": "floors",
    "lifts": "stairs",
}


def syntax_problem(error: tomllib.TOMLDecodeError, text: str) -> tuple[int, str]:
    """The line, and what is wrong on it."""
    lines = text.rstrip("\n").split("\n")
    cause, _, where = str(error).rpartition(" (at ")
    found = re.match(r"line (\d+)", where)
    number = min(int(found[1]), len(lines)) if found else len(lines)
    line = lines[number - 1][:1000]
    hint = "Check its quotes, commas and brackets." if found else "The file may be cut off."
    hint = next((own for pattern, own in _SYNTAX_HINTS if re.search(pattern, line)), hint)
    if not found and not text.endswith("\n") and "=" not in line:
        hint = "The file may be cut off."
    if "overwrite" in cause:
        hint = "Give each key once, and start each anchor with [[anchors]]."
    return number, f"{quoted(line.strip())} is not valid TOML ({cause}). {hint}"


def value_problem(error: ValidationError) -> Problem:
    """The first complaint. A misspelt key goes before the missing key that it causes."""
    details = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
    place = details["loc"]
    if details["type"] == "extra_forbidden":
        return Problem(place, _unknown_key(place))
    if place == ("area",) and details["input"] is None:
        return Problem((), "area is missing. Add an [area] table with an outline, or [[floors]].")
    if place == ("units",):
        return Problem(place, 'lengths must be in metres. Convert them, and write units = "m".')
    if details["type"] == "missing":
        return Problem(place[:-1], f"{place[-1]} is missing. Add `{place[-1]} = ...`.")
    if place in (("transmitter",), ("image",)) and isinstance(details["input"], list):
        return Problem(
            place, f"write [{place[0]}] for one, or [[{place[0]}s]] for each of several."
        )
    if details["type"] == "list_type" and len(place) == 1:
        return Problem(place, f"start each entry with [[{place[0]}]], in double brackets.")
    return Problem(place, _broken_rule(details))


def _broken_rule(details: ErrorDetails) -> str:
    template = _RULES.get(details["type"])
    rule = template.format(**details.get("ctx", {})) if template else details["msg"]
    value = details["input"]
    if isinstance(value, list | dict) and len(value) > 4:
        return f"it {rule}, but has {len(value):,} entries."
    key, advice = [part for part in ("", *details["loc"]) if isinstance(part, str)][-1], ""
    if "than" in details["type"] and key.endswith("_hz"):
        advice = " Give it in hertz: 866.3 MHz is 866.3e6, and 6.5 kHz is 6500."
    elif "than" in details["type"] and key in _LENGTHS:
        advice = " Are all lengths in metres?"
    shown = quoted(value) if isinstance(value, str) else repr(value)[:60]
    return f"it {rule}, but is {shown}.{advice}"


def _unknown_key(place: Place) -> str:
    *parents, key = (part for part in place if isinstance(part, str))
    tables = dict(_tables())
    table = parents[-1] if parents else ""
    known = list(tables[table].model_fields)
    homes = [name for name, model in tables.items() if key in model.model_fields]
    if 0 < len(homes) <= 2 or key == "carrier_hz":  # [[floors]] repeats the keys of [area]
        usual = min(homes, key=len)
        home = f"under [{usual}]" if usual else "at the top of the file"
        return f"unknown key here. Move it: it belongs {home}."
    word = _OTHER_WORDS.get(key, key[:50])
    nearest = difflib.get_close_matches(word, known, n=1, cutoff=0)[0]
    return f"unknown key. Did you mean {nearest}? The keys here are {', '.join(known)}."


def _tables() -> Iterator[tuple[str, type[Section]]]:
    yield "", Site
    for name, field in Site.model_fields.items():
        for kind in (field.annotation, *get_args(field.annotation)):
            if isinstance(kind, type(Section)) and issubclass(kind, Section):
                yield name, kind


def describe(place: Place, data: Any) -> str:
    """A place in words, such as `anchors entry 3 ('BD4'), shift_hz`."""
    words = ""
    for part in place:
        try:
            data = data[part]
        except (LookupError, TypeError):
            data = None
        if isinstance(part, str):
            words += f", {part if part.isidentifier() and len(part) < 40 else quoted(part)}"
            continue
        label = data.get("id", data.get("name")) if isinstance(data, dict) else None
        words += f" entry {part + 1}" + (f" ({quoted(str(label))})" if label else "")
    return words.removeprefix(", ")
