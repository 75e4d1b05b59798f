"""Whatever a parser is given, it returns something sound or says what is wrong."""

import io
import json
import struct
import tarfile
import zipfile
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scatterfix.errors import InputError
from scatterfix.hw import open_source
from scatterfix.hw.catalogue import is_recording
from scatterfix.hw.radios.gnuradio import parse_message
from scatterfix.hw.recordings.names import facts_in_name
from tests.hw.files import TONE, metadata, save_sigmf
from tests.hw.standins import TUNING
from tests.hw.test_wav import KINDS

VALUES = st.one_of(
    st.none(),
    st.integers(0, 1200),
    st.integers(),
    st.floats(),
    st.text(max_size=8),
    st.sampled_from(
        [[], {}, True, 10**400, 866.1e6, "cu8", "0001-01-01T00:00+23:59", "2030-01-01"]
    ),
)
GLOBALS = "datatype sample_rate version num_channels dataset offset trailing_bytes"
CAPTURES = "sample_start global_index header_bytes frequency datetime"


def fields(names):
    return st.dictionaries(st.sampled_from(names.split()), VALUES, max_size=2)


@st.composite
def damaged(draw, data):
    data = bytearray(data)
    places = st.integers(0, min(len(data), 100) - 1) | st.integers(0, len(data) - 1)
    for at, byte in draw(st.lists(st.tuples(places, st.integers(0, 255)), max_size=4)):
        data[at] = byte
    return bytes(data[: draw(st.none() | places)])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz")


def check(path):
    try:
        source = open_source(path, TUNING)
        blocks = list(source.blocks())
    except InputError as error:
        refusal = str(error)
    else:
        assert sum(len(b.samples) + b.lost for b in blocks) == source.info.total_samples
        assert all(block.lost >= 0 and len(block.samples) for block in blocks)
        return
    assert refusal.startswith(str(path.parent))


@given(fields(GLOBALS), st.lists(fields(CAPTURES), max_size=3))
def test_sigmf_with_any_values(folder, globals_, captures):
    check(save_sigmf(folder, None, captures, **globals_))


@given(damaged(json.dumps(metadata()).encode()))
def test_damaged_sigmf_metadata(folder, data):
    save_sigmf(folder).write_bytes(data)
    check(folder / "a.sigmf-meta")


def archive(extension):
    members = {"a/a.sigmf-meta": json.dumps(metadata()).encode(), "a/a.sigmf-data": TONE.tobytes()}
    out = io.BytesIO()
    if extension == "zip":
        with zipfile.ZipFile(out, "w") as zipped:
            for name, data in members.items():
                zipped.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    else:
        with tarfile.open(fileobj=out, mode=f"w:{extension}") as tar:
            for name, data in members.items():
                member = tarfile.TarInfo(name)
                member.size = len(data)
                tar.addfile(member, io.BytesIO(data))
    return out.getvalue()


@pytest.mark.parametrize("extension", ["", "xz", "zip"])
@given(data=st.data())
def test_damaged_archives(folder, extension, data):
    path = folder / f"b.sigmf.{extension}".rstrip(".")
    path.write_bytes(data.draw(damaged(archive(extension))))
    check(path)


@given(st.sampled_from(list(KINDS)).flatmap(lambda kind: damaged(KINDS[kind])))
def test_damaged_wav(folder, data):
    (folder / "a.wav").write_bytes(data)
    check(folder / "a.wav")


@given(st.lists(st.sampled_from([*"0189._-kMG ", "Hz", "sps", "cu8", "gqrx_", "9" * 400])))
def test_any_file_name(words):
    facts = facts_in_name("".join(words))
    assert all(value is None or value >= 0 for value in (facts.rate_hz, facts.centre_hz))
    assert is_recording("".join(words) + ".cs16")


@given(st.text("0123456789.:[]/?&=%eM-\0é", max_size=12), st.text("0129.eM-+%", max_size=6))
def test_any_uri(where, value):
    with suppress(InputError):  # only opened, so nothing is contacted
        assert 225e3 < open_source(f"rtltcp://{where}?rate={value}", TUNING).info.rate_hz <= 3.2e6


# The tag rx_time = (1, 0.5), from no source.
TAG = bytes(8) + b"\2\0\7rx_time\x0c\0\0\0\2\x0b" + struct.pack(">QBd", 1, 4, 0.5) + b"\1"
MESSAGE = struct.pack("<HBQQ", 0x5FF0, 1, 77, 1) + TAG + TONE[:4].tobytes()


@given(damaged(MESSAGE))
def test_damaged_gnu_radio_messages(message):
    with suppress(ConnectionError):
        assert message.endswith(parse_message(message).samples.tobytes())


def test_samples_that_begin_like_a_tag_header_are_still_samples():
    assert parse_message(MESSAGE).counter == 77
    message = MESSAGE[:3] + TONE.tobytes()[3:]
    assert np.array_equal(parse_message(message).samples[1:], TONE[1:])
