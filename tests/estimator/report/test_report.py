"""What a report keeps. test_verdict.py has what it says, and test_browser.py how it behaves."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from estimator import Estimator, InputError, Log, Poses, Status, Trajectory, load_robot, read_log
from estimator.__main__ import main
from estimator.commands import run
from estimator.io.concerns import moments_in
from estimator.io.numbers import as_lines
from estimator.logs import spool
from estimator.logs.reader import mend
from estimator.report import thinning
from estimator.report.moments import Trust, worst_slips
from estimator.report.outputs import write_log
from estimator.report.overlay import Track, overlay_charts
from estimator.report.signals import Signals
from estimator.report.static import as_figure
from estimator.scoring.breakdown import break_down
from estimator.scoring.contenders import CUSTOM, FROM_FILE, Contender, everyone
from estimator.scoring.ranking import notable, ranked
from estimator.scoring.scores import compare, log_scores
from estimator.state.poses import Alignment, roll_pitch_heading
from tests.support.walks import walked


@pytest.mark.parametrize("oriented", [True, False])
@pytest.mark.parametrize(
    ("part", "fault"),
    [
        ("scale", {"scale": 0.95}),
        ("heading", {"heading_drift": 0.004}),
        ("height", {"climb": 0.01}),
        ("rest", {"jump": 0.3}),
    ],
)
def test_each_fault_is_put_down_to_its_own_cause(part, fault, oriented):
    estimate, truth = walked(**fault), walked() if oriented else replace(walked(), quat_wxyz=None)
    pair, scores = compare(estimate, truth), log_scores(estimate, truth)
    parts = break_down(pair)
    if part == "rest" and not oriented:  # Positions alone cannot tell a step sideways from a swerve.
        assert set(parts.ranked[:2]) == {"heading", "rest"}
        return
    assert parts.sizes[part] == pytest.approx(scores["ate_m"], rel=0.05)
    assert parts.sizes[parts.ranked[1]] < 0.1 * parts.sizes[part]
    assert (parts.scale_percent == pytest.approx(-5, abs=0.05)) == (part == "scale")


def test_a_scale_that_is_off_only_sideways_is_still_a_scale():
    t = np.arange(0, 20, 0.02)
    position, quat = np.c_[0.5 * t.clip(max=10), 0.3 * (t - 10).clip(0), 0 * t], np.tile([1.0, 0, 0, 0], (len(t), 1))
    parts = break_down(compare(Poses(t, position * (1, 0.8, 1), quat), Poses(t, position, quat)))
    assert parts.ranked[0] == "scale"
    assert parts.sizes[parts.ranked[1]] < 0.05 * parts.sizes["scale"]


@pytest.mark.parametrize("seed", range(5))
def test_thinning_keeps_every_buckets_extremes(seed):
    rng = np.random.default_rng(seed)
    values, bucket = rng.standard_cauchy(rng.integers(500, 900)), int(rng.integers(2, 40))
    values[rng.random(len(values)) < 0.3] = values[100:200] = np.nan
    kept = thinning.extremes(values, bucket)
    assert len(kept) <= 2 * np.ceil(len(values) / bucket) + 2
    assert np.isnan(values[kept[(kept >= 100) & (kept < 200)]]).any(), "a hole stays a hole"
    for first in range(0, len(values), bucket):
        part, left = values[first : first + bucket], values[kept[kept // bucket == first // bucket]]
        for extreme in (np.fmin, np.fmax):
            np.testing.assert_equal(extreme.reduce(left), extreme.reduce(part))


def test_a_comparisons_track_keeps_the_errors_peak():
    estimate = walked()
    estimate.position[777, 2] = 3.0
    track = Track.of(estimate, walked())
    assert len(track.estimate) <= 402
    assert track.estimate[np.argmax(track.estimate[:, 3])][[0, 3]] == pytest.approx([15.54, 3.0])
    assert len(as_figure(*overlay_charts({Contender(): track}, "truth", [Contender()])).axes) == 2


def test_spans_last_until_the_next_sample_and_only_the_shortest_gaps_are_closed(monkeypatch):
    t, status = np.arange(10.0), np.array([1, 0, 0, 4, 8, 8, 0, 2, 0, 2], np.uint8)
    starts, ends = thinning.spans(t, status != 0)
    assert (starts.tolist(), ends.tolist()) == ([0, 3, 7, 9], [1, 6, 8, 9])
    trust = Trust(t, status, gaps=np.array([1]))
    assert (trust.untrusted.longest(2), trust.share) == ([(3, 6), (0, 2)], pytest.approx(3 / 9))
    assert (trust.reasons[Status.GAP].seconds, trust.reasons[Status.NO_SUPPORT].seconds) == (2, 2)
    monkeypatch.setattr(thinning, "MOST_SPANS", 2)
    assert np.array(thinning.merged(starts, ends)).tolist() == [[0, 3], [1, 9]]


def test_roll_pitch_and_heading_are_scipys():
    turns = Rotation.random(50, random_state=0)
    assert roll_pitch_heading(np.roll(turns.as_quat(), 1, axis=1)) == pytest.approx(turns.as_euler("xyz"))


def test_attitude_errors_are_small_across_the_headings_wrap_and_absent_in_a_hole(walk):
    records = walk.trajectory.records[:4000].copy()
    t = records["t"]
    turns = Rotation.from_euler("z", 3 * t[:, None])
    records["quat_wxyz"] = np.roll(turns.as_quat(), 1, axis=1)
    records["attitude_std"] = np.radians([1, 0.1, 0.5])
    true = np.roll((turns * Rotation.from_euler("xyz", [0, 1, -2], degrees=True)).as_quat(), 1, axis=1)
    truth = Poses(t, records["position"], true).rows((t < 3) | (t > 4))
    curves, inside = Signals(Trajectory(records), Alignment(), truth).curves(np.zeros(len(t), bool))
    assert curves["attitude"][2][1] == pytest.approx(np.degrees(3 * t))
    for k, error in enumerate([0, -1, 2]):
        assert curves["attitude error"][k][1][(t < 2.99) | (t > 4.01)] == pytest.approx(error, abs=0.05)
        assert np.isnan(curves["attitude error"][k][1][(t > 3) & (t < 4)]).all()
    facing_x, facing_y = 0, np.searchsorted(t, np.pi / 6)
    assert curves["attitude band"][0][1][[facing_x, facing_y]] == pytest.approx([3, 0.3], abs=0.01)
    assert inside["attitude"] == pytest.approx([1, 0.79, 0], abs=0.03)


def test_the_lowest_weights_are_found_and_a_landing_is_not_taken_for_a_slip(walk):
    records = walk.trajectory.records.copy()
    records["weight"] = np.where(records["weight"] > 0, 1.0, 0.0)
    assert not worst_slips(Signals(Trajectory(records), Alignment(), None))
    records["contact"][7900:8100, 2], records["weight"][7900:8100, 2] = 1, 1.0
    records["weight"][7990:8015, 2] = 0.0
    assert worst_slips(Signals(Trajectory(records), Alignment(), None)) == [(pytest.approx(16.0, abs=0.01), "RR")]


def test_one_legs_low_weight_does_not_hide_anothers(walk):
    records = walk.trajectory.records.copy()
    records["contact"], records["weight"] = 1, 1.0
    for first in range(1000, 11_000, 1000):
        records["weight"][first : first + 30, 3] = 0.0
    records["weight"][1100:1130, 0] = 0.1
    slips = worst_slips(Signals(Trajectory(records), Alignment(), None))
    assert [leg for _, leg in slips] == ["RL"] * 7 + ["FR"]
    assert slips[-1][0] == pytest.approx(2.23, abs=0.02)


def test_the_snagged_leg_of_a_real_robot_is_among_the_lowest_weights(real_logs):
    states = Estimator().run(read_log(real_logs / "snagged_leg.csv"))
    assert (pytest.approx(2.6, abs=0.05), "FR") in worst_slips(Signals(states, Alignment(), None))


def test_warnings_of_damage_name_their_moments(walk):
    data = walk.log.data[:4000].copy()
    data[:, 0] += 1000
    data[1500, 1], data[2000:2003, 4], data[2500, 9] = 500, np.nan, np.nan
    log = Log(np.delete(data, slice(3000, 3100), axis=0))
    mend(log)
    assert sorted(t for text in log.warnings for t in moments_in(text, 1000)) == [3.0, 4.0, 5.0, 6.0]
    assert moments_in("it failed at t = 1002.500 s, at 500 samples a second", 1000) == [2.5]


def test_a_comparison_shows_the_few_that_matter_best_first():
    own = [Contender("Mine", CUSTOM), Contender("theirs", FROM_FILE)]
    errors = {contender: 1.0 + n for n, contender in enumerate(reversed([*own, *everyone()[:10]]))}
    errors |= {Contender(): np.nan, Contender("qekf"): 0.1}
    assert [c.label for c in notable(ranked(errors))] == [
        "QEKF, refined",
        "QEKF, published",
        "theirs",
        "Mine",
        "Dual β-KF, refined",
    ]


def test_numbers_read_back_exactly_and_whole_ones_stay_whole():
    rng = np.random.default_rng(0)
    doubles = rng.normal(size=500) * 10.0 ** rng.integers(-300, 300, 500)
    singles, whole = rng.normal(size=500).astype(np.float32), rng.integers(0, 255, 500, np.uint8)
    doubles[:3], singles[1:3] = (np.nan, np.inf, -np.inf), np.nan
    lines = as_lines([doubles, doubles[::-1], whole, singles]).decode()
    a, b, c, d = zip(*(line.split(",") for line in lines.splitlines()), strict=True)
    assert (a[:3], d[1], lines[-1]) == (("", "inf", "-inf"), "", "\n")
    for texts, values in ((a, doubles), (b, doubles[::-1]), (d, singles)):
        np.testing.assert_array_equal(np.array([text or "nan" for text in texts], values.dtype), values)
    assert list(map(int, c)) == whole.tolist()


@pytest.mark.parametrize("settings", ["", "[log]\nclock_rate = 1.01"])
def test_a_long_log_that_waits_on_disk_gives_the_same_files(walk, tmp_path, monkeypatch, settings):
    write_log(tmp_path / "log.csv", Log(walk.log.data[:3000], quat_wxyz=walk.truth["quat_wxyz"][:3000]))
    (tmp_path / "c.toml").write_text(settings)
    words = ["run", str(tmp_path / "log.csv"), "--config", str(tmp_path / "c.toml"), "--out"]
    main([*words, str(tmp_path / "held")])
    monkeypatch.setattr(run, "LONG_RUN", 1000)
    monkeypatch.setattr(spool, "PART", 700)
    main([*words, str(tmp_path / "spooled")])

    def results(name):
        files = {file.name: file.read_text(encoding="utf-8") for file in (tmp_path / name).glob("[!.]*")}
        files["metrics.json"] = json.loads(files["metrics.json"]) | {"step_us": 0}
        return files | {"report.html": re.sub(r"\(µs\)</th><td>[^<]*", "", files["report.html"])}

    held, spooled = results("held"), results("spooled")
    assert [name for name in held | spooled if held[name] != spooled[name]] == []


def test_a_spooled_log_is_still_whole(saved, tmp_path):
    log, plain = read_log(saved / "log.csv"), read_log(saved / "log.csv")
    assert sum(map(len, spool.Spool(log, tmp_path).parts())) == len(plain)
    assert not log.data.flags.owndata
    np.testing.assert_array_equal(Estimator().run(log).position, Estimator().run(plain).position)


@pytest.mark.parametrize(
    ("name", "cause"),
    [("dog.urdf", "is missing"), ("robots/dog", "is missing"), ("go3", "unknown robot"), (".", "is a folder")],
)
def test_a_missing_robot_file_is_called_missing(name, cause):
    with pytest.raises(InputError, match=cause):
        load_robot(name)
