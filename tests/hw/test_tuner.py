"""URIs and the choice of tuning. Opening a radio contacts nothing."""

from dataclasses import replace

import numpy as np
import pytest

from scatterfix.errors import InputError
from scatterfix.hw import Tuning, open_source
from tests.hw.standins import TUNING

RTL = "rtltcp://127.0.0.1"


@pytest.mark.parametrize("carrier_hz", [433e6, 866e6, 915e6, 2.1e9])
@pytest.mark.parametrize("shift_hz", [6500, 40_000])
@pytest.mark.parametrize("error", [-100e-6, 100e-6])
def test_all_tones_lie_between_dc_and_the_band_edge_whatever_the_error(carrier_hz, shift_hz, error):
    info = open_source(RTL, Tuning(carrier_hz, shift_hz)).info
    seen_hz = carrier_hz * (1 + error) - info.centre_hz
    assert seen_hz - 1.02 * shift_hz > 1000
    assert seen_hz + 1.02 * shift_hz < 0.4 * info.rate_hz
    assert info.paced


def test_a_rate_too_low_for_that_gets_a_warning(caplog):
    assert open_source(f"{RTL}?rate=250k", TUNING).info.centre_hz == 865.95e6
    assert "Raise the rate" in caplog.text


@pytest.mark.parametrize(
    ("others_mhz", "rate_hz"),
    [([866.9], 2.048e6), ([865.7, 866.9], 2.048e6), ([865.7, 866.9, 867.5], 2.4e6)],
)
def test_the_tuning_holds_every_carrier_clear_of_the_spike_and_the_images(others_mhz, rate_hz):
    tuning = Tuning(866.3e6, 9500, other_carriers_hz=tuple(mhz * 1e6 for mhz in others_mhz))
    info = open_source(RTL, tuning).info
    assert info.rate_hz == rate_hz
    for error in (-80e-6, 0, 80e-6):
        seen_hz = np.array(tuning.carriers_hz) * (1 + error) - info.centre_hz
        assert 15e3 < abs(seen_hz).min() <= abs(seen_hz).max() < 0.45 * info.rate_hz - 10e3
        assert abs(np.add.outer(seen_hz, seen_hz)).min() > 10e3


def test_carriers_that_no_tuning_holds_are_refused_with_the_remedy():
    with pytest.raises(InputError, match=r"span 1.8 MHz.* 1 MS/s.*Use a rate of 2,400,000"):
        open_source(f"{RTL}?rate=1e6", Tuning(865.7e6, 9500, other_carriers_hz=(867.5e6,)))
    with pytest.raises(InputError, match=r"span 25 MHz.*List fewer"):
        open_source(RTL, Tuning(902.5e6, 9500, other_carriers_hz=(927.5e6,)))


def test_a_uris_options_go_before_the_flags():
    flags = replace(TUNING, rate_hz=1e6, centre_hz=865e6)
    info = open_source("RTLTCP://[::1]:99/?Rate=2.4M&center=8.655e+8", flags).info
    assert (info.rate_hz, info.centre_hz) == (2.4e6, 865.5e6)


@pytest.mark.parametrize(
    ("uri", "words"),
    [
        ("hackrf://127.0.0.1", "pluto://, rtlsdr://, rtltcp://, usrp://, zmq://"),
        ("pluto:127.0.0.1", "NAME://ADDRESS"),
        ("pluto://", "has no address"),
        ("pluto://ip:", "not a host"),
        ("pluto://usb:", "iio_info"),
        ("pluto://127.0.0.1?rate=250e3", "521,000 to"),
        ("usrp://?gain=3", "has no address"),
        ("usrp://addr=", "not UHD device arguments"),
        ("zmq://127.0.0.1?rate=1e6", "not a host and a port"),
        ("zmq://127.0.0.1:5555", "--rate"),
        (f"{RTL}:99999", "not a host and a port"),
        (f"{RTL}?rate=500e3", "225,001 to 300,000 or 900,001 to 3,200,000"),
        (f"{RTL}?gain=auto", "not a number"),
        (f"{RTL}?gain=1e999", "not a number"),
        (f"{RTL}?centre=866", "centre of 866 Hz"),
        (f"{RTL}?ppm=5000", "ppm"),
        (f"{RTL}?gian=3", "takes rate, centre, gain, ppm"),
    ],
)
def test_a_bad_uri_is_refused_with_its_cause(uri, words):
    with pytest.raises(InputError, match=words):
        open_source(uri, TUNING)


def test_a_radio_needs_a_frequency():
    with pytest.raises(InputError, match="carrier_hz"):
        open_source(RTL)
