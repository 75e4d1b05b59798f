"""Where a service's site file and data directory are, and the site file of a first start."""

import os
import zlib
from pathlib import Path

from scatterfix.examples import example_path
from scatterfix.output import atomic_output

DEMO = Path("demo")
_STARTER = """\
name = "New site"

[radio]
carrier_hz = 866.3e6

[area]
outline = [[0.0, 0.0], [4.0, 0.0], [4.0, 3.0], [0.0, 3.0]]
"""


def locate(site: Path, data_dir: Path | None) -> tuple[Path, Path]:
    """The site file and the data directory. The site `demo` is a copy that can be edited."""
    is_demo = site == DEMO and not site.is_file()
    if data_dir is None:
        # The checksum keeps apart two files of one name, such as `site.toml`.
        name = f"{site.stem[:40]}-{zlib.crc32(os.fsencode(site.resolve())):08x}"
        data_dir = state_dir("demo" if is_demo else name)
    if is_demo:
        site = data_dir / "site.toml"
        data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        start_site(site, example_path("demo").read_text(encoding="utf-8"))
    return site, data_dir


def state_dir(name: str) -> Path:
    """The default data directory of this name."""
    state = os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state"
    return Path(state, "scatterfix", name)


def start_site(path: Path, text: str = _STARTER) -> None:
    """Write a site file unless there is one."""
    if not path.exists():
        with atomic_output(path) as file:
            file.write(text)
