"""What a report says of a run: its verdict, its advice, its warnings, and what it leaves undrawn."""

import html
import json
import pickle
import re
from dataclasses import replace

import numpy as np
import pytest

from estimator import Conventions, Estimator, Log, Poses, Status, Trajectory
from estimator.__main__ import main
from estimator.io.concerns import Bearing, Concern, moments_in
from estimator.logs.reader import mend
from estimator.report.chart import Chart, Line, Panel
from estimator.report.facts import look_at
from estimator.report.opening import Level
from estimator.report.outputs import write_log, write_tum
from estimator.report.overlay import Track, overlay_charts
from estimator.report.plots import Plots
from estimator.report.static import as_figure
from estimator.report.verdict import judge
from estimator.scoring.contenders import CUSTOM, FROM_FILE, Contender
from estimator.scoring.learnt import learnt_wear
from estimator.scoring.truth_check import holes_in, truth_warnings
from estimator.state.fields import ALL_MISSING, blank_records
from scenarios import verdict_trials
from tests.support.files import outside_folder, rows_of
from tests.support.walks import walked

OURS = {"filter": "dual-beta-kf", "model": "refined"}


def verdict_of(trajectory, truth=None, concerns=(), **metrics):
    return judge(look_at(trajectory, OURS | metrics, list(concerns), truth)[0])


def steps_of(verdict):
    return " ".join("".join(map(str, step)) for step in verdict.steps)


def figures_of(verdict):
    return {str(title): value for title, value, _ in verdict.figures}


def with_status(trajectory, flag, start, end):
    records = trajectory.records.copy()
    records["status"][(trajectory.t >= start) & (trajectory.t < end)] |= int(flag)
    return Trajectory(records)


def as_states(poses, rest=0.0):
    """With velocities, which are 0 for the first `rest` seconds."""
    records = blank_records(len(poses.t))
    records["t"], records["position"], records["quat_wxyz"] = poses.t, poses.position, poses.quat_wxyz
    records["velocity"], records["angular_velocity"] = 0.5 * (poses.t >= rest)[:, None], 0.0
    return Trajectory(records, missing=ALL_MISSING - {"t", "position", "quat_wxyz", "velocity", "angular_velocity"})


def run_on(folder, log, truth=None):
    """The page's verdict as its class and its text, and the warnings."""
    write_log(folder / "log.csv", log)
    if truth:
        write_tum(folder / "truth.tum", truth)
    return run_file(folder, folder / "log.csv", truth and folder / "truth.tum")


def run_file(folder, log, truth=None):
    main(["run", str(log), *(["--truth", str(truth)] if truth else []), "--out", str(folder / "out")])
    page = (folder / "out/report.html").read_text(encoding="utf-8")
    level, text = re.search(r'<section class="verdict (\w+)">(.*?)</section>', page).groups()
    warnings = json.loads((folder / "out/metrics.json").read_text())["warnings"]
    return level, html.unescape(re.sub("<[^>]+>", "", text)), " ".join(warnings)


def test_a_sound_walk_is_trusted_without_a_truth_and_its_drift_is_the_filters_own(walk):
    verdict, (x, y, _) = verdict_of(walk.trajectory), walk.trajectory.position_std[-1]
    assert verdict.level is Level.GOOD
    assert figures_of(verdict)["Drift by the end"] == f"up to {300 * np.hypot(x, y):.0f} cm"
    assert "Nothing needs mending" in steps_of(verdict) and "--truth" in steps_of(verdict)
    assert "--truth" not in steps_of(verdict_of(walk.trajectory, walk.poses))


@pytest.mark.slow
def test_the_stated_drift_holds_on_a_used_robot_and_ice_lowers_the_verdict():
    level, share, _ = verdict_trials.outcome(("flat_ground", None, "trot", 0))
    assert level is Level.GOOD and 0 < share < 1
    assert verdict_trials.outcome(("ice_rink", 0.05, "march", 0))[0] >= Level.CARE


