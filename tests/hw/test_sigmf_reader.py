import json
import tarfile
import zipfile

import numpy as np
import psutil
import pytest
import sigmf
from numpy.testing import assert_allclose, assert_array_equal

from scatterfix.errors import InputError
from scatterfix.hw import open_source
from scatterfix.hw.catalogue import is_recording
from tests.hw.files import RATE_HZ, TONE, metadata, read, save_sigmf, stored

DATATYPES = {"ci8": "i1", "cu8": "u1"} | {
    f"c{kind}{bits}_{name}": f"{order}{kind}{bits // 8}"
    for kind, sizes in {"f": (32, 64), "i": (16, 32), "u": (16, 32)}.items()
    for bits in sizes
    for name, order in {"le": "<", "be": ">"}.items()
}


@pytest.mark.parametrize(("datatype", "dtype"), DATATYPES.items())
def test_every_complex_datatype_reads_at_full_scale_one(tmp_path, datatype, dtype):
    info, samples = read(save_sigmf(tmp_path, stored(TONE, dtype), datatype=datatype))
    assert_allclose(samples, TONE, atol=0.012 if "8" in datatype else 5e-5)
    assert (info.rate_hz, info.centre_hz, info.total_samples) == (RATE_HZ, 866e6, len(TONE))
    assert not info.paced
    assert not info.channel_estimates


@pytest.mark.parametrize("name", ["a", "a.sigmf-data", "a.SIGMF-META", "A.sigmf-meta"])
def test_either_file_or_the_base_name_opens_in_any_letter_case(tmp_path, name):
    save_sigmf(tmp_path).rename(tmp_path / "a.SIGMF-META")
    assert is_recording(tmp_path / name)
    assert_array_equal(read(tmp_path / name)[1], TONE)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_metadata_reads_in_any_encoding(tmp_path, encoding):
    path = save_sigmf(tmp_path)
    text = json.dumps(metadata(author="Jäntti"), ensure_ascii=False, indent=2)
    path.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert_array_equal(read(path)[1], TONE)


def test_missing_facts_are_unknown_and_flags_go_before_the_file(tmp_path):
    assert read(save_sigmf(tmp_path, None, [], sample_rate=None), rate_hz=1e6)[0].centre_hz is None
    info, _ = read(save_sigmf(tmp_path), rate_hz=1e6, centre_hz=915e6)
    assert (info.rate_hz, info.centre_hz) == (1e6, 915e6)


def test_a_low_rate_stream_is_channel_estimates(tmp_path):
    assert read(save_sigmf(tmp_path, sample_rate=2000))[0].channel_estimates


@pytest.mark.parametrize(
    ("first", "second", "gap"),
    [
        ({}, {}, 0),
        ({}, {"global_index": 700}, 300),
        ({"global_index": 10**12}, {"global_index": 10**12 + 700}, 300),
        ({"datetime": "2024-01-01T00:00:00Z"}, {"datetime": "2024-01-01T00:00:00.5016Z"}, 125_000),
        ({"datetime": "2024-01-01T00:00:00Z"}, {"datetime": "2024-01-01T00:00:00.004Z"}, 0),
        ({"datetime": "2024-01-01T00:00:00Z"}, {"datetime": "2024-01-01T00:00:01Z"}, 0),
        ({"datetime": "2024-01-01T00:00:00Z"}, {"datetime": "yesterday"}, 0),
    ],
)
def test_gaps_between_captures_keep_the_time_axis(tmp_path, first, second, gap):
    captures = [{"sample_start": 0, **first}, {"sample_start": 400, **second}]
    info, samples = read(save_sigmf(tmp_path, None, captures))
    assert_array_equal(samples, np.concatenate([TONE[:400], np.full(gap, np.nan), TONE[400:]]))
    assert info.total_samples == len(TONE) + gap


def test_a_retune_is_undone_and_a_capture_far_from_the_carrier_is_a_gap(tmp_path):
    seen = TONE.copy()
    seen[600:] *= np.exp(-2j * np.pi * 20e3 / RATE_HZ * np.arange(600, 1000))
    centres = {0: 433e6, 200: 866e6, 600: 866.02e6}
    captures = [{"sample_start": start, "frequency": hz} for start, hz in centres.items()]
    info, samples = read(save_sigmf(tmp_path, seen.tobytes(), captures), carrier_hz=866e6)
    assert info.centre_hz == 866e6
    assert np.isnan(samples[:200]).all()
    assert_allclose(samples[200:], TONE[200:], atol=1e-5)


