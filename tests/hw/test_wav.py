import struct

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import wavfile

from scatterfix.errors import InputError
from scatterfix.hw import open_source
from tests.hw.files import RATE_HZ, TONE, read, stored

PCM16 = stored(TONE, "<i2")


def chunk(kind, body, length=None):
    return (
        kind
        + struct.pack("<I", len(body) if length is None else length)
        + body
        + bytes(len(body) % 2)
    )


def fmt(code=1, bits=16, channels=2, more=b""):
    frame = channels * bits // 8
    return chunk(b"fmt ", struct.pack("<HHIIHH", code, channels, RATE_HZ, 0, frame, bits) + more)


def wav(*chunks, magic=b"RIFF"):
    return chunk(magic, b"WAVE" + b"".join(chunks))


@pytest.mark.parametrize("dtype", ["u1", "<i2", "<i4", "<f4", "<f8"])
def test_scipys_files_read_with_the_centre_from_an_sdrpp_name(tmp_path, dtype):
    path = tmp_path / "baseband_866000000Hz_09-30-00_31-01-2024.WAV"
    wavfile.write(path, RATE_HZ, np.frombuffer(stored(TONE, dtype), dtype).reshape(-1, 2))
    info, samples = read(path)
    assert (info.rate_hz, info.centre_hz) == (RATE_HZ, 866e6)
    assert_allclose(samples, TONE, atol=0.012)


PCM24 = np.frombuffer(stored(TONE, "<i4"), np.uint8).reshape(-1, 4)[:, 1:].tobytes()
DS64 = chunk(b"ds64", struct.pack("<QQQI", 0, len(PCM16), len(TONE), 0))
TAGS = chunk(b"LIST", b"INFO" + chunk(b"ICMT", b"a walk"))
KINDS = {
    "24 bits": wav(fmt(bits=24), chunk(b"data", PCM24)),
    "extensible": wav(
        fmt(0xFFFE, 32, more=struct.pack("<HHIH14x", 22, 32, 3, 3)), chunk(b"data", TONE.tobytes())
    ),
    "RF64": wav(DS64, fmt(), chunk(b"data", PCM16, 2**32 - 1), TAGS, magic=b"RF64"),
    "other chunks": wav(chunk(b"JUNK", b"odd"), fmt(), chunk(b"data", PCM16), TAGS),
    "unpadded": wav(chunk(b"JUNK", b"odd")[:-1], fmt(), chunk(b"data", PCM16)),
    "no length": wav(fmt(), chunk(b"data", PCM16, 0)),
    "stale length": wav(fmt(), chunk(b"data", PCM16, 400)),
    "cut short": wav(fmt(), chunk(b"data", PCM16 + b"xy", 10**6)),
}


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_header_gives_all_the_samples_and_no_more(tmp_path, caplog, kind):
    (tmp_path / "a.wav").write_bytes(KINDS[kind])
    assert_allclose(read(tmp_path / "a.wav")[1], TONE, atol=5e-5)
    assert ("shorter than its header says" in caplog.text) == (kind == "cut short")


def test_the_centre_is_read_from_an_auxi_chunk(tmp_path):
    auxi = chunk(b"auxi", struct.pack("<32xI128x", 866_000_000))
    (tmp_path / "a.wav").write_bytes(wav(fmt(), auxi, chunk(b"data", PCM16)))
    assert read(tmp_path / "a.wav")[0].centre_hz == 866e6


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"", "is empty"),
        (PCM16, "not a WAV file"),
        (KINDS["RF64"][:60], "cut short"),
        (wav(fmt(channels=1), chunk(b"data", PCM16)), "two channels"),
        (wav(fmt(code=85), chunk(b"data", PCM16)), "compressed"),
        (wav(fmt(), chunk(b"data", b"")), "no samples"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_wav_is_refused_with_its_cause(tmp_path, data, words):
    (tmp_path / "a.wav").write_bytes(data)
    with pytest.raises(InputError, match=rf"a\.wav.*{words}"):
        open_source(tmp_path / "a.wav")
