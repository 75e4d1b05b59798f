import os
import subprocess
import sys

import pytest
from numpy.testing import assert_allclose, assert_array_equal

from scatterfix.errors import InputError
from scatterfix.hw import Tuning, open_source
from scatterfix.hw.catalogue import is_recording
from tests.hw.files import TONE, read, stored


@pytest.mark.parametrize(
    ("name", "dtype", "rate_hz", "centre_hz"),
    [
        ("gqrx_20240131_093000_866000000_1800000_fc.raw", "<f4", 1.8e6, 866e6),
        ("g001_868.3M_1024k.cu8", "u1", 1.024e6, 868.3e6),
        ("G002_433.92M_250K.CS16", "<i2", 250e3, 433.92e6),
        ("rtlsdr_868.950M_1M6_samples2.cu8", "u1", 1.6e6, 868.95e6),
        ("rtlsdr_868.625M_2M4_take48.cu8", "u1", 2.4e6, 868.625e6),
        ("walk-3m-866MHz-2.4Msps.cs8", "i1", 2.4e6, 866e6),
        ("HackRF-20240131_093000-866MHz-2MSps-2MHz.complex16s", "i1", 2e6, 866e6),
        ("baseband_866000000Hz_09-30-00_31-01-2024_250ksps_ci16_be.bin", ">i2", 250e3, 866e6),
        ("RTL-SDR-20240131_093000-866_3MHz-2_4MSps-2_4MHz.complex16u", "u1", 2.4e6, 866.3e6),
        ("USRP-20240131_093000-1_2GHz-250KSps-56MHz.complex32u", "<u2", 250e3, 1.2e9),
        ("2024-01-31_09-30-00_2400000SPS_866300000Hz.s16", "<i2", 2.4e6, 866.3e6),
        ("2024-01-31_09-30-00_2400000SPS_866300000Hz.f32", "<f4", 2.4e6, 866.3e6),
        ("name-f8.663000e+08-s2.400000e+06-t20240131093000.cfile", "<f4", 2.4e6, 866.3e6),
        ("hall_30m_866M_1M.cfile", "<f4", 1e6, 866e6),
        ("estimates_2000sps.cf32", "<f4", 2000, None),
    ],
)
def test_a_raw_files_name_gives_its_facts(tmp_path, name, dtype, rate_hz, centre_hz):
    (tmp_path / name).write_bytes(stored(TONE, dtype))
    info, samples = read(tmp_path / name)
    assert is_recording(name)
    assert (info.rate_hz, info.centre_hz) == (rate_hz, centre_hz)
    assert_allclose(samples, TONE, atol=0.012)


def test_flags_go_before_the_name(tmp_path):
    path = tmp_path / "g001_868.3M_1024k.cu8"
    path.write_bytes(TONE.tobytes())
    info, samples = read(path, rate_hz=1e6, centre_hz=866e6, sample_format="cf32")
    assert (info.rate_hz, info.centre_hz) == (1e6, 866e6)
    assert_array_equal(samples, TONE)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("walk.cu8", "--rate"),
        ("walk_3m.cu8", "--rate"),
        ("walk_866M_250k_1024k.cu8", "--rate"),
        ("walk_866M_250k.bin", "--format"),
    ],
)
def test_a_fact_that_the_name_does_not_settle_is_asked_for(tmp_path, name, words):
    (tmp_path / name).write_bytes(TONE.tobytes())
    with pytest.raises(InputError, match=f"{name}.*{words}"):
        open_source(tmp_path / name)


@pytest.mark.parametrize("name", ["walk.csv", "walk.cu8.CSV", "walk_cf32.txt", "powers", ""])
def test_tables_are_not_recordings(tmp_path, name):
    assert not is_recording(tmp_path / name)


def test_half_a_sample_at_the_end_is_left_with_a_warning(tmp_path, caplog):
    (tmp_path / "a_250k.cf32").write_bytes(TONE.tobytes()[:-3])
    assert_array_equal(read(tmp_path / "a_250k.cf32")[1], TONE[:-1])
    assert "middle of a sample" in caplog.text


@pytest.mark.parametrize(
    ("name", "words"),
    [("absent.cu8", "No such file"), ("", "is a folder"), ("x" * 999, "too long")],
)
def test_what_is_no_file_is_refused(tmp_path, name, words):
    with pytest.raises(InputError, match=words):
        open_source(tmp_path / name)


def test_standard_input_is_read_to_its_end(tmp_path, monkeypatch):
    (tmp_path / "a").write_bytes(TONE.tobytes())
    with subprocess.Popen(["dd", f"if={tmp_path}/a", "bs=77"], stdout=subprocess.PIPE) as feeder:
        monkeypatch.setattr(sys, "stdin", feeder.stdout)
        assert_array_equal(read("-", rate_hz=2000, sample_format="cf32")[1], TONE)
        with pytest.raises(InputError, match="no samples"):
            read("-", rate_hz=2000, sample_format="cf32")


def test_a_quiet_pipe_says_so_and_then_goes_on(tmp_path):
    os.mkfifo(tmp_path / "modem.cf32")
    blocks = open_source(tmp_path / "modem.cf32", Tuning(rate_hz=2000)).blocks()
    assert "nothing arrives" in next(blocks).problem
    (tmp_path / "modem.cf32").write_bytes(TONE[:400].tobytes())
    (block,) = blocks
    assert_array_equal(block.samples, TONE[:400])
