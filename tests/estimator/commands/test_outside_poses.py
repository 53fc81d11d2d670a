"""Files of outside poses, through the command."""

import argparse
import json
import warnings
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from estimator import Estimator, InputError, read_log, read_truth
from estimator.__main__ import main
from estimator.commands import fusing
from estimator.logs.formats.pose_columns import TUM
from estimator.logs.outside import POSES_COLUMNS, read_poses
from estimator.report.outputs import write_columns, write_tum
from estimator.scoring.fusion import fuse
from estimator.state.poses import heading
from sim.lidar import MOUNT, SOURCES, lidar_poses, source_poses
from tests.support.files import outside_folder

CAMERA = "--poses-mount 0.3 0 0.08 -90 0 -90"


def fused(trajectory, path, flags=""):
    fusing.add_flags(parser := argparse.ArgumentParser(), recorded=True)
    return fuse(trajectory, *fusing.recorded_poses(parser.parse_args(["--poses", str(path), *flags.split()])))


def test_format_1_of_our_own_file_opens_and_format_2_keeps_the_variances(walk, tmp_path):
    outside = lidar_poses(walk.poses, "gnss")
    write_columns(tmp_path / "2.csv", outside.columns(), POSES_COLUMNS)
    write_columns(tmp_path / "1.csv", outside.columns()[:9], [*TUM, "poses1_known"])
    for old, new, given in zip(
        *(each.columns() for each in (read_poses(tmp_path / "1.csv"), read_poses(tmp_path / "2.csv"), outside)),
        strict=True,
    ):
        assert_array_equal(new, given)
        assert np.array_equal(old, given) or np.isnan(old).all()
    assert_array_equal(read_poses(tmp_path / "1.csv").known, outside.known)


@pytest.mark.parametrize(("name", "unit"), [("yaw", 1.0), ("Theta", 1.0), ("heading (deg)", 180 / np.pi)])
def test_a_table_of_x_y_and_heading_is_a_planar_source(walk, tmp_path, name, unit):
    poses = lidar_poses(walk.poses, "planar").poses
    write_columns(
        path := tmp_path / "2d.csv",
        [poses.t, *poses.position.T[:2], unit * heading(poses.quat_wxyz)],
        ["t", "x", "y", name],
    )
    read = read_poses(path).poses
    assert_allclose(np.c_[read.position, read.quat_wxyz], np.c_[poses.position, poses.quat_wxyz], atol=1e-9)
    with pytest.warns(match="has no height"):
        assert_allclose(read_truth(path).quat_wxyz, poses.quat_wxyz, atol=1e-9)


def test_degrees_without_a_name_are_not_taken_in_silence(tmp_path):
    (tmp_path / "2d.csv").write_text("t,x,y,yaw\n0,0,0,80\n1,1,0,90\n2,2,0,95\n")
    with pytest.warns(match="name it yaw_deg"):
        read_poses(tmp_path / "2d.csv")


def test_a_truth_in_bursts_is_spread_out_and_millimetres_are_still_refused(walk, tmp_path):
    poses = source_poses(walk.poses, replace(SOURCES["bursts"], noise=0.005)).poses
    write_tum(tmp_path / "bursts.tum", poses)
    with pytest.warns(match="in bursts"):
        assert np.abs(read_truth(tmp_path / "bursts.tum").t - np.arange(len(poses.t)) / 17).max() < 0.04
    write_tum(tmp_path / "mm.tum", replace(poses, position=1000 * poses.position))
    with pytest.raises(InputError, match="millimetres"):
        read_poses(tmp_path / "mm.tum")
    assert len(read_poses(tmp_path / "mm.tum", scale=0.001).known) == len(poses.t)


@pytest.mark.parametrize("behind", [2.0, -1.7e9])
def test_a_file_on_another_clock_is_placed_by_its_motion(walk, tmp_path, behind):
    poses = lidar_poses(walk.poses.between(5, 28)).poses
    write_tum(tmp_path / "poses.tum", replace(poses, t=poses.t - behind))
    fusion = fused(walk.trajectory[::10], tmp_path / "poses.tum", "--poses-mount " + " ".join(map(str, MOUNT)))
    assert fusion.track.poses.t[0] == pytest.approx(5, abs=0.04)
    assert float(fusion.warnings[0].split()[-1]) == pytest.approx(behind, abs=0.01, rel=0)


