"""An RTL-SDR on USB, through the real pyrtlsdr. test_radios.py has what all radios share."""

import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from scatterfix.errors import InputError
from scatterfix.hw import open_source
from scatterfix.hw.radios.gain_search import HEADROOM_DB, search_gain, with_gain
from tests.hw.standins import TUNING, first, has_samples, is_outage, receiving, stand_in
from tests.service.harness import wait_for


def test_the_library_that_pip_installs_knows_the_blog_v4():
    ask = [sys.executable, "-c", "import rtlsdr; print(rtlsdr.librtlsdr._name, end='')"]
    assert b"Blog V4" in Path(subprocess.check_output(ask, text=True)).read_bytes()


def test_it_is_tuned_with_a_fixed_gain_and_closed_afterwards():
    with receiving("rtlsdr", "&gain=30&ppm=-30") as (usb, blocks):
        first(blocks, has_samples)
    wanted = {"rate": 1e6, "centre": 865.8e6, "manual": 1, "gain": 328, "agc": 0, "ppm": -30}
    assert {name: usb[name] for name in wanted} == wanted
    wait_for(lambda: usb["open_handles"] == 0)


@pytest.mark.parametrize(("uri", "index"), [("rtlsdr://", 0), ("rtlsdr://cart", 1)])
def test_a_replugged_stick_is_found_by_its_serial_and_no_other_is_taken(uri, index):
    serials = ["desk", "cart"]
    with stand_in("rtlsdr") as usb, closing(open_source(uri, TUNING).blocks()) as blocks:
        usb.plug_in(serials)
        first(blocks, has_samples)
        assert usb["opened"] == index
        usb.unplug()
        usb.plug_in(["other"])
        first(blocks, lambda block: "Found: 'other'" in (block.problem or ""))
        usb.plug_in(["other", "another", serials[index]])
        first(blocks, has_samples)
        assert usb["opened"] == 2


@pytest.mark.parametrize(("code", "words"), [(-3, "udev rules"), (-6, "TV driver"), (-12, "Zadig")])
def test_a_stick_that_cannot_be_opened_gets_the_remedy(code, words):
    with receiving("rtlsdr") as (usb, blocks):
        usb["open_error"] = code
        assert words in first(blocks, is_outage).problem


def test_a_frozen_stick_gives_no_samples_until_opening_it_again_has_helped():
    ring = np.random.default_rng(0).normal(0, 0.1, 2 * 16_384).astype(np.float32).view(np.complex64)
    with receiving("rtlsdr") as (usb, blocks):
        first(blocks, has_samples)
        air, take, tune_in = usb.air, usb.air.take, usb.air.tune_in
        air.take = lambda count: (take(count)[0], ring)
        air.tune_in = lambda: (tune_in(), setattr(air, "take", take))
        assert "repeats its last buffers" in first(blocks, lambda block: block.fault).problem
        assert abs(first(blocks, has_samples).samples).min() > 0.8


@pytest.mark.parametrize("unity_gain_db", [20, 55])
def test_a_gain_that_clips_or_is_too_low_is_put_right_by_trying(unity_gain_db):
    with stand_in("rtlsdr") as usb:
        usb.unity_gain_db, uri = unity_gain_db, with_gain(usb.uri, 30)
        info = open_source(uri, TUNING).info
        best = search_gain(info, lambda gain_db: open_source(with_gain(uri, gain_db), TUNING))
    assert best.gain_db == pytest.approx(unity_gain_db - HEADROOM_DB, abs=5)
    assert best.peak_db == pytest.approx(-HEADROOM_DB, abs=3)


def test_without_the_extra_the_message_gives_its_install_line(monkeypatch):
    monkeypatch.setitem(sys.modules, "rtlsdr", None)
    with pytest.raises(InputError, match=r'pip install ".\[rtlsdr\]"'):
        open_source("rtlsdr://", TUNING)