@pytest.mark.parametrize(
    ("flag", "end", "level", "step"),
    [
        (Status.NO_SUPPORT, 5.3, Level.GOOD, "Nothing needs mending"),
        (Status.NO_SUPPORT, 6.5, Level.CARE, "off the ground at 5.0 s"),
        (Status.LOCKED_OUT, 12, Level.CARE, "what the legs did at 5.0 s"),
        (Status.SLIDING, 99, Level.BAD, "Walk more slowly"),
        (Status.NO_GRAVITY, 99, Level.BAD, "raw accelerometer"),
    ],
)
def test_the_filters_doubts_lower_the_verdict_and_name_their_cure(walk, flag, end, level, step):
    doubted = with_status(walk.trajectory, flag, 5, end)
    verdict, seconds = verdict_of(doubted), walk.log.t[-1]
    assert (verdict.level, step in steps_of(verdict)) == (level, True)
    share = float(figures_of(verdict)["Trusted"].partition("%")[0]) / 100
    assert share == pytest.approx(1 - (min(end, seconds) - 5) / seconds, abs=0.015)
    is_blind = level is not Level.GOOD and flag is not Status.SLIDING
    assert figures_of(verdict)["Drift by the end"].endswith("or more") == is_blind
    assert verdict_of(doubted, walk.poses).level is min(level, Level.CARE), "the truth shows that it was close"


def test_a_wide_drift_lowers_the_verdict(walk):
    for factor, level in ((4, Level.CARE), (40, Level.BAD)):
        (wide := Trajectory(walk.trajectory.records.copy())).position_std[:] *= factor
        verdict = verdict_of(wide)
        assert (verdict.level, "add outside poses" in steps_of(verdict)) == (level, True)


def test_what_cannot_be_judged_is_not_called_trusted(walk):
    assert verdict_of(as_states(walked()), model=CUSTOM).level is Level.UNKNOWN
    assert verdict_of(walk.trajectory, model=CUSTOM).level is Level.UNKNOWN
    published = verdict_of(walk.trajectory, model="published")
    assert (published.level, figures_of(published)["Drift by the end"]) == (Level.CARE, "not known")
    assert "default filter" in steps_of(published)
    early = verdict_of(walk.trajectory, walk.poses.between(0, 5))
    assert (early.level, steps_of(early)) == (Level.CARE, "Give a truth that covers the whole walk.")


@pytest.mark.parametrize(
    ("fault", "level"),
    [
        ({}, Level.GOOD),
        ({"jump": 1.0}, Level.CARE),
        ({"heading_drift": 0.005}, Level.CARE),
        ({"scale": 0.7}, Level.BAD),
    ],
)
def test_with_a_truth_the_error_decides(fault, level):
    assert verdict_of(as_states(walked(**fault)), walked(), model=FROM_FILE).level is level


@pytest.mark.parametrize(
    ("fault", "rest", "metrics", "said", "unsaid"),
    [
        ({"scale": 0.95}, 0, {}, "5.0% short. Fit the robot's legs", "stand"),
        ({"scale": 0.95}, 0, {"model": CUSTOM}, "legs' lengths", "calibrate"),
        ({"scale": 0.95}, 0, {"scenario": "mine"}, "grew fastest", "calibrate"),
        ({"scale": 0.95}, 0, {"estimated_slip_fraction": 0.5}, "feet slide", "calibrate"),
        ({"scale": 0.95}, 0, {"estimated_slip_fraction": 0.5, "poses_shares": {}}, "fused pose", "add outside"),
        ({"scale": 0.95}, 0, {"filter": "qekf"}, "default filter", "calibrate"),
        ({"scale": 0.995}, 0, {}, "Nothing needs mending", "calibrate"),
        ({"heading_drift": 0.004}, 0, {}, "stand still for 3 s at the start", "calibrate"),
        ({"heading_drift": 0.004}, 3, {}, "Only outside poses", "stand still"),
        ({"jump": 0.3}, 0, {}, "Look at 10.0 to 11.0 s", "calibrate"),
    ],
)
def test_advice_is_given_only_where_it_fits(fault, rest, metrics, said, unsaid):
    steps = steps_of(verdict_of(as_states(walked(**fault), rest), walked(), **metrics))
    assert said in steps and unsaid not in steps


