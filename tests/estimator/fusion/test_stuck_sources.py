"""A source of poses that sticks or slides, as a lidar's odometry does in a corridor."""

import argparse
import csv
import json
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from estimator import Localizer, Status, Trajectory, read_truth
from estimator.__main__ import main
from estimator.commands import fusing
from sim.lidar import fault_window, lidar_poses
from tests.support.files import outside_folder
from tests.support.outside_poses import GO2_LIDAR, errors


def run(walk, poses, known, **told):
    where = Localizer(*GO2_LIDAR, **told)
    return where.run(walk.trajectory[::10], poses, known), where.warnings()


@pytest.mark.slow
@pytest.mark.parametrize("share", [1.0, 0.5])
def test_by_default_the_legs_way_is_kept_and_the_source_is_named(walk, share):
    (stuck, known), clean = lidar_poses(walk.poses, "corridor"), lidar_poses(walk.poses).poses
    poses = replace(stuck, position=clean.position + share * (stuck.position - clean.position))
    track, said = run(walk, poses, known)
    assert (errors(track, walk) < 3 * np.linalg.norm(track.position_std, axis=1)).mean() > 0.97
    assert (errors(track, walk)[-1] < 0.1, "rejoined" in track.source) == (True, True)
    assert ["stuck or slid" in text for text in said] == [True]
    assert errors(run(walk, poses, known, absolute=True)[0], walk)[-1] > share


@pytest.mark.parametrize("closes_the_slide", [True, False])
def test_a_loop_closure_after_it_is_followed(walk, closes_the_slide):
    (poses, known), jump = lidar_poses(walk.poses, "corridor"), np.array([0.5, -0.3, 0.0]) * (not closes_the_slide)
    later = poses.t > fault_window(walk.poses)[1] + 6
    poses.position[later] = (lidar_poses(walk.poses).poses if closes_the_slide else poses).position[later] + jump
    assert errors(run(walk, poses, known)[0], walk, jump)[-1] < (0.02 if closes_the_slide else 0.1)


def test_while_the_legs_are_doubted_the_sigma_says_that_it_may_have_stuck(walk):
    legs, where = Trajectory(walk.trajectory.records[::10].copy()), Localizer(*GO2_LIDAR)
    legs.status[legs.t > 8] |= int(Status.SLIDING)
    track = where.run(legs, *lidar_poses(walk.poses, "corridor"))
    assert 1 < errors(track, walk)[-1] < 3 * np.linalg.norm(track.position_std[-1])
    assert "cannot be told" in where.warnings()[0]
    (where := Localizer(*GO2_LIDAR)).run(legs, *lidar_poses(walk.poses))
    assert where.warnings() == []


def test_a_covariance_with_the_rotation_first(walk):
    poses, known = lidar_poses(walk.poses.between(0, 8), "gnss")
    swapped = replace(poses, variance=np.roll(poses.variance, 3, axis=1))
    assert_array_equal(
        run(walk, swapped, known, rotation_first=True)[0].position_std, run(walk, poses, known)[0].position_std
    )


@pytest.mark.parametrize(
    ("topic", "x", "count"), [("/odometry/gps", 0.3, 1), ("/odometry/gps", 0, 0), ("/uwb", 0.3, 0)]
)
def test_an_antennas_mount_is_not_counted_twice_in_silence(topic, x, count):
    assert len(fusing.mount_warnings(argparse.Namespace(poses_topic=topic, poses_mount=[x, 0, 0, 0, 0, 0]))) == count


@pytest.mark.slow
def test_a_real_lidar_odometry_in_a_corridor(tmp_path):
    fourth = outside_folder("inputs") / "fourth"
    files = [f"{fourth}/corridor.csv.gz", "--poses", f"{fourth}/corridor_kiss_icp.tum"]
    flags = ["--poses-mount", "0.2", "0", "0.15", "0", "0", "0", "--poses-delay", "0.08", "--out", str(tmp_path)]
    main(["run", *files, *flags, "--truth", f"{fourth}/corridor_truth.tum"])
    fused, metrics = (
        read_truth(tmp_path / "fused.tum", tracked=False),
        json.loads((tmp_path / "metrics.json").read_text()),
    )
    apart = fused.position - read_truth(fourth / "corridor_truth.tum").at(fused.t).position
    assert np.sqrt(np.mean(np.sum(apart**2, axis=1))) < 0.2
    assert max(metrics["fused_rmse_m"], metrics["legs_rmse_m"]) < 0.2 < 7 < metrics["source_rmse_m"]
    assert "stuck or slid" in str(metrics["warnings"])
    rows = list(csv.DictReader((tmp_path / "fused.csv").read_text().splitlines()))
    assert_allclose([float(row["position_x"]) for row in rows], fused.position[:, 0])
    assert {"tracking", "diverged", "rejoined"} <= {row["source"] for row in rows}
    assert (abs(apart[-1, 2]) < 3 * float(rows[-1]["position_std_z"]), rows[-1]["format"]) == (True, "1")
