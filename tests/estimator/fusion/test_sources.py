"""The kinds of source that real localizers are: partial, smooth, on their own clock, or read the wrong way."""

import re
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import scenarios
from estimator import InputError, Localizer, Poses, Source, Status, Trajectory
from estimator.fusion.motions import Motions
from estimator.fusion.mount import Mount
from estimator.state.poses import conjugate, heading, multiply, rotate
from scenarios.bench.fusion import KINDS, alarm_rows, kind_rows
from sim import simulate
from sim.lidar import MOUNT, SOURCES, SourceModel, in_source_frame, lidar_poses, localizer_for, source_poses

LIDAR, CENTRE = Mount.from_flag(MOUNT), Mount.from_flag([0] * 6)
CALM = {"tracking", "wild"}


@pytest.fixture(scope="module")
def legs(walk):
    return walk.trajectory[::10]


def errors(track, walk, mount=LIDAR, gives="pose"):
    true = in_source_frame(walk.poses.at(track.poses.t), walk.poses, mount, gives)
    return np.linalg.norm(track.poses.position - true.position, axis=1)


def flag(name, text):
    return np.array(re.search(rf"--poses-{name}((?: -?\d+\.?\d*)+)", text)[1].split(), float)


@pytest.mark.slow
def test_each_kind_is_fused_within_its_sigma_and_only_a_fault_raises_an_alarm(walk, legs):
    rows = {row["kind"]: row for row in kind_rows(legs, walk.poses, seed=0)}
    assert list(rows) == list(KINDS)
    limits = {"smooth": 0.035, "fast-smooth": 0.035, "slow": 0.026, "position": 0.05, "gnss": 1.1, "corridor": 0.04}
    for kind, row in rows.items():
        assert row["inside_percent"] > 97, kind
        assert row["fused_m"] < limits.get(kind, 0.012), kind
        assert row["alarms"] == (kind == "corridor"), kind
    assert [kind for kind, row in rows.items() if row.get("named")] == ["wxyz", "inverted", "scale"]


@pytest.mark.slow
def test_the_odometry_revising_its_past_at_a_stop_is_no_runaway():
    long = simulate(scenarios.load("slope"), seed=100, duration=100.0)
    standing = long.trajectory[48_250:49_000]
    assert np.ptp(standing.position[:, 1]) > 0.15 > 10 * np.ptp(long.poses.between(96.5, 98).position[:, 1])
    for row in alarm_rows([(long.trajectory, long.poses)], seed=0):
        assert (row["alarms"], row["inside_percent"] > 97) == (0, True), row


@pytest.mark.parametrize(
    ("name", "flat", "words", "kind"),
    [
        ("position", False, "only x, y and z", "position"),
        ("position", True, "only x and y", "xy"),
        ("planar", True, "only x, y and heading", "planar"),
    ],
)
def test_a_partial_source_is_recognised_and_the_legs_give_the_rest(name, flat, words, kind):
    stairs = simulate(scenarios.load("stairs"), duration=14.0)
    (poses, known), mount = lidar_poses(stairs.poses, name), SOURCES[name].mount
    if flat:
        poses.position[:, 2] = 0.0
    for stated in (None, kind):
        track = (where := Localizer(*mount, kind=stated)).run(stairs.trajectory[::10], poses, known)
        true = in_source_frame(stairs.poses.at(track.poses.t), stairs.poses, mount, name)
        assert (set(track.source) <= CALM, true.position[-1, 2] > 0.9) == (True, True)
        assert name != "planar" or track.poses.position[0, 2] == pytest.approx(true.position[0, 2], abs=0.02)
        assert_allclose(track.poses.position[-200:], true.position[-200:], atol=0.04)
        assert np.abs(multiply(track.poses.quat_wxyz, conjugate(true.quat_wxyz))[-200:, 1:]).max() < np.radians(1.0)
        assert [words in note and kind in note for note in where.warnings()] == ([] if stated else [True])


