"""Finds the anchors' powers in a table: a row for each reading, or a column for each anchor."""

import logging
import re
from collections.abc import Sequence

import numpy as np

from scatterfix.arrays import Bools, Floats, Ints
from scatterfix.errors import InputError
from scatterfix.files.tables.cells import clean
from scatterfix.files.tables.columns import Column
from scatterfix.files.tables.names import name_and_unit, synonyms
from scatterfix.files.tables.reader import Table
from scatterfix.output import csv_text
from scatterfix.text import listed, quoted

log = logging.getLogger(__name__)

POWER_LIMIT_DB = 200  # either way from zero
# Loggers write 0 or 127 for "unknown". A log whose scale is positive anyway keeps such values.
PLACEHOLDER_ABOVE_MEDIAN_DB = 40
NEGATIVE_SCALE_DB = -10  # a scale that has no reading between this and zero never reaches zero
_HEX_ADDRESS = re.compile(r"(0x)?([0-9a-f]{2}[-:. ]?){6,}")  # a MAC address or an EPC


def powers_in(
    table: Table, anchor_ids: Sequence[str], keys: Sequence[str], flip: bool = False
) -> tuple[Ints, Ints, Floats]:
    """Each reading's row, anchor and power (NaN if empty or impossible), from either form.

    `keys` are the columns that say when or where a reading was taken. `flip` changes the sign.
    """
    if "anchor" in table and "power_db" in table:
        row, anchor, power_db = _long_form(table, anchor_ids)
    else:
        row, anchor, power_db = _wide_form(table, anchor_ids, keys)
    return row, anchor, _without_impossible(-power_db if flip else power_db, table, row)


def _long_form(table: Table, anchor_ids: Sequence[str]) -> tuple[Ints, Ints, Floats]:
    names = _anchor_column(table, anchor_ids)
    anchor = _match(names.distinct, anchor_ids)[names.codes]
    if len(strangers := np.flatnonzero(anchor < 0)):
        others = listed(
            [names.distinct[code].strip() for code in np.unique(names.codes[strangers])]
        )
        if len(strangers) == len(anchor):
            raise InputError(
                f"{table.file}: its anchors ({others}) are not the site's ({listed(anchor_ids)}). "
                "Use the same ids in both, or pick another column with --column anchor=HEADING."
            )
        log.warning(
            "%s: skipped readings of anchors not in the site (%s): %d, the first on line %d",
            table.file,
            others,
            len(strangers),
            names.lines[strangers[0]],
        )
    row = np.flatnonzero(anchor >= 0)
    return row, anchor[row], table["power_db"].numbers()[row]


def _anchor_column(table: Table, anchor_ids: Sequence[str]) -> Column:
    """A log may have several, such as a row's `id` and a `mac`. The site's ids decide."""
    names = synonyms("anchor")
    columns = [each for each in table.columns if name_and_unit(each.heading)[0] in names]
    if "anchor" in table.chosen or len(columns) == 1:
        return table["anchor"]
    columns.sort(key=lambda each: names.index(name_and_unit(each.heading)[0]))
    known = [(_match(each.distinct, anchor_ids)[each.codes] >= 0).sum() for each in columns]
    return columns[0 if columns[0].heading.lower() == "anchor" else int(np.argmax(known))]


def _wide_form(
    table: Table, anchor_ids: Sequence[str], keys: Sequence[str]
) -> tuple[Ints, Ints, Floats]:
    taken = ["", *(table[key].heading for key in [*keys, "date"] if key in table)]
    columns = [column for column in table.columns if column.heading not in taken]
    headings = [column.heading for column in columns]
    anchor = _match(headings, anchor_ids)
    known = np.flatnonzero(anchor >= 0)
    place = f"{table.file}, line {table.header_line}"
    if not len(known):
        given = ", ".join(key for key in keys if key in table)
        raise InputError(
            f"{place}: the columns are {listed(taken[1:] + headings)}. Beside {given}, "
            f"it needs anchor and power_db, or a column for each anchor ({listed(anchor_ids)}). "
            "Rename them, or in a log pick them with --column anchor=HEADING and power_db=HEADING."
        )
    if (uses := np.bincount(anchor[known])).max() > 1:
        twice = quoted(anchor_ids[int(uses.argmax())])
        raise InputError(f"{place}: anchor {twice} has more than one column. Keep only one.")
    if strangers := [headings[i] for i in np.flatnonzero(anchor < 0)]:
        log.warning(
            "%s: skipped columns that are not anchors of the site (%s): %d",
            table.file,
            listed(strangers),
            len(strangers),
        )
    return (
        np.tile(np.arange(len(table)), len(known)),
        np.repeat(anchor[known], len(table)),
        np.concatenate([columns[i].numbers() for i in known]),
    )


def _match(names: Sequence[str], anchor_ids: Sequence[str]) -> Ints:
    """Each name's place in `anchor_ids`, or -1. A loose match must fit one anchor only."""
    exact = {clean(form): k for k, id_ in enumerate(anchor_ids) for form in (csv_text(id_), id_)}
    loose: dict[str, int] = {}
    for k, key in enumerate(map(_loosely, anchor_ids)):
        loose[key] = -1 if key in loose else k
    return np.array([exact.get(clean(name), loose.get(_loosely(name), -1)) for name in names], int)


def _loosely(name: str) -> str:
    """An id without its letter case, a unit, an address's colons, or a number's added zeros."""
    name = clean(name).casefold()
    if _HEX_ADDRESS.fullmatch(name):
        name = re.sub(r"^0x|[-:. ]", "", name)
    if (unit := name_and_unit(name)[1]).startswith("db"):
        name = name.rpartition(unit)[0].rstrip(" _([")
    digits = name.removesuffix(".0")
    return digits.lstrip("0") or "0" if digits.isdigit() else name


def _without_impossible(power_db: Floats, table: Table, row: Ints) -> Floats:
    possible: Bools = np.abs(power_db) < POWER_LIMIT_DB
    if possible.any():
        levels = np.unique(power_db[possible])  # since a placeholder may fill most of a sparse log
        if len(levels) > 2 and levels[0] >= 0 and levels[-1] < 1:
            raise InputError(
                f"{table.file}: every power is between 0 and 1, so they are not decibels. "
                "Convert each with 10 log10(power)."
            )
        possible &= power_db < _ceiling_db(levels)
    if len(impossible := np.flatnonzero(~possible & ~np.isnan(power_db))):
        log.warning(
            "%s: skipped impossible readings: %d, the first on line %d",
            table.file,
            len(impossible),
            table.columns[0].lines[row[impossible].min()],
        )
    return np.where(possible, power_db, np.nan)


def _ceiling_db(levels: Floats) -> float:
    """The lowest value that can only be a placeholder, from a log's distinct values."""
    negative = levels[levels < 0]
    if 2 * len(negative) >= len(levels) and negative[-1] < NEGATIVE_SCALE_DB:
        return 0.0
    return max(float(np.median(levels)) + PLACEHOLDER_ABOVE_MEDIAN_DB, 0.0)
