"""An SVG, drawn by resvg. No browser ever sees it, and resvg runs no scripts.

resvg would load a picture that the SVG links to on this disk, so links are removed first.
"""

import gzip
import io
import re
import zlib
from xml.etree import ElementTree

import resvg_py

from scatterfix.errors import InputError
from scatterfix.files.plans.picture import LONGEST_SIDE_PX, Options, PlanPicture, font_file

MAX_SVG_BYTES = 32 * 2**20  # unpacked
_FONT = "DejaVu Sans"
_INSIDE_THE_FILE = re.compile(r"\s*(#|data:image/(png|jpe?g|gif|webp)[;,])")


def read(data: bytes, options: Options) -> PlanPicture:
    root = _parsed(data)
    for element in root.iter():
        for name, target in list(element.attrib.items()):
            if name.rpartition("}")[2] == "href" and not _INSIDE_THE_FILE.match(target):
                del element.attrib[name]
    try:
        picture = resvg_py.svg_to_bytes(
            ElementTree.tostring(root, encoding="unicode"),
            background="white",
            width=LONGEST_SIDE_PX,  # it fits these and keeps its shape
            height=LONGEST_SIDE_PX,
            dpi=96,
            font_files=[font_file()],
            font_family=_FONT,
            serif_family=_FONT,
            sans_serif_family=_FONT,
        )
    except (ValueError, RecursionError) as error:
        raise InputError(f"The SVG cannot be drawn: {error}. Export it as PDF or PNG.") from None
    return PlanPicture(bytes(picture))


def _parsed(data: bytes) -> ElementTree.Element:
    """Expat loads no external entity, and stops those that expand without bound."""
    try:
        if data.startswith(b"\x1f\x8b"):  # .svgz
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_SVG_BYTES + 1)
        if len(data) > MAX_SVG_BYTES:
            raise InputError(
                f"The SVG is larger than {MAX_SVG_BYTES // 2**20} MB. Export it as PNG."
            )
        return ElementTree.fromstring(data.lstrip())
    except InputError:
        raise
    except (
        ElementTree.ParseError,
        OSError,
        EOFError,
        ValueError,
        LookupError,
        zlib.error,
    ) as error:
        raise InputError(f"The SVG is damaged: {error}. Export it again.") from None
