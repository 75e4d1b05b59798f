"""The site in force, which follows its file."""

import os
import time
import zlib
from contextlib import suppress
from pathlib import Path

from scatterfix.errors import InputError
from scatterfix.output import atomic_output
from scatterfix.site.checks import scale_warning
from scatterfix.site.load import read_site
from scatterfix.site.model import Site

CHECK_S = 0.2  # a change counts once it has stood this long, since editors write in steps


class SiteWatch:
    """A bad edit keeps the old site, also through a restart of the stage.

    `problem` then says why. Otherwise it holds the warning about the site's lengths, if any.
    """

    def __init__(self, path: Path, data_dir: Path, strict: bool = False) -> None:
        """Unless `strict`, a bad file is no error if the last good site is known."""
        self.path = path
        self.problem: str | None = None
        self._last_good = data_dir / "bus" / f"site-{zlib.crc32(os.fsencode(path.resolve()))}.json"
        self._loaded = self._seen = self._stamp()
        self._next_check_s = 0.0
        try:
            self.site = read_site(path)
            self.problem = scale_warning(self.site)
        except InputError as error:
            if strict:
                raise
            try:
                self.site = Site.model_validate_json(self._last_good.read_bytes())
            except (OSError, ValueError):
                raise error from None
            self._keep_old(error)

    def changed(self) -> bool:
        """Whether a new site has just come into force. Cheap enough to ask in any loop."""
        if time.monotonic() < self._next_check_s:
            return False
        self._next_check_s = time.monotonic() + CHECK_S
        before, self._seen = self._seen, self._stamp()
        return self._seen == before and self._seen != self._loaded and self.reload()

    def reload(self) -> bool:
        self._loaded = self._stamp()
        try:
            site = read_site(self.path)
        except InputError as error:
            self._keep_old(error)
            return False
        old, self.site, self.problem = self.site, site, scale_warning(site)
        return site != old

    def remember(self) -> None:
        """Keep a copy for stages that start while the file is bad."""
        with suppress(InputError, OSError), atomic_output(self._last_good) as file:
            file.write(self.site.model_dump_json(exclude_unset=True))

    def _keep_old(self, error: InputError) -> None:
        self.problem = f"The last good site stays in force. {error}"

    def _stamp(self) -> tuple[int, int, int] | None:
        try:
            found = self.path.stat()
        except OSError:
            return None
        return found.st_ino, found.st_ctime_ns, found.st_size


def same_world(one: Site, other: Site) -> bool:
    """Whether two sites differ only in what no signal and no fix depends on."""
    shown = {"name", "units", "zones", "control_points", "image", "images"}
    return one.model_dump(exclude=shown) == other.model_dump(exclude=shown)
