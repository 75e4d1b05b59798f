"""Two-channel WAV and RF64, with I on the left and Q on the right, as SDR programs save it.

The `wave` module reads neither floats nor RF64, and scipy's reader trusts the lengths in the
header, which are wrong whenever the recorder was killed or the file passed 4 GB.
"""

import logging
import struct
from collections.abc import Iterator
from typing import IO

import numpy as np

from scatterfix.errors import InputError
from scatterfix.hw.formats import Packed24, SampleFormat
from scatterfix.hw.limits import describe
from scatterfix.hw.recordings.containers import Member
from scatterfix.hw.recordings.names import NameFacts, facts_in_name
from scatterfix.hw.recordings.recording import Recording, Span
from scatterfix.hw.source import Tuning

log = logging.getLogger(__name__)

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_FORMATS = {
    (_PCM, 8): SampleFormat(np.dtype("u1")),
    (_PCM, 16): SampleFormat(np.dtype("<i2")),
    (_PCM, 24): Packed24(np.dtype("<i4")),
    (_PCM, 32): SampleFormat(np.dtype("<i4")),
    (_FLOAT, 32): SampleFormat(np.dtype("<f4")),
    (_FLOAT, 64): SampleFormat(np.dtype("<f8")),
}
_UNKNOWN_LENGTH = 0x7FFF0000  # from here up, a recorder's way to say that it is still writing
_MAX_CHUNKS = 1000  # real files have fewer than ten
_HEAD_BYTES = 40  # of a chunk: as far as the last field that is used


def open_wav(member: Member, tuning: Tuning) -> Recording:
    name, size = member.label, member.size
    with member.open() as file:
        riff = file.read(12)
        if riff[:4] not in (b"RIFF", b"RF64", b"BW64") or riff[8:] != b"WAVE":
            raise InputError(f"{name}: is not a WAV file. If it is bare samples, rename it.")
        heads = {}
        for kind, start, length in _chunks(file):
            heads[kind] = file.read(min(length, _HEAD_BYTES))
            if kind == b"data":
                if len(heads.get(b"ds64", b"")) >= 16:
                    (length,) = struct.unpack_from("<8xQ", heads[b"ds64"])
                if size - start < length < _UNKNOWN_LENGTH:
                    log.warning("%s: is shorter than its header says. Reading what is there.", name)
                if not _chunk_follows(file, start + length + length % 2, size):
                    length = size - start
                break
    if b"data" not in heads or len(heads.get(b"fmt ", b"")) < 16:
        raise InputError(f"{name}: its WAV header is cut short or damaged. Copy it again.")

    sample_format, rate_hz = _format(name, heads[b"fmt "])
    centre_hz = _auxi_centre_hz(heads.get(b"auxi", b"")) or facts_in_name(member.name).centre_hz
    count = length // sample_format.size
    facts = NameFacts(rate_hz=rate_hz, centre_hz=centre_hz)
    info = describe(name, *facts.overridden(tuning))
    return Recording(member, sample_format, [Span(start, count)], info)


def _chunks(file: IO[bytes]) -> Iterator[tuple[bytes, int, int]]:
    """Each chunk's kind, first byte and stated length, with the file at that byte."""
    for _ in range(_MAX_CHUNKS):
        header = file.read(8)
        if len(header) < 8:
            return
        start, length = file.tell(), int.from_bytes(header[4:], "little")
        yield header[:4], start, length
        file.seek(start + length)
        # A byte of padding should follow an odd length, but some programs leave it out.
        is_padded = length % 2 and not file.read(1).isalpha()
        file.seek(start + length + is_padded)


def _chunk_follows(file: IO[bytes], byte: int, size: int) -> bool:
    """Whether the samples really end at that byte, before a chunk of tags or the like."""
    if byte + 8 > size:
        return False
    file.seek(byte)
    kind, _, length = next(_chunks(file))
    return kind.rstrip().lstrip(b"_").isalnum() and byte + 8 + length <= size


def _format(name: str, chunk: bytes) -> tuple[SampleFormat, float]:
    code, channels, rate_hz, bits = struct.unpack_from("<HHI6xH", chunk)
    if code == _EXTENSIBLE:
        code = int.from_bytes(chunk[24:26], "little")
    if channels != 2:
        raise InputError(
            f"{name}: IQ needs two channels, and this has {channels}. "
            "Record the baseband, not the audio."
        )
    if (code, bits) not in _FORMATS:
        raise InputError(f"{name}: is compressed or damaged. Save it as 16-bit or float WAV.")
    return _FORMATS[code, bits], rate_hz


def _auxi_centre_hz(chunk: bytes) -> float | None:
    """SpectraVue, HDSDR and SDRuno put it after two timestamps. SDR Console writes XML instead."""
    if len(chunk) < 36 or chunk.startswith((b"<", b"\xff\xfe")):
        return None
    return int.from_bytes(chunk[32:36], "little")
