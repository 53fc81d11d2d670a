"""Truth files as trackers export them, and truths whose frame or clock is not the log's."""

import re
import shlex
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from rosbags.rosbag2 import Writer
from scipy.spatial.transform import Rotation

from estimator import InputError, Poses, read_truth, score
from estimator.commands import common
from estimator.logs.formats.bags.messages import LOW_STATE, typestore
from estimator.scoring.truth_check import truth_warnings
from tests.support.bags import EPOCH, blank

Y_UP = Rotation.from_euler("x", -90, degrees=True)


@pytest.fixture(scope="module")
def true(walk):
    """Time, position and rotation at 50 Hz, in a lab's own frame."""
    poses, lab = walk.poses.at(np.arange(0, 15, 0.02)), Rotation.from_euler("z", 0.7)
    return (
        poses.t,
        lab.apply(poses.position) + np.array([1.5, -2, 0]),
        lab * Rotation.from_quat(np.roll(poses.quat_wxyz, -1, 1)),
    )


def saved_as(folder, header, *columns, separator=","):
    np.savetxt(folder / "truth", np.column_stack(columns), "%.12f", separator, header=header, comments="")
    return folder / "truth"


def assert_is(truth, true):
    assert_allclose(np.c_[truth.t, truth.position], np.c_[true[0], true[1]], atol=1e-8)
    assert (Rotation.from_quat(np.roll(truth.quat_wxyz, -1, 1)) * true[2].inv()).magnitude().max() < 1e-7


def motive(units, rotation, bodies=("dog",)):
    turn = "XYZW" if rotation == "Quaternion" else "XYZ"
    width = len(turn) + 3
    rows = [
        f"Format Version,1.23,Take Name,walk,Rotation Type,{rotation},Length Units,{units},Coordinate Space,Global\n",
        ",Type" + ",Rigid Body" * width * len(bodies),
        ",Name" + "".join(f",{body}" * width for body in bodies),
        "," + (",Rotation" * len(turn) + ",Position" * 3) * len(bodies),
        "Frame,Time (Seconds)" + f",{','.join(turn)},X,Y,Z" * len(bodies),
    ]
    return "\n".join(rows)


@pytest.mark.filterwarnings("ignore:.*taken for up")
@pytest.mark.parametrize("world", [Y_UP, Rotation.identity()])
def test_optitrack(true, tmp_path, world):
    t, position, turn = true[0], world.apply(true[1]), world * true[2] * world.inv()
    assert_is(read_truth(saved_as(tmp_path, motive("Meters", "Quaternion"), t, t, turn.as_quat(), position)), true)
    body = (turn.as_euler("XYZ", degrees=True), 1000 * position)
    path = saved_as(tmp_path, motive("Millimeters", "XYZ", ("box", "dog")), t, t, *(0 * part for part in body), *body)
    assert_is(read_truth(path, "dog"), true)
    with pytest.raises(InputError, match="rigid bodies box, dog"):
        read_truth(path)


def test_vicon(true, tmp_path):
    header = "Objects\n50\n,,Global Angle dog:dog,,,,,\nFrame,Sub Frame,RX,RY,RZ,TX,TY,TZ\n,,deg,deg,deg,mm,mm,mm"
    frames = 1 + np.arange(len(true[0]))
    assert_is(read_truth(saved_as(tmp_path, header, frames, 0 * frames, true[2].as_rotvec(True), 1000 * true[1])), true)


@pytest.mark.parametrize(
    ("header", "separator", "per_second", "per_metre", "w_first"),
    [
        (
            "#timestamp [ns],p_RS_R_x [m],p_RS_R_y [m],p_RS_R_z [m],q_RS_w [],q_RS_x [],q_RS_y [],q_RS_z []",
            ",",
            1e9,
            1,
            1,
        ),
        ("# timestamp x y z qw qx qy qz", " ", 1, 1, 1),
        ("# timestamp, tx, ty, tz, qx, qy, qz, qw", " ", 1, 1, 0),
        ("# the pose x y z of the base, from the lab\n# at time t", " ", 1, 1, 0),
        ("time_ms;x (mm);y (mm);z (mm);qx;qy;qz;qw", ";", 1e3, 1e3, 0),
        ("t,x,y,z,qx,qy,qz,qw\ns,cm,cm,cm,,,,", ",", 1, 100, 0),
    ],
)
def test_a_header_is_honoured(true, tmp_path, header, separator, per_second, per_metre, w_first):
    columns = (per_second * true[0], per_metre * true[1], np.roll(true[2].as_quat(), w_first, 1))
    assert_is(read_truth(saved_as(tmp_path, header, *columns, separator=separator)), true)


@pytest.mark.parametrize("held", [0, 1])
def test_lost_poses_are_left_out(true, tmp_path, held):
    position = true[1].copy()
    position[300:330] = held * position[299]
    with pytest.warns(UserWarning, match="30 poses were lost"):
        assert len(read_truth(saved_as(tmp_path, "t,x,y,z", true[0], position)).t) == len(position) - 30
    assert len(read_truth(saved_as(tmp_path, "t,x,y,z", true[0], (true[1] - true[1][0]).round(3))).t) == len(position)


