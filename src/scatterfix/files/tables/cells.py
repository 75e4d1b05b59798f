"""How people and spreadsheets spell a number, a date and a time of day."""

import math
import re
import unicodedata
from contextlib import suppress
from datetime import datetime

_MISSING = {"", "-", "--", "nan", "-nan", "na", "n/a", "#n/a", "null", "none"}
_DASHES = str.maketrans("−–—", "---")
_NUMBER = re.compile(
    r"(?P<sign>[-+(]?) ?(?P<digits>[\d.,][\d.,' ]*?)(?P<exponent>e[-+]?\d+)?(?P<after>[-)]?)"
    r" ?(?:db|dbm|dbfs|s|m)?",
    re.ASCII,
)
_IN_DOUBT = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")  # is 1,234 a thousand and more, or one and a bit?
_LONE_DIGIT = re.compile(r"(?<=[- T])(\d)(?=[- T:])")  # a month, day or hour with no zero before it
_TIME_OF_DAY = re.compile(r"(\d\d?):([0-5]\d):([0-5]\d|60)(?:[.,](\d+)|:(\d{3}))? ?([ap]m|z|utc)?")
_GROUPED = re.compile(r"\d*|[1-9]\d{0,2}([.,' ])\d{3}(\1\d{3})*")


class AmbiguousNumberError(ValueError):
    """A number's one mark could part its decimals or its thousands."""


def clean(text: str) -> str:
    """Text without the differences that nobody can see."""
    return unicodedata.normalize("NFC", text).strip().strip("\0\x1a\ufeff\u200b")


def _plain(cell: str) -> str:
    return unicodedata.normalize("NFKC", clean(cell)).translate(_DASHES).lower()


def decimal_mark(cell: str) -> str | None:
    """The point or comma before the decimals, if the cell leaves no doubt about which it is."""
    match = _NUMBER.fullmatch(_plain(cell))
    return _mark_of(match["digits"]) if match else None


def _mark_of(digits: str) -> str | None:
    marks: list[str] = re.findall(r"[.,]", digits)
    if not marks or _IN_DOUBT.fullmatch(digits):
        return None
    if marks.count(marks[-1]) == 1:
        return marks[-1]
    return "," if marks[-1] == "." else "."


def number(cell: str, mark: str | None) -> float:
    """A cell's value: NaN when it is missing, infinite when it is a spreadsheet's error.

    `mark` is the decimal mark that the rest of the file uses, or None if that is unknown.
    """
    text = _plain(cell)
    if text in _MISSING:
        return math.nan
    if text.startswith("#") or text.lstrip("+-") in ("inf", "infinity", "∞"):
        return math.inf
    match = _NUMBER.fullmatch(text)
    if not match or match["sign"] + match["after"] not in ("", "+", "-", "()"):
        raise ValueError(cell)
    digits = match["digits"]
    mark = _mark_of(digits) or mark
    if mark is None and _IN_DOUBT.fullmatch(digits):
        raise AmbiguousNumberError(cell)
    whole, _, decimals = digits.partition(mark or ".")
    if not _GROUPED.fullmatch(whole):
        raise ValueError(cell)
    value = float(f"{re.sub('[^0-9]', '', whole)}.{decimals}{match['exponent'] or ''}")
    return value if match["sign"] + match["after"] in ("", "+") else -value


def is_date(cell: str) -> bool:
    """Whether a cell is meant as a date or a time of day, in any spelling."""
    return bool(re.search(r"\d[:/]\d|\d-\d\d-\d|^\d\d?\.\d\d?\.\d{4}|^\d{8}T", cell))


def date(cell: str) -> datetime:
    """An ISO 8601 date, also with slashes or `UTC`, or 31.3.2025, where the day is always first.

    01/02/2025 is refused, since either number may be the day.
    """
    if cell[4:5] == "-":
        with suppress(ValueError):  # the usual spelling needs none of the slow steps below
            return datetime.fromisoformat(cell)
    text = re.sub(r" ?(UTC|GMT|Z)$", "Z", clean(cell).upper())
    if not is_date(text):
        raise ValueError(cell)
    text = re.sub(r"^(\d\d?)\.(\d\d?)\.(\d{4})\b", r"\3-\2-\1", text.replace("/", "-"))
    return datetime.fromisoformat(_LONE_DIGIT.sub(r"0\1", text))


def time_of_day(cell: str) -> float:
    """Seconds since midnight, from `14:05:09.25` or `2:05:09 PM`. NaN when it is missing.

    14:05 is refused, since it may be hours and minutes, or minutes and seconds.
    """
    if not (text := _plain(cell)):
        return math.nan
    if not (match := _TIME_OF_DAY.fullmatch(text)):
        raise ValueError(cell)
    hours, minutes, seconds = map(int, match.group(1, 2, 3))
    if match[6] in ("am", "pm"):
        hours = hours % 12 + 12 * (match[6] == "pm")
    return 3600 * hours + 60 * minutes + seconds + float(f"0.{match[4] or match[5] or 0}")