def test_a_heading_from_positions_has_a_sigma_that_shrinks_with_the_way(walk, legs):
    model = SourceModel(rate=1.0, noise=0.5, gives="position")
    track = Localizer(*model.mount).run(legs, *source_poses(walk.poses, model))
    true = in_source_frame(walk.poses.at(t := track.poses.t), walk.poses, model.mount, model.gives)
    error = np.abs(np.angle(np.exp(1j * (heading(track.poses.quat_wxyz) - heading(true.quat_wxyz)))))
    standing, soon, later = np.interp([2, 10, 30], t, std := track.attitude_std[:, 2])
    assert standing > 1.5 > soon > 2 * later > 0.02
    assert np.mean(error < 3 * std) > 0.97


@pytest.mark.parametrize(("behind", "drift"), [(0.15, 0), (0.6, 0), (2.0, 0), (-0.3, 0), (-1.7e9, 2e-3)])
def test_the_clock_is_found_and_followed(walk, legs, behind, drift):
    track = (where := Localizer(*LIDAR)).run(legs, *source_poses(walk.poses, SourceModel(behind=behind, drift=drift)))
    assert where.time_shift == pytest.approx(behind + 30 * drift, abs=0.015, rel=0)
    assert errors(track, walk)[track.poses.t > 8].max() < 0.03
    assert (where.problems(), flag("shift", *where.notes())[0]) == (
        [],
        pytest.approx(where.time_shift, abs=1e-3, rel=0),
    )


@pytest.mark.parametrize("step", [50.0, -2.0, -0.3])
def test_a_clock_that_is_set_on_the_way_is_followed(walk, legs, step):
    poses, known = lidar_poses(walk.poses)
    poses.t[poses.t > 12] += step
    track = (where := Localizer(*LIDAR)).run(legs, poses, known)
    assert (set(track.source) <= CALM, errors(track, walk)[100:].max() < 0.03) == (True, True)
    assert "was set" in where.notes()[-1]


@pytest.mark.parametrize("start", [0.0, 12.0])
def test_poses_that_are_only_late_keep_their_stamps(walk, legs, start):
    poses, known = lidar_poses(walk.poses)
    track = (where := Localizer(*LIDAR)).run(legs, poses, known + 3 * (poses.t >= start))
    assert (where.warnings(), errors(track, walk)[track.poses.t > 7].max() < 0.05) == ([], True)


def test_a_stated_shift_is_kept_and_a_wrong_one_is_not_taken_for_good(walk, legs):
    track = (where := Localizer(*LIDAR, time_shift=0.0)).run(legs, *source_poses(walk.poses, SourceModel(behind=2.0)))
    assert (where.time_shift, track.source[-1], track.position_std[-1].min() > 9) == (0.0, "misfit", True)
    assert flag("shift", *where.warnings())[0] == pytest.approx(2.0, abs=0.01)


def test_a_new_episode_starts_the_fusion_afresh(walk, legs):
    where = Localizer(*LIDAR)
    first, second = (where.run(legs[:600], *lidar_poses(walk.poses.between(0, 11.9))) for _ in range(2))
    assert_allclose(second.poses.position[-1], first.poses.position[-1], atol=0.005)


def test_a_mount_that_is_upside_down_is_soon_refused_and_the_advice_fits(walk, legs):
    outside = lidar_poses(walk.poses, mount=CENTRE)
    track = (where := Localizer(*LIDAR)).run(legs, *outside)
    assert set(track.source[track.poses.t > 4]) == {"misfit"}
    assert (track.trusted().t[-1] < 4, track.position_std[-1].min() > 9) == (True, True)
    track = (mended := Localizer(*Mount.from_flag(flag("mount", *where.warnings())))).run(legs, *outside)
    assert (mended.warnings(), errors(track, walk, CENTRE)[100:].max() < 0.1) == ([], True)


@pytest.mark.parametrize("every", [1, 10])
def test_a_check_is_spread_over_the_same_time_at_any_rate(walk, monkeypatch, every):
    where, fitting, fit = Localizer(*LIDAR), [], Motions.fit

    def watched(motions, shift):
        began = where._history.now.t
        found = yield from fit(motions, shift)
        fitting.append(where._history.now.t - began)
        return found

    monkeypatch.setattr(Motions, "fit", watched)
    where.run(walk.trajectory[:5000:every], *lidar_poses(walk.poses))
    assert (len(fitting) > 4, min(fitting) > 0.03, max(fitting) < 0.13) == (True, True, True)