def test_run_names_a_convention_and_writes_no_pose_that_does_not_fit(walk, saved, tmp_path, capsys, refusal):
    write_tum(tmp_path / "poses.tum", lidar_poses(walk.poses.between(0, 6), "inverted").poses)
    words = list(
        map(
            str,
            ["run", saved / "log.csv", "--poses", tmp_path / "poses.tum", "--poses-mount", *MOUNT, "--out", tmp_path],
        )
    )
    main(words)
    assert (read_truth(tmp_path / "fused.tum").t[-1] < 4, "fused.tum has no rows" in capsys.readouterr().err) == (
        True,
        True,
    )
    assert "is not good" in (tmp_path / "report.html").read_text(encoding="utf-8")
    main([*words, "--poses-inverted", "--poses-level"])
    assert "poses" not in str(json.loads((tmp_path / "metrics.json").read_text())["warnings"])
    assert np.ptp(read_truth(tmp_path / "fused.tum").between(1, 6).position[:, 2]) < 0.05
    capsys.readouterr()
    assert "--poses-odometry needs --poses" in refusal(main, *words[:2], "--poses-odometry", *words[-2:])


@pytest.fixture(scope="module")
def third():
    return outside_folder("inputs") / "third"


@pytest.fixture(scope="module")
def logs(third):
    shared = third.parents[1]
    files = {name: shared / f"gaits/{name}/log.csv.gz" for name in ("walk", "stairs")}
    files |= {name: third / f"{name}.csv.gz" for name in ("sits", "carried_far")}
    files["vicon_a"] = next((shared / "logs/vicon_a").glob("log.*"))
    return {name: Estimator().run(read_log(path))[::5] for name, path in files.items()}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "flags", "log", "truth", "worst", "said"),
    [
        ("no_attitude.tum", "", "walk", "poses/walk_in_map.tum", 0.1, "positions alone"),
        ("no_attitude.mcap", "", "walk", "poses/walk_in_map.tum", 0.1, "positions alone"),
        ("planar_stairs.csv", "", "stairs", "poses/planar_stairs_truth.tum", 0.04, "x, y and heading"),
        ("planar_sits.tum", "", "sits", "poses/planar_sits_truth.tum", 0.04, "x, y and heading"),
        ("wxyz.tum", "", "walk", "", 0, "--poses-quat wxyz"),
        ("wxyz.tum", "--poses-quat wxyz", "walk", "../../gaits/walk/truth.tum", 0.03, ""),
        ("inverted.tum", CAMERA, "vicon_a", "", 0, "--poses-inverted"),
        ("inverted.tum", f"{CAMERA} --poses-inverted", "vicon_a", "poses/inverted_truth.tum", 0.04, ""),
        ("scale_0.9.tum", "", "walk", "", 0, "--poses-scale 1.1"),
        ("scale_0.8.tum", "", "walk", "", 0, "--poses-scale 1.2"),
        ("bursts.tum", "", "walk", "../../gaits/walk/truth.tum", 0.06, "in bursts"),
        ("carried_far.tum", "", "carried_far", "carried_far.tum", 0.15, ""),
        ("imu_rate.tum", "", "walk", "../../gaits/walk/truth.tum", 0.03, ""),
        ("wanders.tum", "", "walk", "../../gaits/walk/truth.tum", 0.06, ""),
        ("corridor.tum", "--poses-odometry", "walk", "../../gaits/walk/truth.tum", 0.3, "ran away"),
    ],
)
def test_other_peoples_sources(third, logs, name, flags, log, truth, worst, said):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        fusion = fused(logs[log], third / "poses" / name, flags)
    assert said in fusion.warnings[0] if said else fusion.warnings == []
    assert not any("--poses-mount" in warning for warning in fusion.warnings)
    if truth:
        track = fusion.track.poses.between(fusion.track.poses.t[0] + 3, np.inf)
        assert np.linalg.norm(track.position - read_truth(third / truth).at(track.t).position, axis=1).max() < worst
    if truth and "corridor" not in name:
        assert fusion.track.shares().get("wild", 0) < 0.1
