"""Floor plan pictures. An upload waits in the data directory until its site is saved."""

import hashlib
import io
import re
import warnings
from collections import deque
from pathlib import Path
from typing import NamedTuple

from PIL import Image, UnidentifiedImageError

from scatterfix.errors import InputError
from scatterfix.output import atomic_output
from scatterfix.service.api.access import MAX_IMAGE_BYTES
from scatterfix.site import Site

MAX_PIXELS = 50_000_000  # a phone's browser gives up on more
KEPT = 8  # uploads that are not saved yet, and replaced pictures that undo can bring back
_FORMATS = ["PNG", "JPEG", "WEBP"]  # no SVG, which can hold scripts
_UPLOAD = re.compile(r"plan-[0-9a-f]{12}\.(png|jpeg|webp)")
_TOO_LARGE = f"The picture has over {MAX_PIXELS // 10**6} million pixels. Scale it down."


class Picture(NamedTuple):
    data: bytes
    media_type: str


class Pictures:
    def __init__(self, beside_site: Path, uploads: Path) -> None:
        self._beside_site, self._uploads = beside_site, uploads
        self._replaced: deque[str] = deque(maxlen=KEPT)

    def add(self, data: bytes) -> str:
        """The name for a site to use. It comes from the contents, so it overwrites nothing."""
        name = f"plan-{hashlib.sha256(data).hexdigest()[:12]}.{_kind(data, decode=True)}"
        self._uploads.mkdir(exist_ok=True)
        with atomic_output(self._uploads / name, binary=True) as file:
            file.write(data)
        by_age = sorted(self._uploads.glob("plan-*"), key=lambda path: path.stat().st_mtime_ns)
        for old in by_age[:-KEPT]:
            old.unlink()
        return name

    def settle(self, site: Site, before: Site) -> None:
        """Put the picture of a site that is being saved beside its file."""
        name, old = _name(site), _name(before)
        if name == old:
            return
        if name and not (self._beside_site / name).exists():
            if (picture := self.read(name, before)) is None:
                raise InputError(f"The picture {name} is no longer here. Load it again.")
            with atomic_output(self._beside_site / name, binary=True) as file:
                file.write(picture.data)
        if old:
            self._replaced.append(old)

    def read(self, name: str, site: Site) -> Picture | None:
        """Gives out nothing but pictures, and only those that were uploaded or were the site's."""
        if not (_UPLOAD.fullmatch(name) or name == _name(site) or name in self._replaced):
            return None
        for path in (self._beside_site / name, self._uploads / name):
            try:
                if path.is_file() and path.stat().st_size <= MAX_IMAGE_BYTES:
                    data = path.read_bytes()
                    return Picture(data, f"image/{_kind(data, decode=False)}")
            except (OSError, InputError):
                continue
        return None


def _name(site: Site) -> str | None:
    return site.image.file if site.image else None


def _kind(data: bytes, decode: bool) -> str:
    """`png`, `jpeg` or `webp`."""
    try:
        with warnings.catch_warnings(action="ignore"):  # of sizes that are refused below
            image = Image.open(io.BytesIO(data), formats=_FORMATS)
        is_small = image.width * image.height <= MAX_PIXELS
        if is_small and decode:
            image.load()
    except Image.DecompressionBombError:
        is_small = False
    except UnidentifiedImageError:
        raise InputError(
            "This is not a PNG, JPEG or WebP picture. Export a PDF, SVG or CAD drawing as PNG."
        ) from None
    except (OSError, SyntaxError, ValueError):
        raise InputError("The picture is damaged or cut short. Export it again.") from None
    if not is_small:
        raise InputError(_TOO_LARGE)
    return "jpeg" if image.format == "MPO" else str(image.format).lower()  # MPO: a phone's JPEG
