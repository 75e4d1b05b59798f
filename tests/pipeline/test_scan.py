"""`scatterfix scan` on recordings with one thing wrong, as a user would run it."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from typer.testing import CliRunner

from scatterfix.cli import build
from scatterfix.errors import InputError
from scatterfix.examples import example_path
from scatterfix.hw import Block, StreamInfo
from scatterfix.pipeline.scan import scan
from scatterfix.site import load_site
from tests.dsp.signals import SHIFTS_HZ, Scene, Tag
from tests.hw.standins import stand_in

SITE = example_path("corridor")
TAGS = tuple(Tag(hz * 1.01) for hz in SHIFTS_HZ)
GOOD = Scene(48e3, 3, TAGS)


@pytest.fixture
def run(tmp_path):
    def run(scene, *flags, site=SITE, spoil=lambda samples: samples):
        spoil(scene.samples()).tofile(path := tmp_path / "air.cf32")
        source = "--source", path, "--rate", scene.rate_hz, "--centre", "866.3M"
        return CliRunner().invoke(build(), [*map(str, ("scan", site, *source, *flags))])

    return run


def test_a_good_set_up_is_measured_and_needs_no_advice(run):
    report = json.loads(run(GOOD, "--json").stdout)
    assert (report["working"], report["advice"], report["unplaced"]) == (True, [], [])
    assert report["carrier_error_hz"] == pytest.approx(1400, abs=1)
    assert report["carrier_db"] == pytest.approx(-18, abs=0.2)
    assert report["peak_db"] == pytest.approx(-17, abs=1)
    for anchor, tag in zip(report["anchors"], TAGS, strict=True):
        assert anchor["shift_hz"] == pytest.approx(tag.shift_hz, abs=1)
        assert anchor["snr_db"] == pytest.approx(25, abs=1.5)


def test_the_report_fits_a_terminal_and_the_figure_is_drawn(run, tmp_path):
    result = run(replace(GOOD, tags=(*TAGS, Tag(12_000))), "-o", tmp_path / "scan.PNG")
    assert result.exit_code == 0
    for words in ("+1,400 Hz (+1.6 ppm)", "+1.00%", "(not in site)", "The set-up works."):
        assert words in result.stdout
    assert max(map(len, result.stdout.splitlines())) <= 80
    assert np.asarray(Image.open(tmp_path / "scan.PNG")).std() > 10


def with_first(tag):
    return {"tags": (tag, *TAGS[1:])}


@pytest.mark.parametrize(
    ("change", "code", "working"),
    [
        ({"tags": (), "carrier_db": -np.inf, "noise_db": -np.inf}, "silence", False),
        ({"tags": (), "carrier_db": -np.inf, "noise_db": -60}, "no_carrier", False),
        ({"tags": ()}, "no_tags", False),
        ({"tags": TAGS[:2]}, "too_few_anchors", False),
        ({"carrier_db": 1, "bits": 8}, "clipping", False),
        ({"seconds": 0.05}, "too_short", False),
        (with_first(Tag(6150)), "wrong_shift", False),
        ({"tags": TAGS[:3], "rate_hz": 24e3}, "band_edge", False),
        ({"carrier_db": -2}, "headroom", True),
        (
            {"carrier_db": -50, "noise_db": -95, "tags": [Tag(f, -70) for f in SHIFTS_HZ]},
            "quiet",
            True,
        ),
        ({"rate_hz": 250e3, "seconds": 1, "carrier_hz": -85e3}, "far_off", True),
        ({"tags": TAGS[1:]}, "unheard", True),
        (with_first(Tag(6500, -74)), "weak", True),
        (with_first(Tag(6350)), "off_shift", True),
        ({"tags": (*TAGS, Tag(12_000))}, "unplaced", True),
        ({"spurs": ((1400 + 6590, -48),)}, "spur", True),
        ({"carrier_hz": 6580, "spurs": ((0, -40),)}, "dc", True),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_fault_gets_its_advice(run, change, code, working):
    scene = replace(GOOD, **change)
    report = json.loads(run(scene, "--json").stdout)
    advice = {each["code"]: each["text"] for each in report["advice"]}
    assert code in advice
    assert report["working"] == working
    assert list(advice) == [code] or not working
    assert " ".join(run(scene).stdout.split()).count(advice[code]) == 1


def test_a_site_with_no_anchors_yet_is_told_which_tags_there_are(run, tmp_path):
    (site := tmp_path / "new.toml").write_text(SITE.read_text().partition("[[anchors]]")[0])
    report = json.loads(run(GOOD, "--json", site=site).stdout)
    found_hz = [tone["shift_hz"] for tone in report["unplaced"]]
    assert found_hz == pytest.approx([tag.shift_hz for tag in TAGS], abs=1)


@pytest.mark.parametrize(
    "scene", [replace(GOOD, seconds=0.01), replace(GOOD, tags=(), carrier_db=-200)]
)
def test_a_figure_is_drawn_when_there_is_little_to_show(run, tmp_path, scene):
    assert "needs attention" in run(scene, "-o", tmp_path / "scan.svg").stdout
    assert "<svg" in (tmp_path / "scan.svg").read_text()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--seconds", "0"), "--seconds"),
        (("--seconds", "nan"), "--seconds"),
        (("-o", "x.bmp"), ".png"),
    ],
)
def test_bad_flags_are_refused_before_listening(run, flags, cause):
    result = run(GOOD, *flags)
    assert result.exit_code
    assert cause in result.output
    assert "Listened" not in result.output


def advice_of(result):
    return {each["code"]: each["text"] for each in json.loads(result.stdout)["advice"]}


def site_with(tmp_path, radio):
    (path := tmp_path / "site.toml").write_text(re.sub("carrier_hz.*", radio, SITE.read_text()))
    return path


WIDE = Scene(1e6, 0.8, TAGS, carrier_hz=201_400)  # on 866.5 MHz


@pytest.mark.parametrize(
    ("spoil", "flags", "words"),
    [
        (lambda samples: np.resize(samples[:8192], len(samples)), (), "repeats its last buffers"),
        (lambda samples: samples.astype(np.complex128), (), "--format cf64"),
        (lambda samples: samples, ("--rate", "55k"), "--rate 48000"),
        (lambda samples: samples, ("--rate", "24k"), "--rate 48000"),
    ],
)
def test_a_sick_radio_is_named_and_nothing_else_is_blamed(run, spoil, flags, words):
    advice = advice_of(run(GOOD, "--json", *flags, spoil=spoil))
    assert list(advice) == ["radio_fault"]
    assert words in advice["radio_fault"]
    assert "not heard" not in run(GOOD, *flags, spoil=spoil).stdout


def test_swapped_i_and_q_are_undone_with_a_note(run, tmp_path):
    site = site_with(tmp_path, "carrier_hz = 866.5e6")
    result = run(WIDE, "--json", site=site, spoil=lambda samples: 1j * samples.conj())
    assert list(advice_of(result)) == ["swapped_iq"]
    assert json.loads(result.stdout)["carrier_error_hz"] == pytest.approx(1400, abs=1)


def test_a_carrier_on_another_channel_is_named_with_a_setting_that_works(run, tmp_path):
    advice = advice_of(run(WIDE, "--json"))
    assert list(advice) == ["carrier_elsewhere"]
    setting = re.search(r"carrier_hz = \S+", advice["carrier_elsewhere"])[0]
    assert setting == "carrier_hz = 866.5e6"
    assert advice_of(run(WIDE, "--json", site=site_with(tmp_path, setting))) == {}


def test_a_line_with_no_tags_is_named_too(run):
    advice = advice_of(run(replace(WIDE, tags=(), spurs=((0, -25),)), "--json"))
    assert "set carrier_hz = 866.5e6" in advice["other_line"]


def test_a_recording_of_another_band_is_refused_with_the_carrier_that_it_holds(run, tmp_path):
    result = run(GOOD, site=site_with(tmp_path, "carrier_hz = 865.7e6"))
    assert result.exit_code
    assert "Set carrier_hz = 866.3e6" in " ".join(result.output.split())


def test_the_other_channels_of_a_hopping_transmitter_are_found(run, tmp_path):
    scene = Scene(600e3, 1.2, TAGS, carrier_hz=-8e3)

    def hop(samples):
        channels_hz = np.repeat([0, 200e3, -200e3], len(samples) // 3)
        cycles = channels_hz * np.arange(len(samples)) / scene.rate_hz
        return (samples * np.exp(2j * np.pi * cycles)).astype(np.complex64)

    setting = "other_carriers_hz = [866.1e6, 866.5e6]"
    assert setting in advice_of(run(scene, "--json", spoil=hop))["other_carrier"]
    site = site_with(tmp_path, f"carrier_hz = 866.3e6\n{setting[:-1]}, 866.4e6, 868e6]")
    assert list(advice_of(run(scene, "--json", site=site, spoil=hop))) == [
        "carrier_unheard",
        "out_of_band",
    ]
    assert re.search(r"866.5 +-8,000 +-18", run(scene, site=site, spoil=hop).stdout)


@pytest.mark.parametrize(("factor", "verb"), [(0.3, "raise"), (5, "lower")])
def test_the_gain_that_is_recommended_is_then_kept(run, factor, verb):
    report = run(GOOD, spoil=lambda samples: factor * samples).stdout
    change_db = int(re.search(rf"{verb} it by about (\d+) dB", report)[1])
    factor *= 10 ** (change_db / 20 * (1 if verb == "raise" else -1))
    assert "keep it" in run(GOOD, spoil=lambda samples: factor * samples).stdout


def scan_live(usb, carrier_hz, *flags):
    """The stand-in hears a transmitter on this frequency, wherever it is tuned."""
    samples, tune_in = Scene(250e3, 1.5, TAGS, 0, -6, noise_db=-70).samples(), usb.air.tune_in
    noise = Scene(250e3, 1.5, (), 0, -np.inf, noise_db=-70).samples()

    def tuned():
        tune_in()
        cycles = (carrier_hz - usb["centre"]) / 250e3
        mixed = samples * np.exp(2j * np.pi * cycles * np.arange(len(samples)))
        usb.air.play(mixed.astype(np.complex64) if abs(cycles) < 0.5 else noise)

    usb.air.tune_in, usb.air.rate_hz = tuned, 250e3
    flags = "--source", "rtlsdr://?rate=250k", "--seconds", "0.6", "--json", *flags
    return CliRunner().invoke(build(), ["scan", str(SITE), *flags])


def test_a_live_radios_gain_is_found_by_trying():
    with stand_in("rtlsdr") as usb:
        usb.unity_gain_db = 25
        result = scan_live(usb, 866.3e6, "--gain", "45")
    assert "clipping" in advice_of(result)
    gain = json.loads(result.stdout)["gain"]
    assert gain["gain_db"] == pytest.approx(25 + 6 - 12, abs=3)
    assert gain["change_db"] == gain["gain_db"] - 45


def test_a_live_radio_is_retuned_until_the_carrier_is_found():
    with stand_in("rtlsdr") as usb:
        advice = advice_of(scan_live(usb, 866.0e6))
    assert "Set carrier_hz = 866e6" in advice["carrier_elsewhere"]


class Radio:
    info = StreamInfo(GOOD.rate_hz, 866.3e6, paced=True)

    def __init__(self, *blocks):
        self.blocks = lambda: iter(blocks)


def test_lost_samples_and_a_radio_that_stops_are_problems():
    samples = GOOD.samples()
    radio = Radio(
        Block(samples[:40_000], 0),
        Block(samples[50_000:100_000], 50_000, lost=10_000),
        Block.empty(100_000, "unplugged"),
    )
    result = scan(load_site(SITE), radio, 3, patience_s=-1)
    assert [each.code for each in result.advice] == ["source_lost", "lost_samples"]
    assert "10.0%" in result.advice[1].text


@pytest.mark.parametrize("index", [12_288 * 12, 12_288 * 12 + 1])  # on a look, and beside one
def test_a_gap_that_outlasts_the_scan_is_a_problem(index):
    samples = GOOD.samples()[:1000]
    radio = Radio(Block(samples, 0), Block(samples, index, lost=index - 1000))
    assert "lost_samples" in [each.code for each in scan(load_site(SITE), radio, 3).advice]


def test_a_radio_that_never_answers_is_an_error_with_its_cause():
    with pytest.raises(InputError, match="connection refused"):
        scan(load_site(SITE), Radio(Block.empty(0, "connection refused")), 3, patience_s=-1)