def flags(words):
    common.add_truth_flags(parser := common.Parser())
    return common.truth_flags(parser.parse_args(shlex.split(words)))


NED = Rotation.from_euler("x", np.pi)
MISTAKES = {
    "--truth-up y": lambda t, p, r: (t, Y_UP.apply(p), (Y_UP * r * Y_UP.inv()).as_quat()),
    "--truth-up=-z": lambda t, p, r: (t, NED.apply(p), (NED * r * NED).as_quat()),
    "--truth-quat wxyz": lambda t, p, r: (t, p, np.roll(r.as_quat(), 1, 1)),
    "--truth-yaw": lambda t, p, r: (t, p, (r * Rotation.from_euler("z", 0.7)).as_quat()),
    "--time-shift -1.0": lambda t, p, r: (t + 1.03, p, r.as_quat()),
    "--time-shift 0.1": lambda t, p, r: (t - 0.13, p, r.as_quat()),
    "wxyz.*up y": lambda t, p, r: (t + 2, Y_UP.apply(p), np.roll((Y_UP * r * Y_UP.inv()).as_quat(), 1, 1)),
}


@pytest.mark.parametrize("advice", MISTAKES)
def test_a_disagreement_is_named_and_its_flag_mends_it(walk, true, tmp_path, advice):
    path = saved_as(tmp_path, "", *MISTAKES[advice](*true), separator=" ")
    words = " ".join(note.split("mend it with ")[1] for note in truth_warnings(walk.trajectory, read_truth(path)))
    assert re.search(advice, words)
    mended = read_truth(path, **vars(flags(words)))
    assert score(walk.trajectory, read_truth(path))["ate_m"] > 0.04 > score(walk.trajectory, mended)["ate_m"]
    assert not truth_warnings(walk.trajectory, mended, flags(words))


def test_a_good_truth_gets_no_warning(walk, real_logs):
    from estimator import Estimator, read_log

    assert not truth_warnings(walk.trajectory, walk.poses)
    assert not truth_warnings(walk.trajectory, Poses(walk.poses.t, walk.poses.position))
    for folder in real_logs.glob("vicon_*"):
        assert not truth_warnings(Estimator().run(read_log(folder / "log.csv")), read_truth(folder / "truth.tum"))


def pose_bag(path, true, header_shift=0.0):
    """Poses come in bursts of 0.1 s, beside two goals. /tf has them too, through a frame that is offset and turned."""
    store, mount = typestore(LOW_STATE), Rotation.from_euler("z", 0.4)
    stamped, link = blank(store, "geometry_msgs/msg/PoseStamped"), blank(store, "geometry_msgs/msg/TransformStamped")

    def fill(header, point, orientation, t, position, turn):
        header.stamp.sec, header.stamp.nanosec = divmod(EPOCH * 10**9 + round((t + header_shift) * 1e9), 10**9)
        (point.x, point.y, point.z), (orientation.x, orientation.y, orientation.z, orientation.w) = (
            position,
            turn.as_quat(),
        )

    def transform(parent, child, *pose):
        link.header.frame_id, link.child_frame_id = parent, child
        fill(link.header, link.transform.translation, link.transform.rotation, *pose)
        return store.serialize_cdr(store.types["tf2_msgs/msg/TFMessage"]([link]), "tf2_msgs/msg/TFMessage")

    with Writer(path, version=8) as writer:
        poses, goals = (
            writer.add_connection(n, stamped.__msgtype__, typestore=store) for n in ("/mocap", "/goal_pose")
        )
        tf, static = (
            writer.add_connection(n, "tf2_msgs/msg/TFMessage", typestore=store) for n in ("/tf", "/tf_static")
        )
        writer.write(static, EPOCH * 10**9, transform("marker", "base_link", 0, (0, 0, -0.1), mount.inv()))
        for n, (t, position, turn) in enumerate(zip(*true, strict=True)):
            received = EPOCH * 10**9 + (n + -n % 5) * 20_000_000
            fill(stamped.header, stamped.pose.position, stamped.pose.orientation, t, position, turn)
            for connection in (poses, goals)[: 1 + (n < 2)]:
                writer.write(connection, received, store.serialize_cdr(stamped, stamped.__msgtype__))
            writer.write(
                tf, received, transform("world", "marker", t, position + turn.apply((0, 0, 0.1)), turn * mount)
            )
    return path


@pytest.mark.parametrize("topic", [None, "/tf", "/tf:base_link"])
@pytest.mark.parametrize("header_shift", [0.0, -3600.0])
def test_a_bags_truth_is_dated_by_its_headers(true, tmp_path, topic, header_shift):
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        truth = read_truth(pose_bag(tmp_path / "bag", true, header_shift), topic, time_shift=-EPOCH)
    assert_allclose(truth.t, true[0], atol=1e-6)
    assert_is(Poses(true[0], truth.position, truth.quat_wxyz), true)
    assert any("moved onto it" in str(note.message) for note in notes) == bool(header_shift)


def test_a_few_poses_are_no_truth(true, tmp_path):
    with pytest.raises(InputError, match="no topic with a run of poses"):
        read_truth(pose_bag(tmp_path / "bag", [part[:3] for part in true]))
