"""Outside poses, joined with the legs. They are made from the truth."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from estimator import Estimator, InputError, Localizer, Log, Poses, Source, Status, Trajectory, read_truth
from estimator.__main__ import main
from estimator.fusion.mount import Mount
from estimator.logs.outside import POSES_COLUMNS, read_poses
from estimator.report.outputs import write_columns, write_tum
from estimator.state.poses import multiply, rotate
from scenarios.bench.fusion import CASES, fusion_rows
from sim.lidar import MOUNT, in_source_frame, lidar_poses
from tests.support.outside_poses import GO2_LIDAR, errors


@pytest.mark.slow
def test_it_beats_the_usual_way_in_every_fault_and_its_sigma_holds(walk):
    rows = fusion_rows(walk.trajectory, walk.poses, seed=0)
    assert [row["fault"] for row in rows] == list(CASES)
    for row in rows:
        assert row["fused_m"] < min(CASES[row["fault"]][1], row["usual_m"])
        assert row["inside_percent"] > 97


def test_it_is_causal_and_stepping_gives_what_a_run_does(walk):
    (poses, known), where, states = lidar_poses(walk.poses, "outliers"), Localizer(*GO2_LIDAR), walk.trajectory[:3000:5]
    whole, stepped, sent = Localizer(*GO2_LIDAR).run(walk.trajectory[::5], poses, known), [], 0
    for state in states:
        while known[sent] <= state.t:
            where.observe(poses.t[sent], poses.position[sent], poses.quat_wxyz[sent])
            sent += 1
        stepped.append(where.step(state))
    assert (stepped[0].source, np.isnan(stepped[0].position).all()) == (Source.WAITING, True)
    positions = [fused.position for fused in stepped if fused.source != Source.WAITING]
    assert_array_equal(positions, whole.poses.position[: len(positions)])


def test_poses_may_come_out_of_order_or_be_rubbish(walk):
    poses, known = lidar_poses(walk.poses)
    poses.position[40], poses.quat_wxyz[60] = np.nan, 0.0
    where = Localizer(*GO2_LIDAR)
    track = where.run(walk.trajectory[::5], poses, known + np.random.default_rng(0).uniform(0, 0.4, len(known)))
    assert np.sqrt(np.mean(errors(track, walk) ** 2)) < 0.018
    assert where.warnings() == ["2 poses had a NaN, or a quaternion that is no rotation, and were left out"]


@pytest.mark.parametrize(("size", "said"), [(1.0, True), (0.35, True), (0.17, False)])
def test_a_loop_closure_is_followed(walk, size, said):
    poses, known = lidar_poses(walk.poses)
    poses.position[poses.t > 10] += (jump := size * np.array([0.5, -0.3, 0.0]))
    track = Localizer(*GO2_LIDAR).run(walk.trajectory[::5], poses, known)
    assert errors(track, walk, jump)[track.poses.t > 11.5].max() < 0.04
    assert ("jumped" in track.source, "diverged" in track.source) == (said, False)


@pytest.mark.parametrize(("fault", "case"), [("runaway", "diverged"), ("lost", "lost")])
def test_a_source_is_ridden_out_and_taken_back(walk, fault, case):
    track = Localizer(*GO2_LIDAR).run(walk.trajectory[::5], *lidar_poses(walk.poses, fault))
    assert track.shares()[case] > 0.15
    assert (track.source[-1], errors(track, walk)[-500:].max() < 0.03) == ("tracking", True)


@pytest.mark.parametrize(("status", "believed"), [(Status.SLIDING, True), (0, False)])
def test_on_ice_the_source_is_believed(walk, status, believed):
    legs = Trajectory(walk.trajectory.records[:8000:5].copy())
    for position in (legs.position, legs.odom_position):
        position[:, 0] += 0.3 * (legs.t - 10).clip(0)
    legs.status[legs.t > 10] |= int(status)
    assert (errors(Localizer(*GO2_LIDAR).run(legs, *lidar_poses(walk.poses)), walk)[-1] < 0.08) == believed


def test_the_estimators_small_corrections_count_as_motion_and_its_jumps_do_not(walk):
    legs, (poses, known) = Trajectory(walk.trajectory.records[:8000:5].copy()), lidar_poses(walk.poses, "lost")
    legs.odom_position[:, 0] += 0.03 * (legs.t - 12).clip(0)
    legs.position[legs.t > 14, 1] += 1.0
    assert errors(Localizer(*GO2_LIDAR).run(legs, poses, known), walk)[-1] < 0.06


def test_a_rezero_moves_the_odometry_and_not_the_fused_pose(walk):
    estimator, where, track = Estimator(), Localizer(), []
    where.observe(0.1, (4, 5, 6), (0, 1, 0, 0))
    for n, sample in enumerate(Log(walk.log.data[:11_000])):
        if n == 10_990:
            estimator.rezero()
        track.append(where.step(state := estimator.step(sample)))
    before, fused = track[10_989].position, track[-1]
    place, turn = fused.odom_pose
    assert (np.linalg.norm(fused.position - before) < 0.02, np.linalg.norm(state.position) < 0.02) == (True, True)
    assert_allclose(place + rotate(turn, state.odom_position), fused.position, atol=1e-9)
    assert abs(multiply(turn, state.quat_wxyz) @ fused.quat_wxyz) == pytest.approx(1)


def advice(walk, mount, shift):
    (where := Localizer(*mount, time_shift=shift)).run(walk.trajectory[::5], *lidar_poses(walk.poses))
    return where.warnings()


@pytest.mark.slow
def test_a_wrong_mount_or_clock_is_named_with_its_value(walk):
    assert advice(walk, GO2_LIDAR, 0.0) == []
    named = np.array(
        advice(walk, Mount.from_flag([0] * 6), 0.0)[0].split("--poses-mount ")[1].split(". T")[0].split(), float
    )
    assert (named[0], abs(Mount.from_flag(named).quat @ GO2_LIDAR.quat)) == (
        pytest.approx(0.29, abs=0.03),
        pytest.approx(1, abs=1e-4),
    )
    for shift, tolerance in ((0.15, 0.01), (-0.4, 0.01), (1000.0, 0.1)):
        assert float(advice(walk, GO2_LIDAR, shift)[-1].split("--poses-shift ")[1].split()[0]) == pytest.approx(
            0, abs=tolerance
        )


@pytest.mark.slow
def test_run_writes_fused_tum_and_leaves_the_estimate_alone(walk, saved, tmp_path, capsys, refusal):
    poses = lidar_poses(walk.poses.between(0, 6)).poses
    write_tum(tmp_path / "lidar.tum", poses)
    write_tum(tmp_path / "late.tum", Poses(poses.t + 500, poses.position, poses.quat_wxyz))
    log, flags = (
        ["run", saved / "log.csv", "--truth", saved / "truth.tum"],
        ["--poses-mount", *MOUNT, "--poses-delay", 0.08],
    )
    main(list(map(str, [*log, "--out", tmp_path / "legs"])))
    main(list(map(str, [*log, "--poses", tmp_path / "lidar.tum", *flags, "--out", tmp_path])))
    assert (tmp_path / "estimate.tum").read_bytes() == (tmp_path / "legs/estimate.tum").read_bytes()
    fused = read_truth(tmp_path / "fused.tum")
    assert fused.t[0] == pytest.approx(0.08, abs=0.003)
    assert_allclose(
        fused.position[-1], in_source_frame(walk.poses.at(fused.t), walk.poses, GO2_LIDAR).position[-1], atol=0.03
    )
    assert json.loads((tmp_path / "metrics.json").read_text())["fused_rmse_m"] < 0.015
    assert "the poses agree with the legs" in (tmp_path / "report.html").read_text(encoding="utf-8")
    capsys.readouterr()
    assert "needs --poses" in refusal(main, *log, *flags, "--out", tmp_path)
    assert "is not a bag" in refusal(main, *log, "--poses-topic", "/odom", "--out", tmp_path)
    with pytest.raises(SystemExit):
        main(list(map(str, [*log, "--poses", tmp_path / "late.tum", "--out", tmp_path])))


def test_misuse_names_its_cause():
    with pytest.raises(InputError, match="unit quaternion"):
        Localizer(mount_quat_wxyz=(0, 0, 0, 0))
    with pytest.raises(InputError, match="position must be 3 numbers"):
        Localizer().observe(0, (1, 2))


@pytest.mark.parametrize(("wild", "right_from"), [(0, 0.3), (1, 0.0)])
def test_a_wild_pose_at_the_start_is_outvoted(walk, wild, right_from):
    poses, known = lidar_poses(walk.poses)
    poses.position[wild] += 1.0
    track = Localizer(*GO2_LIDAR).run(walk.trajectory[:1000], poses, known)
    assert errors(track, walk)[track.poses.t > right_from].max() < 0.06


@pytest.mark.parametrize("wild", [[0, 1, 6], [2, 6, 7], [9, 10, 11, 14, 15]])
def test_several_wild_poses_at_the_start_are_not_learnt_as_the_sources_noise(walk, wild):
    poses, known = lidar_poses(walk.poses)
    poses.position[wild] += np.random.default_rng(4).normal(0, 0.6, (len(wild), 3))
    track = Localizer(*GO2_LIDAR).run(walk.trajectory[:3000:10], poses, known)
    assert errors(track, walk)[track.poses.t > 2.5].max() < 0.03


def test_our_own_file_of_poses_keeps_their_delay_however_it_was_saved(walk, tmp_path):
    outside, path = lidar_poses(walk.poses), tmp_path / "poses.csv"
    write_columns(path, outside.columns(), POSES_COLUMNS)
    path.write_text("A walk\n" + path.read_text().upper().replace("POSES1_", "Poses1 "), encoding="utf-16")
    assert_array_equal(read_poses(path).known, outside.known)
