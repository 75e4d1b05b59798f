"""The `record` command, as a process where its end matters."""

import itertools
import json
import subprocess
import sys
import time

import numpy as np
import pytest
import sigmf
from numpy.testing import assert_array_equal
from typer.testing import CliRunner

from scatterfix.cli import build
from scatterfix.errors import InputError
from scatterfix.examples import example_path
from scatterfix.hw import SigmfWriter, open_source
from scatterfix.pipeline import recorder
from tests.hw.files import TONE, read, save_sigmf, stored
from tests.hw.standins import RATE_HZ, TUNING, stand_in

SITE = str(example_path("corridor"))


def record(source, base, *flags):
    return CliRunner().invoke(build(), ["record", SITE, "--source", source, "-o", base, *flags])


def command(source, base):
    return [sys.executable, "-m", "scatterfix", "record", SITE, "--source", source, "-o", base]


def wait_until(condition):
    deadline_s = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline_s
        time.sleep(0.02)


def test_the_simulator_is_recorded_for_the_time_asked(tmp_path):
    assert "Give --seconds" in record("sim", f"{tmp_path}/a").output
    assert record("sim:?rate=32e3", f"{tmp_path}/a", "--seconds", "0.51").exit_code == 0
    info, samples = read(tmp_path / "a")
    assert (info.centre_hz, len(samples)) == (866.3e6, 16_320)
    assert np.isfinite(samples).all()


def test_a_recording_is_copied_bit_for_bit_with_its_gaps_and_never_overwritten(tmp_path):
    captures = [{"datetime": "2024-01-31T09:30:00Z"}, {"sample_start": 400, "global_index": 900}]
    source, base = (
        str(save_sigmf(tmp_path, stored(TONE, "u1"), captures, datatype="cu8")),
        f"{tmp_path}/b",
    )
    assert record(source, base).exit_code == 0
    assert "exists already" in record("sim", base, "--seconds", "1").output
    assert "the source itself" in record(f"{base}.sigmf-data", base, "--force").output
    assert (tmp_path / "b.sigmf-data").read_bytes() == stored(TONE, "u1")
    assert read(base)[0] == read(source)[0]
    assert_array_equal(read(base)[1], read(source)[1])
    assert record(source, base, "--force", "--seconds", "0.002").exit_code == 0
    assert len(read(base)[1]) == 400


@pytest.mark.parametrize("ending", ["kill", "terminate"])
def test_a_radios_recording_opens_with_its_outage_however_the_command_ends(tmp_path, ending):
    meta, data = tmp_path / "a.sigmf-meta", tmp_path / "a.sigmf-data"
    with stand_in("rtltcp") as radio:
        began = time.time()
        process = subprocess.Popen(command(radio.uri, meta), stderr=subprocess.PIPE, text=True)
        try:
            wait_until(lambda: data.exists() and data.stat().st_size)
            radio.unplug()
            assert any("warning: rtltcp" in line for line in process.stderr)
            size = data.stat().st_size
            radio.plug_in()
            wait_until(lambda: data.stat().st_size > size + 100_000)
        finally:
            getattr(process, ending)()
            process.communicate()
    assert process.returncode == {"kill": -9, "terminate": 0}[ending]
    sigmf.fromfile(meta).validate()
    info, samples = read(meta)
    assert json.loads(meta.read_text())["global"]["core:datatype"] == "cu8"
    assert (info.rate_hz, info.centre_hz) == (RATE_HZ, 866.1e6)
    assert began - 1 < info.start_time < time.time()
    assert np.isnan(samples).any()


def test_what_fits_on_a_full_disk_opens(tmp_path):
    source = tmp_path / "a_866.3M_250k.cf32"
    np.tile(TONE, 100).tofile(source)
    limited = ["prlimit", "--fsize=500003", *command(source, tmp_path / "b")]
    result = subprocess.run(limited, capture_output=True, text=True)
    assert result.returncode == 1
    assert "The first 0.2 s are kept" in result.stderr
    assert_array_equal(read(tmp_path / "b")[1], np.tile(TONE, 100)[:62_500])


def test_a_timed_recording_does_not_wait_for_ever_for_a_radio(tmp_path, monkeypatch, impatient):
    def copy(radio, name):
        writer = SigmfWriter(tmp_path / name, RATE_HZ, None)
        source = open_source(radio.uri, TUNING)
        return writer, recorder.Recorder(source, radio.uri, writer, 1.0).copy()

    with stand_in("rtltcp") as radio:
        writer, copying = copy(radio, "a")
        with writer:
            next(copying)
            radio.unplug()
            assert len(list(itertools.islice(copying, 1000))) < 1000
        monkeypatch.setattr(recorder, "PATIENCE_S", 0.1)
        with pytest.raises(InputError, match="Nothing was recorded"):
            next(copy(radio, "b")[1])
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.sigmf-data", "a.sigmf-meta"]
