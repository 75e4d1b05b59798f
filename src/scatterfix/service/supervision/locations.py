"""Where a service's site file and data directory are, and the site file of a first start."""

import os
import zlib
from pathlib import Path

from scatterfix.examples import example_names, example_path
from scatterfix.output import atomic_output

_STARTER = """\
name = "New site"

[radio]
carrier_hz = 866.3e6

[area]
outline = [[0.0, 0.0], [4.0, 0.0], [4.0, 3.0], [0.0, 3.0]]
"""


def locate(site: Path, data_dir: Path | None) -> tuple[Path, Path]:
    """The site file and the data directory. An example is a copy that can be edited."""
    if data_dir is None:
        # The checksum keeps apart two files of one name, such as `site.toml`.
        name = f"{site.stem[:40]}-{zlib.crc32(os.fsencode(site.resolve())):08x}"
        data_dir = state_dir(site.name if is_example(site) else name)
    return copy_example(site.name, data_dir) if is_example(site) else site, data_dir


def is_example(site: Path) -> bool:
    return str(site) in example_names() and not site.is_file()


def copy_example(name: str, data_dir: Path) -> Path:
    """The example's file in the data directory, with any earlier edits."""
    site = data_dir / ("site.toml" if name == "demo" else f"{name}.toml")
    data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
    start_site(site, example_path(name).read_text(encoding="utf-8"))
    return site


def state_dir(name: str) -> Path:
    """The default data directory of this name."""
    state = os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state"
    return Path(state, "scatterfix", name)


def start_site(path: Path, text: str = _STARTER) -> None:
    """Write a site file unless there is one."""
    if not path.exists():
        with atomic_output(path) as file:
            file.write(text)