def test_missing_joints_are_not_taken_for_a_robot_in_the_air(walk):
    log = Log(walk.log.data[:8000].copy())
    log.data[4000:5500, 7:] = np.nan
    mend(log)
    states = Estimator().run(log)
    assert "off the ground" in steps_of(verdict_of(states))
    assert steps_of(verdict_of(states, concerns=log.warnings)).startswith("Log every message")


def test_a_longer_log_is_advised_only_where_the_start_takes_most_of_it(walk):
    assert "longer log" in steps_of(verdict_of(with_status(walk.trajectory[:600], Status.STARTING, 0, 1)))
    slow = with_status(with_status(walk.trajectory, Status.STARTING, 0, 2), Status.UNCERTAIN, 0, 99)
    assert "longer log" not in steps_of(verdict_of(slow))


def test_a_faster_log_is_advised_only_for_a_slow_one():
    estimate, truth = walked(climb=0.02), walked(climb=0.01)
    assert "Log at 500 Hz" in steps_of(verdict_of(as_states(estimate), truth))
    steps = steps_of(verdict_of(as_states(estimate.at(np.arange(0, 39, 0.002))), truth))
    assert "state.height" in steps and "500 Hz" not in steps


@pytest.mark.slow
def test_a_wrong_gyro_spoils_the_verdict_and_its_estimate_is_no_witness_against_the_truth(walk, tmp_path):
    log = Log(walk.log.data.copy())
    log.gyro[:] *= 0.5
    level, text, _ = run_on(tmp_path, log)
    assert (level, "not known" in text, "gyro_scale = 2" in text) == ("bad", True, True)
    late = replace(walk.poses, t=walk.poses.t + 1)
    assert truth_warnings(Estimator().run(log), late), "it would speak, if it were asked"
    assert "mend" not in run_on(tmp_path, log, late)[2]


def test_a_truth_that_does_not_fit_is_not_held_against_the_estimate(walk, tmp_path):
    level, text, _ = run_on(tmp_path, walk.log, replace(walk.poses, t=walk.poses.t + 1))
    assert (level, "do not trust the scores" in text) == ("unknown", True)
    assert float(re.search(r"--time-shift (-[\d.]+\d)", text)[1]) == pytest.approx(-1, abs=0.01)
    assert "calibrate" not in text


def test_a_stretch_that_the_legs_did_not_hold_does_not_accuse_the_truth(walk):
    states = with_status(walk.trajectory, Status.NO_SUPPORT, 8, 18)
    states.position[:, 1] += 0.25 * (states.t - 8).clip(0, 10)
    assert truth_warnings(Poses(states.t, states.position, states.quat_wxyz), walk.poses)
    assert not truth_warnings(states, walk.poses)


def test_a_pause_counts_as_time_that_is_not_trusted(walk, tmp_path):
    level, text, _ = run_on(tmp_path, Log(np.delete(walk.log.data[:10_000], slice(4000, 6500), axis=0)))
    assert level != "good" and "separate walks" in text
    assert int(re.search(r"Trusted(\d+)%", text)[1]) == pytest.approx(73, abs=2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("log", "truth", "level", "unsaid"),
    [
        ("logs/left_legs_first.csv", "clean.tum", "good", "gyro"),
        ("second/acc_gravity_only.csv.gz", "clean.tum", "care", "--time-shift"),
        ("second/gyro_world_frame_facing_y.csv.gz", "second/gyro_world_frame_facing_y.tum", "bad", "mend"),
        ("second/jumps.csv.gz", "second/jumps.tum", "good", "joint_delay"),
        ("second/wheeled.csv.gz", None, "bad", "calibrate"),
        ("third/carried_far.csv.gz", "third/carried_far.tum", "bad", "mend"),
        ("fourth/dead_knee.csv.gz", None, "care", "Nothing needs"),
        ("../logs/bursty_no_force.csv", None, "good", "gyro_scale"),
        ("../logs/vicon_a/log.csv", "../logs/vicon_a/truth.tum", "good", "stand still"),
    ],
)
def test_awkward_inputs_get_their_verdict_and_no_false_advice(tmp_path, log, truth, level, unsaid):
    folder = outside_folder("inputs")
    found, text, warnings = run_file(tmp_path, folder / log, truth and folder / truth)
    assert (found, unsaid in text + warnings) == (level, False)