@pytest.mark.parametrize(("rate", "every"), [(17, 0.2), (10, 0.35), (50, 0.5), (200, 0.1)])
def test_bursts_are_named_and_not_taken_for_a_clock_that_was_set(walk, legs, rate, every):
    poses, _ = source_poses(walk.poses, SourceModel(rate=rate, bursts=every))
    (where := Localizer(*LIDAR)).run(legs[:500], poses, poses.t)
    assert ["in bursts" in text for text in where.warnings()] == [True]


def test_two_wrong_conventions_and_a_clock_are_each_named(walk, legs):
    (where := Localizer()).run(legs, *source_poses(walk.poses, SourceModel(behind=7.0), "inverted"))
    inverted, mount, clock = where.warnings()
    assert "--poses-inverted" in inverted
    assert (flag("mount", mount)[4], flag("shift", clock)[0]) == (
        pytest.approx(164.9, abs=1),
        pytest.approx(7, abs=0.02),
    )


def test_a_stated_scale_takes_the_sources_word(walk, legs):
    outside = source_poses(walk.poses, SourceModel(scale=0.92))
    (doubting := Localizer(*LIDAR)).run(legs, *outside)
    assert flag("scale", *doubting.warnings())[0] == pytest.approx(1 / 0.92, abs=0.015)
    track = (believing := Localizer(*LIDAR, scale=1.0)).run(legs, *outside)
    assert (believing.warnings(), track.source[-1]) == ([], "tracking")


@pytest.mark.parametrize("fault", ["runaway", "corridor", "mirrored", "another walk"])
def test_no_flag_is_advised_where_none_would_help(walk, legs, fault):
    poses, known = source_poses(walk.poses, SourceModel(), fault)
    if fault == "mirrored":
        poses.position[:, 1] *= -1
    if fault == "another walk":
        poses.position[:] = np.sin(poses.t[:, None] * [0.5, 0.8, 0.1])
    where, advice = Localizer(*LIDAR), []
    for part in np.array_split(np.arange(len(legs)), 160):
        rows = (known > legs.t[part[0]] - 0.02) & (known <= legs.t[part[-1]])
        track = where.run(legs[part[0] : part[-1] + 1], poses.rows(rows), known[rows])
        advice += [*track.source, *where.problems()]
    assert {"diverged", "misfit"} & set(advice)
    assert not [text for text in advice if "mend it" in text or "they fit" in text]


@pytest.mark.slow
def test_a_stated_variance_counts_where_it_is_credible(walk, legs):
    poses, known = lidar_poses(walk.poses)

    def fused(variance):
        stated = np.broadcast_to(variance, (len(known), 1)) * [1, 1, 1, 0, 0, 0]
        return Localizer(*LIDAR).run(legs, replace(poses, variance=stated), known)

    silent, tiny, huge, modest = (fused(variance).position_std[-1, 0] for variance in (0.0, 1e-12, 1e4, 0.05**2))
    assert (tiny, huge, modest) == (
        pytest.approx(silent, rel=0.2),
        pytest.approx(silent, rel=0.2),
        pytest.approx(0.05, rel=0.2),
    )
    worse = ((poses.t > 9) & (poses.t < 16))[:, None]
    poses.position[:] += 0.4 * worse * np.sin(poses.t[:, None] * [1.0, 0.7, 0.5])
    told, untold = fused(np.where(worse, 0.4**2, 0.015**2)), fused(0.0)
    assert (set(told.source) <= CALM, errors(told, walk)[100:].max() < 0.04) == (True, True)
    assert not set(untold.source) <= CALM


def test_a_source_is_followed_while_the_robot_is_carried(walk):
    lifted = Trajectory(walk.trajectory.records[::10].copy())
    during = (lifted.t > 12.5) & (lifted.t < 17)
    lifted.position[:] -= np.cumsum(
        0.02 * lifted.velocity * (during | (np.abs(lifted.t - 12.25) < 0.25))[:, None], axis=0
    )
    lifted.status[during] |= int(Status.NO_SUPPORT)
    track = Localizer(*LIDAR).run(lifted, *lidar_poses(walk.poses))
    assert set(track.source) <= {*CALM, "legs_doubted"}
    assert errors(track, walk)[track.poses.t > 12.8].max() < 0.2


