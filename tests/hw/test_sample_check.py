"""A sick radio's bytes are found, and a sound radio's never are."""

import itertools

import numpy as np
import pytest

from scatterfix.hw import StreamInfo
from scatterfix.hw.checks.sample_check import SampleCheck
from scatterfix.hw.formats import format_named

RATE_HZ = 32e3
FORMATS = ("cu8", "cs8", "cs16", "cf32", "cf64")


def signal(seconds, rate_hz=RATE_HZ, level=0.3, noise=0.005, carriers=(0.0713,), seed=0):
    """Carriers at these shares of the rate, each with two tags' tones."""
    n = np.arange(round(seconds * rate_hz))
    tags = 1 + 0.03 * sum(np.cos(2 * np.pi * hz / rate_hz * n) for hz in (6500, 7500))
    lines = sum(np.exp(2j * np.pi * share * n) for share in carriers)
    hiss = np.random.default_rng(seed).normal(0, noise, (len(n), 2)) @ [1, 1j]
    return (level * lines * tags + hiss).astype(np.complex64)


def faults(samples, stored="cs16", stated=None, rate_hz=RATE_HZ, block=10_007):
    """Each change of verdict, as (seconds, fault)."""
    stated = format_named(stated or stored)
    data = format_named(stored).encode(samples).tobytes()
    samples = stated.stored(bytearray(data[: len(data) // stated.size * stated.size]))
    check = SampleCheck(StreamInfo(rate_hz, None, False, sample_format=stated.name))
    return [
        (index / rate_hz, fault)
        for start in range(0, len(samples), block)
        for index, fault in check.push(samples[start : start + block], start)
    ]


def frozen(samples, start, end, period):
    samples[start:end] = np.resize(samples[start - period : start], end - start)
    return samples


@pytest.mark.parametrize("stored", ["cu8", "cs16", "cf32"])
@pytest.mark.parametrize("period", [1, 256, 1000, 8192, 10_007, 70_001])
def test_a_frozen_radio_is_found_within_two_seconds_and_forgiven_afterwards(stored, period):
    samples = frozen(signal(10), 99_000, 227_000, period)
    (found_s, fault), (cleared_s, sound) = faults(samples, stored)
    assert 0 < found_s - 99_000 / RATE_HZ < 1.6
    assert fault.code == ("constant" if period == 1 else "repeated")
    assert fault.reopen
    assert sound is None
    assert 0 < cleared_s - 227_000 / RATE_HZ < 1.6


def test_an_rtl_sdr_that_repeats_its_whole_ring_is_found():
    ring = 15 * 131_072
    samples = frozen(signal(4, 1e6), ring, 4_000_000, ring)
    ((found_s, fault),) = faults(samples, "cu8", rate_hz=1e6, block=1 << 20)
    assert (fault.code, found_s - ring / 1e6 < 1) == ("repeated", True)


@pytest.mark.parametrize("rate_hz", [32e3, 250e3])
@pytest.mark.parametrize("seconds", [0.5, 1, 2])
def test_a_short_recording_that_is_joined_to_itself_is_no_fault(rate_hz, seconds):
    assert faults(np.tile(signal(seconds, rate_hz), 4), "cu8", rate_hz=rate_hz) == []


@pytest.mark.parametrize(("start", "period"), [(8192, 8192), (96_000, 32_000)])
def test_buffers_from_the_start_or_a_whole_second_later_on_are_no_loop(start, period):
    assert faults(frozen(signal(6), start, 192_000, period))[0][1].code == "repeated"


@pytest.mark.parametrize("period", [1, 363, 16_384])
def test_a_fast_radio_is_found_from_a_few_of_its_samples(period):
    samples = frozen(signal(2.1, 1e6), 400_003, 2_100_000, period)
    (found,) = faults(samples, "cu8", rate_hz=1e6, block=16_001)
    assert [found] == faults(samples, "cu8", rate_hz=1e6, block=1 << 20)
    assert found[1].code == ("constant" if period == 1 else "repeated")


def test_verdicts_do_not_depend_on_the_blocks():
    samples = frozen(signal(6), 50_000, 120_000, 4096)
    assert faults(samples, block=333) == faults(samples, block=1 << 20) != []


@pytest.mark.parametrize(("stored", "stated"), [*itertools.permutations(FORMATS, 2)])
@pytest.mark.parametrize(("level", "carrier"), [(0.1, 0.2003), (0.6, -0.031)])
def test_the_wrong_sign_or_width_is_found_at_once_and_the_right_one_named(
    stored, stated, level, carrier
):
    ((found_s, fault),) = faults(signal(2, level=level, carriers=[carrier]), stored, stated)
    assert found_s < 0.1
    assert stored in fault.text.partition("--format")[2]
    assert not fault.reopen


def test_the_wrong_byte_order_is_named():
    assert "--format ci16_be" in faults(signal(1), "ci16_be", "cs16")[0][1].text


SOUND = {
    "noise alone": {"level": 0},
    "quiet": {"level": 0, "noise": 0.25 / 128},
    "a quiet carrier at a fifth of the rate": {"level": 0.02, "noise": 0.002, "carriers": [0.2]},
    "a carrier at 0 Hz": {"carriers": [0]},
    "two carriers that mirror each other": {"carriers": [-0.15, 0.15]},
    "a carrier at a tenth of the rate": {"level": 0.9, "carriers": [0.1]},
    "clipped": {"level": 5},
    "clipped hard": {"level": 100},
}


@pytest.mark.parametrize("stored", FORMATS)
@pytest.mark.parametrize("case", SOUND)
def test_sound_signal_raises_no_alarm(stored, case):
    assert faults(signal(8, **SOUND[case]), stored) == []


@pytest.mark.parametrize("stored", ["cs16", "cf32"])
def test_computed_tones_with_no_noise_may_repeat(stored):
    assert faults(signal(4, noise=0, carriers=[1 / 64]), stored) == []
