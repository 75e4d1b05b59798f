"""Reads a site file."""

import tomllib
from pathlib import Path

from scatterfix.service.site.model import Site


def parse_site(text: str, name: str = "site") -> Site:
    """The site in a TOML text. `name` stands for the file in error messages."""
    return Site.model_validate(tomllib.loads(text))


def load_site(path: str | Path) -> Site:
    return parse_site(Path(path).read_text(), str(path))