@pytest.mark.parametrize("odometry", [False, True])
def test_an_odometry_that_starts_again_in_another_frame_is_joined_on(walk, legs, odometry):
    (poses, known), turn = lidar_poses(walk.poses), np.array([0.8, 0.0, 0.6, 0.0])
    after = poses.t > 12
    poses.position[after] = rotate(turn, poses.position[after]) + 3
    poses.quat_wxyz[after] = multiply(turn, poses.quat_wxyz[after])
    track = Localizer(*LIDAR, odometry=odometry).run(legs, poses, known)
    assert ("jumped" in track.source, track.source[-1]) == (True, "tracking")
    assert (errors(track, walk)[100:].max() < 0.1) == odometry


def test_a_level_frame_has_z_up_and_holds_the_sources_frame(walk, legs):
    (poses, known), level, plain = lidar_poses(walk.poses), Localizer(*LIDAR, level=True), Localizer(*LIDAR)
    track = level.run(legs[:-1], poses, known)
    plain.run(legs[:-1], poses, known)
    true = walk.poses.at(track.poses.t)
    assert_allclose(
        track.poses.position[50:, 2] - track.poses.position[50, 2],
        true.position[50:, 2] - true.position[50, 2],
        atol=0.06,
    )
    ups = (rotate(conjugate(each.quat_wxyz), np.array([0, 0, 1.0]))[50:] for each in (track.poses, true))
    assert_allclose(*ups, atol=0.02)
    ours, theirs = level.step(legs[-1]), plain.step(legs[-1])
    assert_allclose(ours.source_pose[0] + rotate(ours.source_pose[1], theirs.position), ours.position, atol=1e-9)
    assert rotate(theirs.quat_wxyz, np.array([0, 0, 1.0]))[2] < -0.9


def test_repeats_under_new_stamps_are_no_news(walk, legs):
    poses, _ = lidar_poses(walk.poses)
    rows = np.arange(10 * len(poses.t))
    held = Poses(poses.t[rows // 10] + 0.01 * (rows % 10), poses.position[rows // 10], poses.quat_wxyz[rows // 10])
    assert errors(localizer_for("clean").run(legs, held, held.t + 0.08), walk)[100:].max() < 0.03


def test_a_source_that_states_no_attitude_or_does_so_only_sometimes(walk, legs):
    (poses, known), where = lidar_poses(walk.poses, "planar"), localizer_for("planar")
    sent = 0
    for state in legs[:600]:
        while known[sent] <= state.t:
            where.observe(poses.t[sent], poses.position[sent], None if sent % 5 == 4 else poses.quat_wxyz[sent])
            sent += 1
        fused = where.step(state)
    true = in_source_frame(walk.poses.at(np.array([fused.t])), walk.poses, CENTRE, "planar")
    assert (fused.source, fused.trusted, where.problems()) == (Source.TRACKING, True, [])
    assert_allclose(fused.position, true.position[0], atol=0.03)
    poses.quat_wxyz[:] = 0.0  # As a message has it, that nobody filled in.
    (where := localizer_for("planar")).run(legs[:600], poses, known)
    assert (where.unusable, "only x and y" in where.notes()[0]) == (0, True)


@pytest.mark.parametrize(
    ("misuse", "cause"),
    [
        (lambda: Localizer(kind="2d"), "choose from pose, position, planar, xy"),
        (lambda: Localizer(quat_order="w"), "quaternion order"),
        (lambda: Localizer(scale=0), "over 0"),
        (lambda: Localizer(time_shift=float("nan")), "number of seconds"),
        (lambda: Localizer().observe(0, (0, 0, 0), None, np.eye(3)), "6 × 6"),
    ],
)
def test_misuse_names_its_cause(misuse, cause):
    with pytest.raises(InputError, match=cause):
        misuse()
