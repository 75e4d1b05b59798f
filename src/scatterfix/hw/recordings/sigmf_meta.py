"""SigMF metadata: the fields that replay needs, and where each capture lies in file and in time."""

import json
import logging
from datetime import UTC, datetime
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from scatterfix.errors import InputError
from scatterfix.hw.limits import MAX_FREQUENCY_HZ, MAX_GAPS_S
from scatterfix.hw.recordings.recording import Span

log = logging.getLogger(__name__)

MAX_META_BYTES = 64 << 20
# Timestamps come from the host's clock, so a smaller step between captures is only jitter.
CLOCK_JITTER_S = 0.05

Count = Annotated[int, Field(ge=0, lt=2**63)]


class _Object(BaseModel):
    model_config = ConfigDict(alias_generator=lambda name: f"core:{name}", allow_inf_nan=False)


class Global(_Object):
    datatype: str
    version: str = "1.0.0"
    sample_rate: float | None = None
    num_channels: int = 1
    dataset: str | None = None
    offset: Count = 0
    trailing_bytes: Count = 0


class Capture(_Object):
    sample_start: Count = 0
    global_index: Count | None = None
    header_bytes: Count = 0
    frequency: Annotated[float, Field(ge=0, le=MAX_FREQUENCY_HZ)] | None = None
    datetime: Any = None

    @property
    def time(self) -> float | None:
        """Unix time. Recorders spell it in many ways, and the samples are good without it."""
        try:
            moment = datetime.fromisoformat(self.datetime)
            return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
        except (TypeError, ValueError):
            return None


class Metadata(BaseModel):
    globals: Global = Field(alias="global")
    captures: list[Capture] = []


def parse_metadata(name: str, data: bytes) -> Metadata:
    """The metadata, with at least one capture, and the captures in order."""
    if len(data) > MAX_META_BYTES:
        raise InputError(f"{name}: is over {MAX_META_BYTES >> 20} MB. Remove its annotations.")
    if not data.strip():
        raise InputError(f"{name}: is empty. Copy the recording again.")
    try:
        # Only free text can hold a letter of some legacy code page, and none of that is used.
        text = data.decode(json.detect_encoding(data), errors="replace")
        meta = Metadata.model_validate(json.loads(text, strict=False))
    except ValidationError as error:
        first = error.errors()[0]
        place = " > ".join(map(str, first["loc"])) or "the top level"
        cause = "should be a JSON object" if first["type"] == "model_type" else first["msg"].lower()
        raise InputError(f"{name}: {place}: {cause}. Correct the SigMF metadata.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{name}: is not valid JSON ({error}). Correct or copy it again."
        ) from None
    if meta.globals.version.lstrip("v").partition(".")[0] not in ("0", "1"):
        raise InputError(
            f"{name}: core:version is {meta.globals.version!r}, and this scatterfix reads SigMF 1. "
            "Upgrade scatterfix."
        )
    meta.captures = sorted(meta.captures, key=lambda capture: capture.sample_start) or [Capture()]
    return meta


def lay_out(
    name: str, meta: Metadata, data_bytes: int, sample_bytes: int, rate_hz: float
) -> list[tuple[Span, float | None]]:
    """Each capture's span of the data, with its centre frequency."""
    captures = meta.captures
    # The standard counts sample_start from core:offset in one place, and from the file in another.
    origin = meta.globals.offset if captures[0].sample_start >= meta.globals.offset else 0
    starts = [0, *(capture.sample_start - origin for capture in captures[1:])]
    end_byte = data_bytes - meta.globals.trailing_bytes
    spans: list[tuple[Span, float | None]] = []
    headers, gaps, centre_hz = 0, 0, None
    for number, (capture, start) in enumerate(zip(captures, starts, strict=True)):
        headers += capture.header_bytes
        byte = headers + start * sample_bytes
        count, spare = divmod(max(end_byte - byte, 0), sample_bytes)
        if byte > end_byte and number:
            log.warning("%s: the data ends before capture %d. Reading what is there.", name, number)
            break
        if number + 1 < len(starts) and starts[number + 1] - start <= count:
            count = starts[number + 1] - start
        elif spare and count:
            raise InputError(
                f"{name}: the data ends in the middle of a sample, so it is truncated or is not "
                f"{meta.globals.datatype}. Copy it again, or keep its whole samples with "
                f"`truncate -s -{spare}` on the data file."
            )
        gaps += _gap(captures[number - 1], capture, rate_hz) if number else 0
        if gaps > MAX_GAPS_S * rate_hz:
            raise InputError(
                f"{name}: captures > {number}: gaps add up to over {MAX_GAPS_S / 3600:g} hours. "
                "Correct its core:global_index or core:datetime, or split the recording."
            )
        centre_hz = capture.frequency or centre_hz
        spans.append((Span(byte, count, start + gaps), centre_hz))
    return spans


def _gap(before: Capture, after: Capture, rate_hz: float) -> int:
    """Samples that were lost between two captures."""
    stored = after.sample_start - before.sample_start
    if after.global_index is not None:
        first = before.sample_start if before.global_index is None else before.global_index
        return max(after.global_index - first - stored, 0)
    if before.time is None or after.time is None:
        return 0
    gap_s = after.time - before.time - stored / rate_hz
    whole_seconds = before.time.is_integer() and after.time.is_integer()
    return round(gap_s * rate_hz) if gap_s >= (1.0 if whole_seconds else CLOCK_JITTER_S) else 0
