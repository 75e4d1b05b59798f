"""The `support` command."""

import json
import zipfile

import numpy as np
from typer.testing import CliRunner

from scatterfix.cli import build
from scatterfix.examples import example_path
from scatterfix.pipeline import recorder
from tests.hw.files import read
from tests.hw.standins import stand_in

SITE, SECRET = example_path("corridor").read_text(), "s3cret-s3cret-s3cret"


def bundle(folder, site_text, source, *flags):
    (folder / "site.toml").write_text(site_text)
    words = ["support", f"{folder}/site.toml", "--source", source, "-o", f"{folder}/b.zip", *flags]
    result = CliRunner().invoke(build(["support"]), words, env={"SCATTERFIX_TOKEN": SECRET})
    assert result.exit_code == 0, result.output
    with zipfile.ZipFile(folder / "b.zip") as packed:
        return {name: packed.read(name) for name in packed.namelist()}


def test_a_bundle_holds_the_evidence_and_no_secret_and_opens_as_a_recording(tmp_path):
    notes = f"# http://127.0.0.1:8000/?token={SECRET}\n# mqtt://me:{SECRET}@broker\n"
    files = bundle(tmp_path, notes + SITE, "sim:?rate=32e3", "--seconds", "2")
    assert files["site.toml"].decode().endswith(SITE)
    assert b"BD2" in files["scan.txt"]
    assert json.loads(files["about.json"])["packages"]["numpy"] == np.__version__
    assert not any(SECRET.encode() in content for content in files.values())
    assert read(tmp_path / "b.zip")[0].total_samples == 64_000


def test_a_broken_site_or_an_absent_radio_is_packed_as_its_message(tmp_path, monkeypatch):
    assert b"line 1" in bundle(tmp_path, "name = \n", "sim")["messages.txt"]
    monkeypatch.setattr(recorder, "PATIENCE_S", 0.0)
    with stand_in("rtlsdr") as usb:
        usb.unplug()
        files = bundle(tmp_path, SITE, usb.uri)
    assert b"no stick is plugged in" in files["messages.txt"]
    assert sorted(files) == ["about.json", "messages.txt", "site.toml"]
