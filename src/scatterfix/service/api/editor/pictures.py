"""Floor plan pictures. An upload waits in the data directory until its site is saved."""

import hashlib
import re
from collections import deque
from pathlib import Path
from typing import NamedTuple

from scatterfix.errors import InputError
from scatterfix.files.plans import MAX_PLAN_BYTES, picture_format
from scatterfix.output import atomic_output
from scatterfix.site import Site
from scatterfix.site.model import MAX_FLOORS

KEPT = MAX_FLOORS  # uploads that are not saved yet, and replaced pictures that undo can bring back
KEPT_BYTES = 4 * MAX_PLAN_BYTES  # of those uploads together
_UPLOAD = re.compile(r"plan-[0-9a-f]{12}\.(png|jpeg|webp)")


class Picture(NamedTuple):
    data: bytes
    media_type: str


class PictureStore:
    def __init__(self, beside_site: Path, uploads: Path) -> None:
        self._beside_site, self._uploads = beside_site, uploads
        self._replaced: deque[str] = deque(maxlen=KEPT)

    def add(self, data: bytes) -> str:
        """The name for a site to use. It comes from the contents, so it overwrites nothing."""
        name = f"plan-{hashlib.sha256(data).hexdigest()[:12]}.{picture_format(data)}"
        self._uploads.mkdir(exist_ok=True)
        with atomic_output(self._uploads / name, binary=True) as file:
            file.write(data)
        others = [path for path in self._uploads.glob("plan-*") if path.name != name]
        total_bytes = len(data)
        for count, path in enumerate(sorted(others, key=lambda p: -p.stat().st_mtime_ns), 2):
            total_bytes += path.stat().st_size
            if count > KEPT or total_bytes > KEPT_BYTES:
                path.unlink()
        return name

    def copy_beside_site(self, site: Site, before: Site) -> None:
        """Put the new pictures of a site that is being saved beside its file."""
        for name in _names(site) - _names(before):
            if not (self._beside_site / name).exists():
                if (picture := self.read(name, before)) is None:
                    raise InputError(f"The picture {name} is no longer here. Load it again.")
                with atomic_output(self._beside_site / name, binary=True) as file:
                    file.write(picture.data)
        self._replaced.extend(_names(before) - _names(site))

    def read(self, name: str, site: Site) -> Picture | None:
        """Gives out nothing but pictures, and only those that were uploaded or were the site's."""
        if not (_UPLOAD.fullmatch(name) or name in _names(site) or name in self._replaced):
            return None
        for path in (self._beside_site / name, self._uploads / name):
            try:
                if path.is_file() and path.stat().st_size <= MAX_PLAN_BYTES:
                    data = path.read_bytes()
                    if format := picture_format(data):
                        return Picture(data, f"image/{format}")
            except OSError:
                continue
        return None


def _names(site: Site) -> set[str]:
    return {image.file for image in site.all_images}