def test_a_warning_is_its_text_and_keeps_the_rest_through_a_pickle():
    concern = Concern("the gyro is off. It is; mend it so", "attitude", Bearing.WRONG, span=(1, 2))
    assert vars(pickle.loads(pickle.dumps(concern))) == vars(concern)
    assert json.dumps([concern]) == '["the gyro is off. It is; mend it so"]'
    assert concern.cause_and_cure() == ("the gyro is off. It is", "mend it so")


def test_warnings_have_their_spans_on_the_clock_of_the_plots(walk):
    data = np.delete(walk.log.data[:6000], slice(3000, 3100), axis=0)
    data[:500, 7:], data[4000:4500, 7:] = np.nan, np.nan
    data[:, 0] *= 2
    mend(log := Log(data), conventions=Conventions(clock_rate=0.5))
    gap, late, lost = (concern for concern in log.warnings if concern.span)
    assert np.array([gap.span, late.span, lost.span]) == pytest.approx(
        np.array([[12, 12.4], [0, 2], [16.4, 18.4]]), abs=0.01
    )
    assert moments_in(gap, 0) + moments_in(lost, 0) == [12.0, 16.4]


def plots_of(trajectory, truth=None, joints=None):
    facts, signals = look_at(trajectory, OURS, [], truth, joints=joints)
    return facts, Plots(signals, np.zeros(len(trajectory), bool))


def known_between(line, start, end):
    t = line.x if line.t is None else line.t
    inside = (t > start) & (t < end)
    assert inside.any()
    return np.isfinite(line.y[inside]).any()


def test_the_summary_gives_the_plots_own_figures(walk):
    facts, plots = plots_of(walk.trajectory, walk.poses)
    (level_band, level), (_, height), (_, heading) = (panel.lines for panel in plots.drift()[0].panels)
    error = facts.error
    assert np.abs(heading.y).max() == pytest.approx(error.largest_heading)
    assert [abs(line.y[-1]) for line in (level, height, heading)] == pytest.approx(
        list(vars(error.at_the_end).values())
    )
    assert (np.hypot(level.y, height.y).max(), level_band.y[-1]) == pytest.approx((error.largest, facts.bound.level))


def test_nothing_is_drawn_where_the_joints_or_the_samples_are_missing(walk):
    data = np.delete(walk.log.data[:6000], slice(4000, 5000), axis=0)
    data[:1000, 7:] = np.nan
    _, plots = plots_of(Estimator().run(Log(data)), joints=np.isfinite(data[:, 7]))
    for chart in (plots.height(), plots.calves(), plots.joints(), plots.slips()):
        line = chart.panels[0].lines[0]
        assert [known_between(line, *span) for span in ((0, 1.99), (2, 7), (8, 9.99))] == [False, True, False]
    assert not known_between(plots.path().panels[0].lines[0], 8, 9.99)
    assert not any(((starts < 8.5) & (ends > 8.5)).any() for starts, ends in plots.signals.contacts)


def test_a_hole_in_the_truth_is_named_and_left_empty(walk):
    truth = walk.poses.rows((walk.poses.t < 10) | (walk.poses.t > 13))
    (warning,) = holes_in(truth, walk.log.t)
    assert "a hole of 3.0 s at 10.0 s" in warning
    assert not holes_in(truth, walk.log.t[:4000])
    _, plots = plots_of(walk.trajectory, truth)
    assert np.r_[plots.no_truth[0].x, plots.no_truth[0].y] == pytest.approx([10, 13], abs=0.01)
    paths, errors = overlay_charts({Contender(): Track.of(walk.trajectory, truth)}, "truth", [])
    drawn = [plots.path(), paths, errors]
    assert not any(known_between(chart.panels[0].lines[0], 10.01, 12.99) for chart in drawn)


