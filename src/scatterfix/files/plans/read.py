"""Reads a plan in any format.

The parsers are native code, and a small file can ask them for hours of work or gigabytes. So each
plan is read by a child process, `python -m scatterfix.files.plans`, with limits on both.
"""

import pickle
import re
import subprocess
import sys
from importlib.util import find_spec
from typing import NamedTuple

from scatterfix.errors import InputError
from scatterfix.files.plans.picture import MAX_PLAN_BYTES, Options, PlanPicture, picture_format

MAX_SECONDS = 30
MAX_MEMORY_BYTES = 2 * 2**30
_HEAD_BYTES = 65536  # an SVG's root element may follow a long comment


class Format(NamedTuple):
    name: str
    signature: bytes  # a pattern for the start of the file
    reader: str  # a module of this package
    library: str = "PIL"


FORMATS = (
    Format("HEIC", rb"....ftyp(hei[cxms]|hev[cx]|m[is]f1)", "photo", "pillow_heif"),
    Format("picture", rb"GIF8[79]a|II\*\0|MM\0\*|BM....\0\0\0\0", "photo"),
    Format("DXF", rb"AutoCAD Binary DXF|(\xef\xbb\xbf)?\s*(999|0\s+SECTION)\s", "dxf", "ezdxf"),
    Format("PDF", rb".{0,1024}%PDF-", "pdf", "pypdfium2"),
    Format("SVG", rb"\x1f\x8b|.{0,3}\s*\0?(?=<).*?<\0?(\w+:)?s\0?v\0?g", "svg", "resvg_py"),
)
_ROS_MAP = Format("map", b"", "ros_map")


def read_plan(data: bytes, *, page: int = 1, map_yaml: str | None = None) -> PlanPicture:
    """The plan in a file's bytes. Raises InputError for one that is broken or past a limit."""
    if len(data) > MAX_PLAN_BYTES:
        raise InputError(f"The plan is larger than {MAX_PLAN_BYTES // 2**20} MB. Save it smaller.")
    format = _format_of(data) if map_yaml is None else _ROS_MAP
    if find_spec(format.library) is None:
        raise InputError(
            f"Reading {format.name} needs an extra. In scatterfix's folder, run: "
            'pip install ".[plans]"'
        )
    simplify = "Export only the floor that you need, or export it as PNG."
    try:
        child = subprocess.run(
            [sys.executable, "-P", "-m", __package__],
            input=pickle.dumps((format, data, Options(page, map_yaml))),
            capture_output=True,
            timeout=MAX_SECONDS,
        )
    except subprocess.TimeoutExpired:
        raise InputError(
            f"The {format.name} takes over {MAX_SECONDS} s to draw. {simplify}"
        ) from None
    if child.returncode != 0:
        raise InputError(
            f"The {format.name} is damaged, or needs over {MAX_MEMORY_BYTES // 2**30} GB of "
            f"memory to draw. {simplify}"
        )
    answer: PlanPicture | InputError = pickle.loads(child.stdout)
    if isinstance(answer, InputError):
        raise answer
    return answer


def _format_of(data: bytes) -> Format:
    if picture_format(data):
        return Format("picture", b"", "photo")
    for format in FORMATS:
        if re.match(format.signature, data[:_HEAD_BYTES], re.S):
            return format
    if re.match(rb"P[25]\s", data):
        raise InputError("This is a ROS map's picture. Choose it together with its YAML file.")
    if re.match(rb"AC10\d\d", data):
        raise InputError("This is a DWG drawing. Save it as DXF or PDF in your CAD program.")
    raise InputError(
        "This is not a PNG, JPEG, WebP, HEIC, PDF, SVG or DXF file. Export the plan as one of them."
    )
