"""A truth, a trajectory and a source of poses are read alike, and the one that is at fault is named."""

import json
import re
import shlex
import warnings
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from estimator import InputError, Poses, read_truth, score
from estimator.__main__ import main
from estimator.logs.outside import read_poses
from estimator.report.outputs import write_tum
from estimator.state.poses import rotate
from tests.support.files import outside_folder

EPOCH = 1_700_000_000
READERS = {
    "truth": read_truth,
    "trajectory": lambda path, topic=None: read_truth(path, topic, tracked=False),
    "poses": lambda path, topic=None: read_poses(path, topic).poses,
}


@pytest.fixture(params=READERS)
def role(request):
    return request.param


@pytest.fixture(scope="module")
def true(walk):
    return walk.poses.at(np.arange(0, 30, 0.02))


@pytest.fixture(scope="module")
def estimate(walk):
    return Poses(walk.trajectory.t, walk.trajectory.position, walk.trajectory.quat_wxyz).rows(slice(None, None, 10))


def table(folder, header, *columns):
    np.savetxt(folder / "poses.csv", np.column_stack(columns), "%.12f", ",", header=header, comments="")
    return folder / "poses.csv"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("header", "stamps", "metre"),
    [
        ("stamp_sec,stamp_nsec,x,y,z", lambda t: (t // 1, t % 1 * 1e9), 1),
        ("header.stamp.sec,header.stamp.nanosec,pos.x,pos.y,pos.z", lambda t: (t // 1, t % 1 * 1e9), 1),
        ("sec,usec,x,y,z", lambda t: (t // 1, t % 1 * 1e6), 1),
        ("", lambda t: [t * 1e9], 1),
        ("", lambda t: [t * 1e3], 1),
        ("t,x (in),y (in),z (in)", lambda t: [t], 1 / 0.0254),
        ("t,x_ft,y_ft,z_ft", lambda t: [t], 1 / 0.3048),
    ],
)
@pytest.mark.parametrize("every", [1, 125])
def test_stamps_and_units_give_the_clean_poses_at_any_rate(true, tmp_path, role, header, stamps, metre, every):
    true = true.rows(slice(None, None, every))
    with warnings.catch_warnings(record=True):
        read = READERS[role](table(tmp_path, header, *stamps(true.t + EPOCH), metre * true.position))
    assert_allclose(np.c_[read.t - EPOCH, read.position], np.c_[true.t, true.position], atol=1e-6)


@pytest.mark.parametrize("header", ["", "time,x,y,z"])
@pytest.mark.parametrize(("every", "per_second"), [(1, 1e3), (5, 1e3), (1, 1e9), (50, 1), (100, 1), (100, 1e3)])
def test_stamps_from_zero_are_in_the_unit_that_lets_the_robot_walk(true, tmp_path, header, every, per_second):
    true = true.rows(slice(None, None, every))
    with warnings.catch_warnings(record=True):
        assert_allclose(read_truth(table(tmp_path, header, per_second * true.t, true.position)).t, true.t, atol=1e-9)


def test_two_sets_of_columns_are_named_and_one_is_chosen(true, tmp_path, role):
    header = "t," + ",".join(f"{name}_{part}" for name in ("mocap", "ekf") for part in ("pos_x", "pos_y", "pos_z"))
    header += ",ekf_qw,ekf_qx,ekf_qy,ekf_qz"
    path = table(tmp_path, header, true.t, true.position, true.position + 1, true.quat_wxyz)
    with pytest.raises(InputError, match=f"mocap_… and ekf_….*--{role}-topic mocap"):
        READERS[role](path)
    mocap, ekf = (READERS[role](path, name) for name in ("mocap", "EKF"))
    assert_allclose(np.c_[mocap.position, ekf.position - 1], np.c_[true.position, true.position], atol=1e-9)
    assert (mocap.quat_wxyz, ekf.quat_wxyz.shape) == (None, true.quat_wxyz.shape)


def test_an_unknown_unit_is_refused_by_name(true, tmp_path, role):
    with pytest.raises(InputError, match="'px', which is no unit of length"):
        READERS[role](table(tmp_path, "t,x [px],y [px],z [px]", true.t, true.position))


def test_latitude_and_longitude_become_metres(true, tmp_path, role):
    per_degree = (111_132.95 - 559.82 * np.cos(np.radians(96)), 111_412.84 * np.cos(np.radians(48)) + 93.5 * 0.809)
    x, y, z = (true.position - true.position[0]).T
    path = table(tmp_path, "time,lat,lon,alt", true.t, 48 + y / per_degree[0], 11 + x / per_degree[1], z)
    with pytest.warns(match="turned into metres"):
        assert_allclose(READERS[role](path).position, np.c_[x, y, z], atol=1e-3)


def test_a_first_row_stamped_zero_is_left_out(true, tmp_path, role):
    path = table(tmp_path, "", np.r_[0, true.t[1:] + EPOCH], true.position)
    with pytest.warns(match="1 poses are stamped 0"):
        assert_allclose(READERS[role](path).t - EPOCH, true.t[1:], atol=1e-6)


def scored(folder, trajectory, truth, flags=""):
    for name, poses in (("mine.tum", trajectory), ("true.tum", truth)):
        write_tum(folder / name, poses)
    main(["score", f"{folder}/mine.tum", "--truth", f"{folder}/true.tum", "--out", f"{folder}/o", *shlex.split(flags)])
    return json.loads((folder / "o/metrics.json").read_text())


def as_camera(poses, world):
    camera = Rotation.from_matrix([[0, 0, 1], [-1, 0, 0], [0, -1, 0]])
    back = camera.inv() if world else Rotation.identity()
    quat = (back * Rotation.from_quat(np.roll(poses.quat_wxyz, -1, 1)) * camera).as_quat()
    return Poses(poses.t, back.apply(poses.position), np.roll(quat, 1, 1))


MISTAKES = {
    "optical$": lambda poses: as_camera(poses, world=True),
    "optical --t.*-up z": lambda poses: as_camera(poses, world=False),
    "quat wxyz": lambda poses: replace(poses, quat_wxyz=np.roll(poses.quat_wxyz, 1, 1)),
    "up y": lambda poses: poses.upright("-y"),
    "yaw [89]": lambda poses: poses.turned(np.pi / 2),
}


@pytest.mark.parametrize("flag", MISTAKES)
@pytest.mark.parametrize("wrong", ["trajectory", "truth"])
def test_the_file_at_fault_is_named_and_its_flag_mends_it(estimate, true, tmp_path, flag, wrong):
    files = {"trajectory": estimate, "truth": true}
    files[wrong] = MISTAKES[flag](files[wrong])
    (said,) = scored(tmp_path, **files)["warnings"]
    assert re.match(f"the {wrong}.*mend it with --{wrong}-{flag}", said)
    mended = scored(tmp_path, **files, flags=said.split("mend it with ")[1])
    assert (mended["warnings"], mended["ate_m"]) == ([], pytest.approx(score(estimate, true)["ate_m"], abs=0.01))


@pytest.mark.parametrize(
    ("change", "flag", "value"),
    [
        (lambda p: p.turned(np.radians(4)), "--truth-yaw", [4]),
        (
            lambda p: replace(p, position=p.position + rotate(p.quat_wxyz, [0.25, 0, 0.08])),
            "--marker-offset",
            [0.25, 0, 0.08],
        ),
    ],
)
def test_where_either_may_be_off_it_says_so_and_both_flags_mend_it(estimate, true, tmp_path, change, flag, value):
    (said,) = scored(tmp_path, estimate, change(true))["warnings"]
    flags = re.search(r"cannot be told.*mend it with (.*) \(or else with (.*)\)", said).groups()
    assert flags[0].split()[0] == flag
    assert_allclose(np.array(flags[0].split()[1:], float), value, rtol=0.03, atol=0.011)
    assert [scored(tmp_path, estimate, change(true), each)["warnings"] for each in flags] == [[], []]


@pytest.mark.parametrize("size", [1e3, 1e30])
def test_a_diverged_estimate_is_scored(estimate, true, tmp_path, size):
    off = size * (estimate.t[:, None] / 30) ** 2 * [1, 0.3, -1]
    metrics = scored(tmp_path, replace(estimate, position=estimate.position + off), true)
    assert metrics["mpd_m"] == pytest.approx(1.446 * size, rel=0.01)
    assert "mend it" not in str(metrics["warnings"])


def test_a_trajectory_in_another_unit_is_named(estimate, true, tmp_path, capsys):
    assert "in feet" in scored(tmp_path, replace(estimate, position=estimate.position / 0.3048), true)["warnings"][0]
    with pytest.raises(SystemExit):
        scored(tmp_path, replace(estimate, position=1000 * estimate.position), true)
    assert "in millimetres" in capsys.readouterr().err


@pytest.mark.parametrize("sparse", ["trajectory", "truth"])
def test_keyframes_are_scored_at_those_poses(true, tmp_path, sparse):
    metrics = scored(tmp_path, **{"trajectory": true, "truth": true, sparse: true.rows(slice(None, None, 200))})
    assert (metrics["ate_m"], metrics["relative_error_per_m"]) == pytest.approx((0, 0), abs=1e-9)
    assert ["at those poses" in text for text in metrics["warnings"]] == [True]


@pytest.mark.slow
def test_compare_and_run_keep_the_readers_warnings_and_name_a_trajectory(walk, saved, tmp_path):
    poses = walk.poses.between(0, 6)
    write_tum(tmp_path / "flat.tum", replace(poses, quat_wxyz=0 * poses.quat_wxyz + [1, 0, 0, 0]))
    write_tum(tmp_path / "camera.tum", as_camera(poses, world=True))
    words = [f"{saved}/log.csv", "--truth", f"{tmp_path}/flat.tum", "--out"]
    main(["run", *words, f"{tmp_path}/run"])
    main(["compare", *words, f"{tmp_path}/compare", "--trajectory", f"{tmp_path}/camera.tum"])
    texts = [
        (tmp_path / name).read_text("utf-8") for name in ("run/metrics.json", "run/report.html", "compare/report.html")
    ]
    assert all("taken as positions alone" in text for text in texts)
    assert "--trajectory-optical" in texts[-1]


@pytest.mark.parametrize(
    ("trajectory", "truth", "ate", "said"),
    [
        ("estimate", "real", 0.038, ""),
        ("estimate", "truth_unit_quaternions", 0.047, "positions alone"),
        ("estimate", "truth_of_marker", 0.273, "--marker-offset 0.25 0.00 0.08"),
        ("estimate", "truth_yawed", 0.082, "--truth-yaw 3"),
        ("trajectory_optical", "real", 1.164, "--trajectory-optical"),
        ("trajectory_wxyz", "real", 0.059, "--trajectory-quat wxyz"),
        ("trajectory_nanoseconds", "real", 0.038, ""),
        ("trajectory_keyframes", "real", 0.034, "only 8 poses"),
    ],
)
def test_other_peoples_files(tmp_path, trajectory, truth, ate, said):
    fourth = outside_folder("inputs") / "fourth"
    main(["score", f"{fourth}/{trajectory}.tum", "--truth", f"{fourth}/{truth}.tum", "--out", str(tmp_path)])
    metrics = json.loads((tmp_path / "metrics.json").read_text())
    assert metrics["ate_m"] == pytest.approx(ate, abs=0.001)
    assert [said in text for text in metrics["warnings"]] == [True] * bool(said)
