"""Scores and TUM files against evo, and truth files."""

import numpy as np
import pytest
from evo.core import lie_algebra, metrics
from evo.tools.file_interface import read_tum_trajectory_file
from numpy.testing import assert_allclose

from estimator import InputError, Poses, read_truth, score
from estimator.report.outputs import write_tum
from estimator.state.poses import Alignment, rotate


@pytest.mark.slow
def test_files_and_scores_match_evo(walk, tmp_path):
    frame = Alignment(2.0, np.array([5.0, -3.0, 1.0]))
    truth = Poses(walk.poses.t, frame.point(walk.poses.position), frame.quat(walk.poses.quat_wxyz))
    write_tum(tmp_path / "truth.tum", truth)
    write_tum(tmp_path / "estimate.tum", walk.trajectory)
    reference, estimate = (read_tum_trajectory_file(tmp_path / f"{name}.tum") for name in ("truth", "estimate"))
    assert reference.check()[0] and estimate.check()[0]
    assert_allclose(estimate.orientations_quat_wxyz, walk.trajectory.quat_wxyz, atol=1e-15)
    yaw = reference.get_orientations_euler()[0, 2] - estimate.get_orientations_euler()[0, 2]
    turn = lie_algebra.so3_exp(np.array([0, 0, yaw]))
    estimate.transform(lie_algebra.se3(turn, reference.positions_xyz[0] - turn @ estimate.positions_xyz[0]))
    ape = metrics.APE(metrics.PoseRelation.translation_part)
    ape.process_data((reference, estimate))
    reference.reduce_to_ids([*range(0, len(truth.t), 100), len(truth.t) - 1])
    ours = score(walk.trajectory, read_truth(tmp_path / "truth.tum"))
    assert ours["ate_m"] == pytest.approx(ape.get_statistic(metrics.StatisticsType.rmse))
    assert ours["mpd_m"] == pytest.approx(ape.get_statistic(metrics.StatisticsType.max))
    assert ours["distance_m"] == pytest.approx(reference.path_length)
    assert ours["drift_percent"] == pytest.approx(100 * ape.error[-1] / reference.path_length)


def test_a_known_scale_error():
    t, level = np.linspace(0, 10, 1001), np.tile([1.0, 0, 0, 0], (1001, 1))
    line = np.outer(t, [0.6, 0, 0.8])
    expected = {"distance_m": 10, "ate_m": 0.3 / 3**0.5, "mpd_m": 0.3, "drift_percent": 3, "relative_error_per_m": 0.03}
    expected["scale_error_percent"] = 3
    assert score(Poses(t, 1.03 * line, level), Poses(t, line, level)) == pytest.approx(expected, rel=1e-3)
    assert score(Poses(t, line, level), Poses(t, 0 * line, level))["drift_percent"] is None


@pytest.mark.parametrize(
    ("header", "separator", "order"),
    [
        ("", " ", range(8)),
        ("# timestamp tx ty tz qx qy qz qw\n", " ", range(8)),
        ("# ground truth\n# time x y z qx qy qz qw\n", "\t", range(8)),
        ("", ",", range(8)),
        ("Vicon export\nQW;QX;QY;QZ;Time (s);X;Y;Z\n", ";", (7, 4, 5, 6, 0, 1, 2, 3)),
        ("#timestamp,x,y,z,qw,qx,qy,qz\n", ",", (0, 1, 2, 3, 7, 4, 5, 6)),
    ],
)
def test_truth_files(saved, tmp_path, header, separator, order):
    table = np.loadtxt(saved / "truth.tum")[::20]
    (tmp_path / "truth").write_text(
        header + "".join(separator.join(map(repr, row)) + "\n" for row in table[:, order].tolist())
    )
    truth = read_truth(tmp_path / "truth")
    assert_allclose(np.c_[truth.t, truth.position, np.roll(truth.quat_wxyz, -1, axis=1)], table, atol=1e-12)


def test_a_marker_offset_and_a_time_shift_are_undone(walk, tmp_path):
    base, offset = walk.poses, np.array([0.2, 0.0, 0.1])
    write_tum(
        tmp_path / "marker.tum", Poses(base.t + 100, base.position + rotate(base.quat_wxyz, offset), base.quat_wxyz)
    )
    with pytest.raises(InputError, match="do not overlap"):
        score(walk.trajectory, read_truth(tmp_path / "marker.tum"))
    truth = read_truth(tmp_path / "marker.tum", marker_offset=offset, time_shift=-100)
    assert_allclose(np.c_[truth.t, truth.position], np.c_[base.t, base.position], atol=1e-9)


def test_a_truth_of_positions_alone_is_aligned_by_its_first_metre(walk):
    turned = Poses(walk.poses.t, Alignment(1.0).point(walk.poses.position))
    assert score(walk.trajectory, turned)["ate_m"] < 0.1


def test_millimetres_are_refused(walk, tmp_path):
    write_tum(tmp_path / "mm.tum", Poses(walk.poses.t, 1000 * walk.poses.position, walk.poses.quat_wxyz))
    with pytest.raises(InputError, match="millimetres"):
        read_truth(tmp_path / "mm.tum")
