"""The site in force under a broker: the one that an API process last put there."""

import logging
import zlib
from collections import deque
from contextlib import suppress
from pathlib import Path

from scatterfix.errors import InputError
from scatterfix.output import atomic_output
from scatterfix.site.load import MAX_SITE_BYTES, parse_site
from scatterfix.site.model import Site
from scatterfix.site.watch import SiteWatch
from scatterfix.text import read_text

log = logging.getLogger(__name__)


class BrokerSite(SiteWatch):
    """For a capture or a tracker, whose own file counts only until the broker has a site."""

    def __init__(self, path: Path, data_dir: Path, strict: bool = False) -> None:
        super().__init__(path, data_dir, strict)
        self._offered = deque[str](maxlen=1)
        self._follows_file = True

    def offer(self, text: str) -> None:
        self._offered.append(text)

    def changed(self) -> bool:
        if not self._offered:
            return self._follows_file and super().changed()
        text, old = self._offered.pop(), self.site
        try:
            self.site, self.problem = parse_site(text, "the broker's site"), None
        except InputError as error:
            self.problem = f"The last good site stays in force. {error}"
            log.warning("%s", self.problem)
            return False
        self._adopt(text, old)
        return self.site != old

    def _adopt(self, text: str, old: Site) -> None:
        if self._follows_file and self.site != old:
            log.info("The broker's site is used, and not %s.", self.path)
        self._follows_file = False


class SharedSiteFile(BrokerSite):
    """For an API process. An edit of its file goes to the broker, and the broker's comes to it."""

    def __init__(self, path: Path, data_dir: Path, strict: bool = False) -> None:
        super().__init__(path, data_dir, strict)
        with suppress(OSError):  # for the last good site
            (data_dir / "bus").mkdir(mode=0o700, parents=True, exist_ok=True)
        self._replaced = data_dir / "replaced-site.toml"
        self._note = data_dir / "shared-site.crc"  # of the file, when the broker last had its text
        self._checksum: str | None = None
        self._checked: Site | None = None
        with suppress(OSError, ValueError):
            self._checksum = self._note.read_text("ascii")

    def unshared_text(self, is_first: bool) -> tuple[str, bool] | None:
        if is_first or self.site is not self._checked:
            self._checked = self.site
            with suppress(InputError):
                text = read_text(self.path, MAX_SITE_BYTES)
                is_edit = self._checksum not in (None, _checksum_of(text))
                if is_edit or is_first:
                    parse_site(text)
                    return text, is_edit
        return None

    def mark_shared(self, text: str) -> None:
        self._checksum = _checksum_of(text)
        with suppress(InputError, OSError), atomic_output(self._note) as file:
            file.write(self._checksum)

    def _adopt(self, text: str, old: Site) -> None:
        """The file is replaced only if the broker has had its text. A read-only one is left."""
        with suppress(InputError, OSError):
            own = read_text(self.path, MAX_SITE_BYTES)
            if own != text and _checksum_of(own) == self._checksum:
                for path, contents in ((self._replaced, own), (self.path, text)):
                    with atomic_output(path) as file:
                        file.write(contents)
                self.mark_shared(text)
                message = "%s now has the site that was saved elsewhere. Its old text is in %s."
                log.info(message, self.path, self._replaced)


def _checksum_of(text: str) -> str:
    return f"{zlib.crc32(text.encode()):08x}"