def test_a_height_that_is_not_measured_and_the_way_between_sparse_poses_are_not_drawn(walk):
    flat = replace(walk.poses, position=walk.poses.position * (1, 1, 0))
    facts, plots = plots_of(walk.trajectory, flat)
    for name in ("position", "velocity"):
        values, errors = plots.values_and_errors(name)
        assert [line.label for chart in (values, errors) for line in chart.panels[2].lines] == ["estimate", "3σ"]
    assert facts.lacks_height == "truth"
    assert not overlay_charts({Contender(): Track.of(flat, None)}, "", [])[1].panels[0].lines
    facts, plots = plots_of(walk.trajectory, walk.poses.rows(slice(None, None, 1000)))
    error = plots.drift()[0].panels[2].lines[1]
    assert (error.style, np.isfinite(error.y).sum()) == ("dots", len(walk.poses.t[::1000]))
    assert np.nanmax(np.abs(error.y)) == pytest.approx(facts.error.largest_heading)


def test_the_learnt_wear_is_the_robots_and_a_stand_shows_none(walk):
    turned, angle = Log(walk.log.data.copy()), 0.02
    for values in (turned.gyro, turned.acc):
        values[:] = values @ [[np.cos(angle), 0, np.sin(angle)], [0, 1, 0], [-np.sin(angle), 0, np.cos(angle)]]

    def learnt(log, model="refined"):
        (estimator := Estimator(model=model)).run(log)
        return learnt_wear(estimator)

    pitches = [learnt(log)["imu_pitch_rad"]["value"] for log in (walk.log, turned)]
    assert pitches[1] - pitches[0] == pytest.approx(angle, abs=0.003)
    assert learnt(walk.log[:400])["gyro_gain"] is None
    assert learnt(walk.log, "published") == {}


@pytest.mark.slow
@pytest.mark.parametrize("has_truth", [True, False])
def test_compare_sets_a_short_trajectory_apart_and_marks_the_default(walk, saved, tmp_path, has_truth):
    write_tum(tmp_path / "short.tum", walk.poses.between(3, 3.84))
    write_tum(tmp_path / "whole.tum", walk.poses.between(0, 6))
    words = [saved / "log.csv", "--trajectory", tmp_path / "short.tum", tmp_path / "whole.tum", "--out", tmp_path]
    main(["compare", *map(str, words), *(["--truth", str(saved / "truth.tum")] if has_truth else [])])
    ranked, apart = (tmp_path / "compare.md").read_text(encoding="utf-8").split("Not ranked")
    assert "| whole" in ranked and "| short" not in ranked and re.search(r"\| short +\| 14 ", apart)
    assert ranked.count("(default)") == ranked.count("Dual β-KF, refined (default)") == 1
    assert ("The default's ATE on that part" in apart) == has_truth
    assert [row["filter"] for row in rows_of(tmp_path / "compare.csv") if row["ranked"] == "False"] == ["short"]
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "short covers only 14% of the walk, and is not ranked" in page
    assert ("whole is the closest" in page) == has_truth


@pytest.mark.parametrize("most", [0.0011, 0.02, 300.0])
def test_a_still_pictures_legend_fits_and_its_log_labels_stand_apart(most):
    name, y = "a long name of a filter, under a gait with a long name", np.array([0.001, most])
    lines = [Line(f"{name} {k}", np.arange(2), y, "#000000") for k in range(12)]
    figure = as_figure(Chart([Panel("ATE", lines, log=True)], "categories", "x", ["a", "b"]))
    figure.draw_without_rendering()
    box, (ax,) = figure.legends[0].get_window_extent(), figure.axes
    assert box.x0 >= 0 and box.x1 <= figure.bbox.width and ax.bbox.height > 250
    ticks = [tick for tick in ax.get_yticks() if ax.get_ylim()[0] <= tick <= ax.get_ylim()[1]]
    assert len(ticks) >= 2 and np.diff(ax.transData.transform(np.c_[ticks, ticks])[:, 1]).min() > 18
