"""The command lines, and the files that they write."""

import csv
import json
import shutil

import numpy as np
import pytest

from estimator import Estimator, read_config, read_log, read_truth
from estimator.__main__ import main
from estimator.fitting.tuning import Split, fit
from estimator.io.tables import as_csv
from estimator.scoring import peer
from tests.support.commands import run
from tests.support.walks import save_start


def test_bad_estimator_input(refusal, saved, tmp_path):
    log, out = saved / "log.csv", ("--out", tmp_path)
    assert "required" in refusal(main)
    assert "does not exist" in refusal(main, "run", tmp_path / "absent.csv", *out)
    assert "did you mean" in refusal(main, "inspect", saved)
    assert "lacks" in refusal(main, "run", log, "--truth", __file__, *out)
    assert "do not overlap" in refusal(main, "compare", log, "--truth", saved / "truth.tum", "--time-shift", 99, *out)
    assert "one --truth for each" in refusal(main, "tune", log, *out)
    shutil.copy(log, tmp_path / "estimate.csv")
    assert "would be overwritten" in refusal(main, "run", tmp_path / "estimate.csv", *out)
    assert (tmp_path / "estimate.csv").read_bytes() == log.read_bytes()


def test_a_report_without_truth_keeps_a_files_name_as_text(saved, tmp_path):
    log = shutil.copy(saved / "log.csv", tmp_path / "<script>$x_$.csv")
    run(main, "run", log, "--filter", "qekf", "--out", tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "&lt;script&gt;$x_$" in page
    assert "<script>$x" not in page
    assert "ate_m" not in json.loads((tmp_path / "metrics.json").read_text())


def test_text_stays_text_in_a_spreadsheet():
    assert as_csv([{"case": "=1+1", "error": -1.5}]) == "case,error\n'=1+1,-1.5\n"


def test_inspect(saved, capsys):
    run(main, "inspect", saved / "log.csv")
    text = capsys.readouterr().out
    for fact in ("3,000 samples", "500 Hz, with new values at 200 Hz", "gyro bias", "accelerometer 9.5", "RL  offset"):
        assert fact in text


@pytest.mark.slow
def test_compare(ideal_walk, tmp_path_factory, tmp_path):
    saved = save_start(ideal_walk, tmp_path_factory.mktemp("ideal"))
    run(main, "compare", saved / "log.csv", "--truth", saved / "truth.tum", "--out", tmp_path)
    with (tmp_path / "compare.csv").open() as file:
        errors = {(row["filter"], row["model"]): float(row["ate_m"]) for row in csv.DictReader(file)}
    assert len(errors) == 10 + 2 * peer.available()
    assert errors["dual-beta-kf", "refined"] < errors["qekf", "published"]
    assert max(errors.values()) < 0.15


def test_tune_mends_bad_settings_and_writes_what_config_reads(saved, tmp_path, capsys):
    (tmp_path / "bad.toml").write_text("position_noise = 0.3\nfoothold_noise = 0.3\nvelocity_noise = 20")
    recording = (saved / "log.csv", "--truth", saved / "truth.tum")
    run(main, "tune", *recording, "--config", tmp_path / "bad.toml", "--trials", 40, "--out", tmp_path)
    before, after = map(
        float, next(line for line in capsys.readouterr().out.split("\n") if "held out" in line).split("|")[3:5]
    )
    assert after < before
    run(main, "run", *recording, "--config", tmp_path / "tuned.toml", "--out", tmp_path)
    used = json.loads((tmp_path / "metrics.json").read_text())["settings"]
    assert read_config(tmp_path / "tuned.toml").settings.items() <= used.items()


def test_tuning_never_sees_the_held_out_part(saved):
    log, truth = read_log(saved / "log.csv"), read_truth(saved / "truth.tum")
    honest = fit([Split.of(log, truth, 0.3)], Estimator(), trials=10)
    truth.position[truth.t > 4.3] = np.nan
    assert fit([Split.of(log, truth, 0.3)], Estimator(), trials=10) == honest
