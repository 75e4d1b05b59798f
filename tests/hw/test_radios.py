"""Each radio through its real client library, against a stand-in."""

import socket
import sys
import threading

import numpy as np
import psutil
import pytest

from scatterfix.errors import InputError
from scatterfix.hw import open_source
from tests.hw.standins import RADIOS, RATE_HZ, TUNING, first, has_samples, is_outage, receiving
from tests.hw.standins.air import CLOCK_LEVEL, seconds_between
from tests.hw.standins.rtl_tcp import BURST


@pytest.mark.parametrize("name", RADIOS)
def test_a_radio_comes_back_after_a_cut_with_the_time_axis_true(name, impatient):
    # One radio that counts its samples, and one that does not, stay away long enough to tell.
    reports = 24 if name in ("usrp", "rtlsdr") else 1
    with receiving(name) as (radio, blocks):
        before = first(blocks, has_samples)
        assert before.samples.dtype == np.complex64
        assert abs(before.samples[0]) == pytest.approx(CLOCK_LEVEL, abs=0.01)
        radio.unplug()
        for _ in range(reports):
            outage = first(blocks, is_outage)
        assert outage.problem.startswith(radio.uri.partition("?")[0])
        radio.plug_in()
        after = first(blocks, has_samples)

    assert after.index == outage.index + after.lost
    passed_s = seconds_between(before.samples[0], after.samples[0])
    assert (after.index - before.index) / RATE_HZ == pytest.approx(passed_s, abs=1.0)


@pytest.mark.parametrize("name", ["pluto", "usrp", "rtltcp"])
def test_a_radio_that_is_absent_at_first_is_waited_for(name, impatient):
    with receiving(name) as (radio, blocks):
        radio.unplug()
        assert first(blocks, is_outage).index == 0
        radio.plug_in()
        block = first(blocks, has_samples)
    assert (block.index, block.lost) == (0, 0)


@pytest.mark.parametrize("name", ["pluto", "usrp", "rtlsdr", "rtltcp"])
def test_a_radio_that_stalls_is_reported_and_started_again(name, impatient):
    with receiving(name) as (radio, blocks):
        first(blocks, has_samples)
        take, released = radio.air.take, threading.Event()
        radio.air.take = lambda count: released.wait() and take(count)
        first(blocks, is_outage)
        released.set()
        assert first(blocks, has_samples).lost > 0


def test_a_pluto_is_set_to_a_fixed_gain_and_tuned_below_the_carrier():
    with receiving("pluto", "&gain=25") as (radio, blocks):
        assert len(first(blocks, has_samples).samples) == 16_000
    wanted = {
        "gain_control_mode": "manual",
        "hardwaregain": "25.0",
        "frequency": "865800000",
        "sampling_frequency": "1000000",
    }
    assert wanted.items() <= radio.attributes.items()
    assert not radio.decimating


@pytest.mark.parametrize("bit_stays_set", [True, False])
def test_a_plutos_silent_overflow_becomes_a_gap(bit_stays_set):
    with receiving("pluto") as (radio, blocks):
        before = first(blocks, has_samples)
        take = radio.air.take

        def overflow(count):
            radio.air.take = take
            take(400_000)
            radio.overflowed = bit_stays_set
            return take(count)

        radio.air.take = overflow
        after = first(blocks, lambda block: block.lost)
    passed_s = seconds_between(before.samples[0], after.samples[0])
    assert (after.index - before.index) / RATE_HZ == pytest.approx(passed_s, abs=0.35)


def test_an_rtl_sdr_is_set_to_a_fixed_gain_and_tuned_below_the_carrier():
    with receiving("rtltcp", "&gain=19.7&ppm=-30") as (radio, blocks):
        first(blocks, has_samples)
    assert radio.commands == {1: 865_800_000, 2: 1_000_000, 3: 1, 4: 197, 5: 2**32 - 30, 8: 0}


def test_what_rtl_tcp_sends_before_it_is_tuned_is_dropped():
    with receiving("rtltcp") as (radio, blocks):
        radio.greeting += bytes([127]) * 4 * BURST
        assert abs(first(blocks, has_samples).samples).min() > 0.8


def test_an_rtl_tcp_that_has_lost_its_stick_is_named(impatient):
    with receiving("rtltcp") as (radio, blocks):
        radio.air.take = lambda count: threading.Event().wait()
        first(blocks, lambda block: "has to be restarted" in (block.problem or ""))


def test_another_server_on_the_port_is_not_taken_for_rtl_tcp():
    with receiving("rtltcp") as (radio, blocks):
        radio.greeting = b"HTTP/1.1 400 Bad Request"
        assert "not an rtl_tcp server" in first(blocks, is_outage).problem


def test_a_usrp_gets_its_settings_and_an_overflow_is_counted_exactly():
    with receiving("usrp", "&gain=42&antenna=TX/RX") as (radio, blocks):
        first(blocks, has_samples)
        radio.samples_to_drop = 12_345
        assert first(blocks, lambda block: block.lost).lost == 12_345
    assert radio.settings == {
        "rate": 1e6,
        "centre": 865.8e6,
        "lo": 866.8e6,
        "gain": 42,
        "agc": False,
        "antenna": "TX/RX",
        "format": "fc32",
    }


def test_closing_a_usrp_ends_its_process():
    others = set(psutil.Process().children())
    with receiving("usrp") as (_, blocks):
        first(blocks, has_samples)
        (child,) = set(psutil.Process().children()) - others
    assert not psutil.wait_procs([child], timeout=30)[1]


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("pluto", "&centre=100e6", "refuses rx_lo = 100000000"),
        ("usrp", "&rate=30e3", "Use rate=62500"),
        ("usrp", "&gain=85", "Use gain=76"),
        ("usrp", "&antenna=J9", "Use TX/RX or RX2"),
    ],
)
def test_a_setting_that_the_radio_refuses_is_an_error_and_not_retried(name, options, words):
    with receiving(name, options) as (_, blocks), pytest.raises(InputError, match=words):
        first(blocks, has_samples)


def test_a_missing_driver_gives_the_install_line(monkeypatch):
    monkeypatch.setitem(sys.modules, "adi", None)
    with pytest.raises(InputError, match="apt install libiio0 && pip install pyadi-iio"):
        open_source("pluto://127.0.0.1", TUNING)
    monkeypatch.setenv("SCATTERFIX_UHD_PYTHON", "/no/such/python")
    with pytest.raises(InputError, match="apt install python3-uhd"):
        open_source("usrp://addr=127.0.0.1", TUNING)


def test_reports_go_on_while_the_driver_is_stuck_and_close_ends_them(impatient):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        source = open_source(f"rtltcp://127.0.0.1:{silent.getsockname()[1]}", TUNING)
        blocks = source.blocks()
        assert next(blocks).problem
        assert "another program" in first(blocks, is_outage).problem
        threading.Thread(target=source.close).start()
        assert not any(map(has_samples, blocks))
