"""Recordings that are compressed or in an archive, and SDRangel's."""

import bz2
import gzip
import io
import lzma
import struct
import tarfile
import wave
import zipfile
import zlib

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from scatterfix.errors import InputError
from scatterfix.hw import open_source
from scatterfix.hw.catalogue import is_recording
from scatterfix.hw.recordings import containers
from tests.hw.files import RATE_HZ, TONE, read, save_sigmf, stored

PACKERS = {".gz": gzip.compress, ".XZ": lzma.compress, ".bz2": bz2.compress}


def sdriq(bits=16, start=1_706_693_400_000):
    header = struct.pack("<IQQII", RATE_HZ, 866_000_000, start, bits, 0)
    values = np.rint(TONE.view(np.float32) * 2 ** (bits - 1)).astype("<i2" if bits == 16 else "<i4")
    return header + struct.pack("<I", zlib.crc32(header)) + values.tobytes()


def wav():
    with wave.open(data := io.BytesIO(), "wb") as file:
        file.setparams((2, 2, RATE_HZ, 0, "NONE", ""))
        file.writeframes(stored(TONE, "<i2"))
    return data.getvalue()


FILES = {"a_866M_250k.cs16": stored(TONE, "<i2"), "a_866MHz.wav": wav(), "a.sdriq": sdriq()}


def pack(path, files):
    if path.suffix == ".zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, data in files.items():
                archive.writestr(name, data)
    else:
        with tarfile.open(path, "w:gz") as archive:
            for name, data in files.items():
                (item := tarfile.TarInfo(name)).size = len(data)
                archive.addfile(item, io.BytesIO(data))
    return path


def assert_reads_the_tone(path):
    info, samples = read(path)
    assert is_recording(path)
    assert (info.rate_hz, info.centre_hz, info.total_samples) == (RATE_HZ, 866e6, len(TONE))
    assert_allclose(samples, TONE, atol=1e-4)


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("extension", PACKERS)
def test_any_kind_reads_the_same_compressed(tmp_path, name, extension):
    (path := tmp_path / (name + extension)).write_bytes(PACKERS[extension](FILES[name]))
    assert_reads_the_tone(path)


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("archive", ["walk.zip", "walk.tar.gz", "walk.tgz"])
def test_any_kind_reads_the_same_from_an_archive_with_other_files(tmp_path, name, archive):
    others = {"notes.txt": b"", f"__MACOSX/day/._{name}": b"twin", "day/site.toml": b""}
    assert_reads_the_tone(pack(tmp_path / archive, {f"day/{name}": FILES[name], **others}))


@pytest.mark.parametrize("given", ["pair.zip", "a.sigmf-meta", "a.sigmf-data.gz", "a"])
def test_a_sigmf_pair_reads_zipped_or_with_its_samples_compressed(tmp_path, given):
    save_sigmf(tmp_path)
    pack(tmp_path / "pair.zip", {path.name: path.read_bytes() for path in tmp_path.iterdir()})
    (tmp_path / "a.sigmf-data").unlink()
    (tmp_path / "a.sigmf-data.gz").write_bytes(gzip.compress(TONE.tobytes()))
    assert_reads_the_tone(tmp_path / given)


def test_a_gzip_that_was_cut_short_reads_as_far_as_it_goes(tmp_path, caplog):
    (path := tmp_path / "a_250k.cf32.gz").write_bytes(gzip.compress(TONE.tobytes(), 0)[:4015])
    assert_array_equal(read(path)[1], TONE[:500])
    assert "cut short" in caplog.text


def test_packed_tables_are_not_recordings(tmp_path):
    assert not is_recording(tmp_path / "log_cs16.csv.gz")
    assert not is_recording(pack(tmp_path / "logs.zip", {"log.csv": b"t"}))


@pytest.mark.parametrize("archive", ["a.zip", "a.tar.gz"])
@pytest.mark.parametrize(
    ("files", "words"),
    [
        (FILES, "holds 3 recordings"),
        ({"notes.txt": b""}, "holds 0 recordings"),
        (dict.fromkeys(map(str, range(1001)), b""), "limit of 1,000 files"),
        ({f"{n}{'a' * 60_000}": b"" for n in range(20)} | {"a.cu8": bytes(3 << 20)}, "limit of"),
        ({"a_250k.cu8": bytes(2 << 20)}, "200 times its size"),
    ],
)
def test_an_archive_past_a_limit_is_refused(tmp_path, monkeypatch, archive, files, words):
    monkeypatch.setattr(containers, "SMALL_BYTES", 1 << 20)
    with pytest.raises(InputError, match=words):
        open_source(pack(tmp_path / archive, files))


@pytest.mark.parametrize(
    ("name", "data", "words"),
    [
        ("a_250k.cu8.gz", gzip.compress(bytes(2 << 20)), "200 times its size"),
        ("a_250k.cu8.gz", b"not packed", r"not a whole \.gz file"),
        ("a.zip", b"not packed", r"not a whole \.zip file"),
        ("a.sdriq", b"\1" + sdriq()[1:], "header is damaged"),
    ],
    ids=range(4),
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, monkeypatch, name, data, words):
    monkeypatch.setattr(containers, "SMALL_BYTES", 1 << 20)
    (tmp_path / name).write_bytes(data)
    with pytest.raises(InputError, match=words):
        open_source(tmp_path / name)


@pytest.mark.parametrize(("bits", "start"), [(16, 1_706_693_400), (24, 1_706_693_400_000)])
def test_an_sdriq_reads_at_either_width_with_its_start(tmp_path, bits, start):
    (path := tmp_path / "a.sdriq").write_bytes(sdriq(bits, start))
    assert_reads_the_tone(path)
    assert open_source(path).info.start_time == 1_706_693_400


@pytest.mark.parametrize("padding", [b"", b"\0", b" "])
def test_a_wavs_odd_chunk_may_be_padded_or_not(tmp_path, padding):
    odd = b"LIST\5\0\0\0hello" + padding
    data = wav()
    (path := tmp_path / "a_866MHz.wav").write_bytes(data[:12] + odd + data[12:36] + odd + data[36:])
    assert_reads_the_tone(path)
