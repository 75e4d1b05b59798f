"""Writes a site back to its file, changing only what changed."""

from collections.abc import Iterator
from dataclasses import replace
from difflib import SequenceMatcher
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError

from scatterfix.errors import InputError
from scatterfix.output import ReadOnlyError, atomic_output, require_writable
from scatterfix.site.load import (
    MAX_SITE_BYTES,
    NewerSiteError,
    check_site,
    parse_site,
    parse_toml,
    unchecked_site,
)
from scatterfix.site.model import VERSION, Site
from scatterfix.site.toml_blocks import Block, blocks_of
from scatterfix.text import read_text

__all__ = ["ReadOnlyError", "save_site", "site_text"]

Data = dict[str, Any]

# An edited entry is the old one that still has one of these, tried in this order.
_MARKS_OF_IDENTITY = (
    ["id"],
    ["name"],
    ["x", "y"],
    ["shift_hz"],
    ["outline"],
    ["points"],
    ["latitude"],
    ["file"],
)
# The tables that have one entry, and the lists that stand in their place when there are more.
_LISTS = {"area": "floors", "transmitter": "transmitters", "image": "images"}
_CORNERS_ON_ONE_LINE = 6


def save_site(path: str | Path, site: Site, *, like: str = "") -> None:
    """Replace the file atomically, and keep what it held as `NAME.bak`.

    The comments and the layout are the file's own, or those of the text `like`.
    Raises ReadOnlyError if the file or its folder may not be written.
    """
    path = Path(path)
    require_writable(path)
    before = path.read_bytes() if path.is_file() else b""
    previous_text = read_text(path, MAX_SITE_BYTES) if before else ""
    text = site_text(site, like or previous_text, str(path))
    if text == previous_text:
        return
    if before:
        with atomic_output(path.with_name(f"{path.name}.bak"), binary=True) as file:
            file.write(before)
    with atomic_output(path) as file:
        file.write(text.replace("\n", "\r\n") if b"\r" in before else text)


def site_text(site: Site, previous_text: str = "", name: str = "site") -> str:
    """The site as TOML, with the comments and layout of `previous_text` if that is a site."""
    site = check_site(site.model_dump(), name)
    try:
        # A site that fails the checks, as one with clashing shifts does, has a layout all the same.
        previous = unchecked_site(parse_toml(previous_text, name), name)
        text = _edited(previous_text.replace("\r\n", "\n"), _data(previous), _data(site))
        if parse_site(text) == site:
            return text
    except NewerSiteError:
        raise
    except (InputError, TOMLKitError):
        pass  # there is no layout to keep, or one too odd to edit
    text = _edited(f"version = {VERSION}\n", {}, _data(site))
    parse_site(text, name)
    return text


def _data(site: Site) -> Data:
    return site.model_dump(mode="json", exclude_defaults=True)


def _edited(text: str, old: Data, new: Data) -> str:
    top, *blocks, end = blocks_of(text)
    in_top = {key.lower() for key in tomlkit.parse(top.text)} | {"name", "units"}
    old_top, new_top = ({key: data[key] for key in data if key in in_top} for data in (old, new))
    for one, many in _LISTS.items():
        blocks, old = _with_header_changed(blocks, one, many, old, new)
    for name in Site.model_fields:
        if name not in in_top and old.get(name) != new.get(name):
            blocks = _with_tables(blocks, name, old.get(name, []), new.get(name, []))
    top = replace(top, text=_updated(top, old_top, new_top))
    return "".join(block.gap + block.text for block in [top, *blocks, end])


def _with_header_changed(
    blocks: list[Block], one: str, many: str, old: Data, new: Data
) -> tuple[list[Block], Data]:
    """Turns `[area]` into the first of `[[floors]]`, or the only floor back, with its comments."""
    if one in old and many not in old and one not in new and many in new:
        before, after, header, entries = one, many, f"[[{many}]]", [old[one]]
    elif len(old.get(many, [])) == 1 and one not in old and many not in new and one in new:
        before, after, header, entries = many, one, f"[{one}]", old[many][0]
    else:
        return blocks, old
    blocks = [
        block.with_header(after, header) if block.name == before else block for block in blocks
    ]
    return blocks, {key: old[key] for key in old if key != before} | {after: entries}


