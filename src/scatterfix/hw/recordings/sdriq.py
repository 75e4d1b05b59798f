"""SDRangel's `.sdriq`: a 32-byte header, then 16-bit samples, or 24-bit ones in 32-bit words."""

import struct
import zlib

import numpy as np

from scatterfix.errors import InputError
from scatterfix.hw.formats import Padded24, SampleFormat
from scatterfix.hw.limits import describe
from scatterfix.hw.recordings.containers import Member
from scatterfix.hw.recordings.names import NameFacts
from scatterfix.hw.recordings.recording import Recording, Span
from scatterfix.hw.source import Tuning

_HEADER = struct.Struct("<IQQI4xI")  # rate, centre, start, bits a sample, CRC-32 of all before it
_FORMATS = {16: SampleFormat(np.dtype("<i2")), 24: Padded24(np.dtype("<i4"))}
_MAX_UNIX_S = 1e10  # the start is in milliseconds since SDRangel 6.16.2, and was in seconds before


def open_sdriq(member: Member, tuning: Tuning) -> Recording:
    with member.open() as file:
        header = file.read(_HEADER.size).ljust(_HEADER.size, b"\0")
    rate_hz, centre_hz, start, bits, checksum = _HEADER.unpack(header)
    if checksum != zlib.crc32(header[:-4]) or bits not in _FORMATS:
        raise InputError(
            f"{member.label}: its header is damaged, or from before SDRangel 4.2.1. "
            "Repair it with SDRangel's rescuesdriq."
        )
    start_s = start if start < _MAX_UNIX_S else start / 1000
    info = describe(
        member.label,
        *NameFacts(rate_hz=rate_hz, centre_hz=centre_hz).overridden(tuning),
        start_time=start_s if 0 < start_s < _MAX_UNIX_S else None,
    )
    span = Span(_HEADER.size, max(member.size - _HEADER.size, 0) // _FORMATS[bits].size)
    return Recording(member, _FORMATS[bits], [span], info)
