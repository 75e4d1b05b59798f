"""A TOML text cut at its table headers, to find a key's line and to move an entry whole."""

import re
from dataclasses import dataclass

from scatterfix.site.checks import Place

_HEADER = re.compile(r"""[ \t]*\[\[?[ \t]*["']?([A-Za-z_][\w-]*)["']?[ \t]*\]\]?[ \t]*(#.*)?$""")


@dataclass(frozen=True)
class Block:
    """One table with the comments that touch it. The file's top keys are the table with no name."""

    name: str
    gap: str  # what stands before it and belongs to no table: empty lines, free-standing comments
    text: str
    line: int = 0  # on which `text` begins

    def with_header(self, name: str, header: str) -> "Block":
        """The same table under another name, such as `floors` with the header `[[floors]]`."""
        text = re.sub(r"(?m)^([ \t]*)\[\[?[^]]*\]\]?", rf"\1{header}", self.text, count=1)
        return Block(name, self.gap, text, self.line)


def blocks_of(text: str) -> list[Block]:
    """The blocks, which joined give the text again. The last is only the gap at the file's end."""
    lines = [f"{line}\n" for line in text.removesuffix("\n").split("\n")]
    headers = [(i, m[1].lower()) for i, line in enumerate(lines) if (m := _HEADER.match(line))]
    blocks = []
    name, gap_from, start = "", 0, 0
    for header, next_name in [*headers, (len(lines), "")]:
        next_start = header
        while next_name and next_start > start and _is_comment(lines[next_start - 1]):
            next_start -= 1
        end = next_start
        while end > start and (_is_comment(lines[end - 1]) or lines[end - 1].isspace()):
            end -= 1
        while end < next_start and _is_comment(lines[end]):
            end += 1
        gap, body = "".join(lines[gap_from:start]), "".join(lines[start:end])
        blocks.append(Block(name, gap, body, start + 1))
        name, gap_from, start = next_name, end, next_start
    return [*blocks, Block("", "".join(lines[gap_from:]), "")]


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith("#")


def line_of(place: Place, text: str) -> int | None:
    """The line of a place's key, or else of its table's header."""
    if not place:
        return None
    blocks = blocks_of(text)
    tables = [block for block in blocks if block.name == place[0]]
    index = place[1] if len(place) > 1 and isinstance(place[1], int) else 0
    block, keys = (tables[index], place[1:]) if index < len(tables) else (blocks[0], place)
    key = next((part for part in keys if isinstance(part, str)), None)
    assignment = re.compile(rf"""\s*["']?{re.escape(key or "")}["']?\s*[=.]""", re.IGNORECASE)
    for pattern in assignment, _HEADER:
        for number, line in enumerate(block.text.split("\n"), block.line):
            if pattern.match(line):
                return number
    return None