def _with_tables(blocks: list[Block], name: str, old: Any, new: Any) -> list[Block]:
    """The blocks, with those of one name made anew. Tables move, and gaps stay in place."""
    header = f"[{name}]\n" if isinstance(new, dict) else f"[[{name}]]\n"
    slots = [i for i, block in enumerate(blocks) if block.name == name]
    olds, news = ([each] if isinstance(each, dict) else each for each in (old, new))
    origins = dict.fromkeys(range(len(olds)), 0) if isinstance(new, dict) else _origins(olds, news)
    texts = [
        _updated(blocks[slots[origins[i]]], olds[origins[i]], entry)
        if i in origins
        else _updated(Block(name, "", header), {}, entry)
        for i, entry in enumerate(news)
    ]
    blocks = list(blocks)
    for slot, text in zip(slots, texts + [""] * len(slots), strict=False):
        gap = blocks[slot].gap
        blocks[slot] = Block(name, gap if text or gap.strip() else "", text)
    after = slots[-1] + 1 if slots else len(blocks)
    blocks[after:after] = [Block(name, "\n", text) for text in texts[len(slots) :]]
    return blocks


def _origins(olds: list[Data], news: list[Data]) -> dict[int, int]:
    """For each new entry that was there before, its old index."""
    origins: dict[int, int] = {}

    def marks(entries: list[Data], keys: list[str], taken: set[int]) -> Iterator[tuple[str, int]]:
        for i, entry in enumerate(entries):
            if i not in taken and keys[0] in entry:
                yield repr([entry[key] for key in keys]), i

    for keys in _MARKS_OF_IDENTITY:
        free = dict(marks(olds, keys, set(origins.values())))
        for mark, i in marks(news, keys, set(origins)):
            if mark in free:
                origins[i] = free.pop(mark)
    # Walls, stairs and transmitters have no name: one that changed in its place has been dragged.
    for i, entry in enumerate(news[: len(olds)]):
        if not {"id", "name"} & entry.keys() and i not in origins and i not in origins.values():
            origins[i] = i
    return origins


def _updated(block: Block, old: Data, new: Data) -> str:
    if old == new:
        return block.text
    document = tomlkit.parse(block.text)
    table: Any = document[next(iter(document))] if block.name else document
    _update_table(table[0] if isinstance(table, list) else table, old, new)
    return document.as_string()


def _update_table(table: Any, old: Data, new: Data) -> None:
    spelling = {key.lower(): key for key in table}
    for key in old.keys() - new.keys():
        del table[spelling[key]]
    for key, value in new.items():
        _update_value(table, spelling.get(key, key), old.get(key), value)


def _update_value(holder: Any, key: str | int, old: Any, new: Any) -> None:
    if old == new:
        return
    if isinstance(old, dict):
        _update_table(holder[key], old, new)
    elif isinstance(old, list):
        _update_array(holder[key], old, new)
    else:
        holder[key] = _item(new)


def _update_array(array: Any, old: list[Any], new: list[Any]) -> None:
    while len(array) > len(old):  # a ring's repeated first corner, which would go out of date
        del array[-1]
    edits = SequenceMatcher(None, [*map(repr, old)], [*map(repr, new)]).get_opcodes()
    for _, start, stop, new_start, new_stop in reversed(edits):
        kept = min(stop - start, new_stop - new_start)
        for i in range(kept):
            _update_value(array, start + i, old[start + i], new[new_start + i])
        for i in reversed(range(start + kept, stop)):
            del array[i]
        for i in range(kept, new_stop - new_start):
            _insert(array, start + i, _item(new[new_start + i]))


def _insert(array: Any, index: int, item: Any) -> None:
    if index == 0 and len(array) and "\n" not in array.as_string():
        # tomlkit would leave no space after a new first item.
        array.insert(1, array[0])
        array[0] = item
    else:
        array.insert(index, item)


def _item(value: Any) -> Any:
    if isinstance(value, dict):
        table = tomlkit.inline_table()
        table.update({key: _item(each) for key, each in value.items()})
        return table
    if isinstance(value, list):
        array = tomlkit.array()
        array.extend(map(_item, value))
        return array.multiline(len(value) > _CORNERS_ON_ONE_LINE)
    if isinstance(value, float) and value.is_integer() and abs(value) >= 100:
        return int(value)  # frequencies read better so
    return value
