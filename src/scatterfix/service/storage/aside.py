"""Moving an unusable file out of the way, so that nothing overwrites it."""

from collections.abc import Iterable
from itertools import count
from pathlib import Path


def set_aside(path: Path, companions: Iterable[str] = ()) -> Path:
    """Rename `a.json` to the first free `a.aside-N.json`, and return that.

    `companions` are endings of files that belong with it, such as SQLite's `-wal`.
    """
    names = (path.with_suffix(f".aside-{n}{path.suffix}") for n in count(1))
    target = next(name for name in names if not name.exists())
    for ending in (*companions, ""):
        source = Path(f"{path}{ending}")
        if source.exists():
            source.rename(f"{target}{ending}")
    return target
