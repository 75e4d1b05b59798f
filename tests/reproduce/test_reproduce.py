import re
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from typer.testing import CliRunner

from scatterfix.cli import build
from scatterfix.reproduce.campaign import run_campaign
from scatterfix.reproduce.comparison import Row, sweep_rows
from scatterfix.reproduce.experiments import Results
from scatterfix.reproduce.report import sweep_section
from scatterfix.reproduce.study import (
    CONTROLS,
    UNCHANGED,
    Outcome,
    nominal,
    run_trial,
    trials,
)


def row(page, name):
    """The ends of each range in the first row of that name."""
    line = re.search(rf"^\| {re.escape(name)} *\|(.*)", page, re.MULTILINE)[1]
    return [[float(end) for end in cell.split("–")] for cell in re.findall(r" ([\d.–]+) ", line)]


def test_the_command_writes_a_report_that_comes_near_the_paper(tmp_path):
    folder = tmp_path / "new" / "report"
    result = CliRunner().invoke(build(), ["reproduce", "--quick", "-o", str(folder)])
    assert result.exit_code == 0, result.output
    page = (folder / "report.md").read_text(encoding="utf-8")

    assert result.output.splitlines()[2] in page
    paper, ours = row(page, "Δ = 0.2 m, proposed: median, m")
    assert ours == pytest.approx(paper, abs=0.05)
    proposed, baseline = (
        row(page, f"Campaign, {m}: median, m")[1] for m in ("proposed", "baseline")
    )
    assert 0.1 < proposed[0] < baseline[0] < 1.5
    # What the report gives as its reason: less fading helps, and none gives the benchmark its lead.
    for control in CONTROLS:
        assert max(row(page, control.name)[2]) < min(row(page, UNCHANGED.name)[2])
    proposed, _, benchmark, _ = row(page, "No wall bounces")
    assert max(benchmark) < min(proposed)

    pictures = re.findall(r"\]\((\w+\.png)\)", page)
    assert sorted(path.name for path in folder.iterdir()) == sorted([*pictures, "report.md"])
    assert all(np.asarray(Image.open(folder / name)).std() > 10 for name in pictures)


def test_a_folder_that_cannot_be_written_is_refused(tmp_path):
    (tmp_path / "file").write_text("kept")
    result = CliRunner().invoke(build(), ["reproduce", "-o", str(tmp_path / "file")])
    assert result.exit_code != 0
    assert "that is a file" in result.output
    assert (tmp_path / "file").read_text() == "kept"


def test_a_seed_fixes_the_results():
    trial = nominal(0.4)[1]
    first, again, other = (run_trial(trial, seed).xy for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)
    assert np.array_equal(run_campaign(1, runs=2).offsets_db, run_campaign(1, runs=2).offsets_db)


def test_the_campaign_steps_37_cm_through_the_tracking_region():
    y = run_campaign(0, runs=1).y
    assert np.diff(y) == pytest.approx(0.37)
    assert 4 <= y[0] < 4.37
    assert 7.63 < y[-1] <= 8


def test_the_sweep_reports_its_range_and_its_best_setting():
    def outcome(p):
        error_m = p.cell_m + p.huber_db / 100 - p.move_weight / 1000 + p.move_radius_m / 100
        return Outcome(np.zeros((1, 2)), np.array([[error_m, 0]]), 2.0)

    results = Results(0, {trial: outcome(trial.parameters) for trial in trials(True)}, [], True)

    fine, coarse = sweep_rows(results)
    assert (len(fine.ours), min(fine.ours), max(coarse.ours)) == pytest.approx((27, 0.227, 0.453))
    assert "δ = 3 dB, λ = 7 and R = 0.4 m, at 0.227 m" in sweep_section(results)
    assert list(sweep_rows(replace(results, swept=False))) == []


def test_a_difference_is_between_the_middles_of_the_ranges():
    assert Row("", "0.2–0.6", [0.25, 0.26, 0.35]).difference == "−0.100 (−25%)"