@pytest.mark.parametrize("dataset", ["b.dat", "/home/me/b.dat", r"C:\Users\me\b.dat"])
def test_headers_trailers_an_offset_and_another_data_file_are_honoured(tmp_path, dataset):
    captures = [
        {"sample_start": 5000, "header_bytes": 3},
        {"sample_start": 5400, "header_bytes": 5},
    ]
    path = save_sigmf(tmp_path, b"", captures, dataset=dataset, trailing_bytes=7, offset=5000)
    data = b"abc" + TONE[:400].tobytes() + b"defgh" + TONE[400:].tobytes() + b"the end"
    (tmp_path / "b.dat").write_bytes(data)
    assert_array_equal(read(path)[1], TONE)


def test_data_cut_between_samples_reads_as_far_as_it_goes(tmp_path, caplog):
    captures = [{"sample_start": 0}, {"sample_start": 900, "global_index": 5000}]
    assert_array_equal(read(save_sigmf(tmp_path, TONE[:500].tobytes(), captures))[1], TONE[:500])
    assert "ends before capture 1" in caplog.text


@pytest.mark.parametrize("extension", ["sigmf", "sigmf.gz", "sigmf.xz", "sigmf.zip"])
def test_the_sigmf_packages_archives_open(tmp_path, extension):
    sigmf.fromfile(save_sigmf(tmp_path)).tofile(tmp_path / f"b.{extension}")
    path = (tmp_path / f"b.{extension}").rename(tmp_path / f"B.{extension.upper()}")
    assert tarfile.is_tarfile(path) or zipfile.is_zipfile(path)
    assert is_recording(path)
    assert_array_equal(read(path)[1], TONE)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 3])
    with pytest.raises(InputError, match="not a whole SigMF archive"):
        read(path)


@pytest.mark.parametrize(
    ("data", "fields", "words"),
    [
        (b"", {}, "holds no samples"),
        (TONE.tobytes()[:-3], {}, "middle of a sample.*truncate -s -5"),
        (None, {"datatype": "rf32_le"}, "not complex samples"),
        (None, {"datatype": None}, "global > core:datatype: field required"),
        (None, {"sample_rate": None}, "--rate"),
        (None, {"sample_rate": "fast"}, "global > core:sample_rate"),
        (None, {"sample_rate": 1e12}, "outside 100 S/s to 100 MS/s"),
        (None, {"num_channels": 2}, "core:num_channels is 2"),
        (None, {"version": "2.0.0"}, "Upgrade scatterfix"),
        (None, {"captures": [{}, {"sample_start": 9, "global_index": 10**15}]}, "over 24 hours"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_recording_is_refused_with_its_cause(tmp_path, data, fields, words):
    with pytest.raises(InputError, match=rf"a\.sigmf-.*{words}"):
        open_source(save_sigmf(tmp_path, data, **fields))


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda meta: meta.write_text(""), "is empty"),
        (lambda meta: meta.write_text(meta.read_text()[:50]), "not valid JSON.*line 1"),
        (lambda meta: meta.write_text("[" * 100_000), "not valid JSON"),
        (lambda meta: meta.with_suffix(".sigmf-data").unlink(), "No such file|are missing"),
        (lambda meta: meta.unlink(), "no a.sigmf-meta beside it"),
    ],
)
def test_a_damaged_pair_is_refused_with_its_cause(tmp_path, damage, words):
    damage(save_sigmf(tmp_path))
    with pytest.raises(InputError, match=words):
        open_source(tmp_path / "a.sigmf-data")


def test_a_long_recording_streams_at_constant_memory_and_can_be_read_again(tmp_path):
    path = save_sigmf(tmp_path, sample_rate=1e6)
    with open(tmp_path / "a.sigmf-data", "r+b") as file:
        file.truncate(256 << 20)
    source, process = open_source(path), psutil.Process()
    before = process.memory_info().rss
    for block in source.blocks():
        block.samples[::512].sum()
        assert process.memory_info().rss - before < 64 << 20
    assert block.index + len(block.samples) == 32 << 20
    assert next(source.blocks()).index == 0
