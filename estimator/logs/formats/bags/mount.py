"""An IMU that is not the robot's own, such as a lidar's: where /tf_static says that it is, and its readings moved."""

import numpy as np

from estimator.logs.formats.bags.bag import Bag
from estimator.logs.formats.bags.bag_truth import BASE_FRAMES, POSE_FIELDS, TRANSFORMS
from estimator.logs.formats.bags.messages import lookup
from estimator.robot import Description
from estimator.state.poses import conjugate, interpolate, multiply, rotate

Mount = tuple[np.ndarray, np.ndarray]
"""A position and a quaternion, in the base frame."""
SPAN = 0.004
"""s either way, over which the body's angular acceleration is taken."""


def find_mount(bag: Bag, frame: str) -> Mount | None:
    """None unless fixed transforms join the frame to the base."""
    links = {}
    for topic in (t for t in bag.topics_named(None) if t.kind in TRANSFORMS and t.name.endswith("static")):
        for link in (link for _, message in bag.decoded(topic) for link in message.transforms):
            pose = np.array([lookup(link, field) for field in POSE_FIELDS["TransformStamped"]])
            links[link.child_frame_id.strip("/")] = link.header.frame_id.strip("/"), pose[:3], pose[[6, 3, 4, 5]]

    def in_root(name: str) -> tuple[str, np.ndarray, np.ndarray]:
        position, quat, left = np.zeros(3), np.array([1.0, 0, 0, 0]), dict(links)
        while name in left:
            name, shift, turn = left.pop(name)
            position, quat = shift + rotate(turn, position), multiply(turn, quat)
        return name, position, quat / np.linalg.norm(quat)

    root, position, quat = in_root(frame.strip("/"))
    names = [name for base in BASE_FRAMES for name in (root, *links) if name.split("/")[-1] == base]
    for base_root, base_position, base_quat in map(in_root, names if frame.strip("/") not in names else ()):
        if base_root == root and np.isfinite([*position, *quat, *base_position, *base_quat]).all():
            return rotate(conjugate(base_quat), position - base_position), multiply(conjugate(base_quat), quat)
    return None


def is_own(mount: Mount, robot: Description) -> bool:
    return bool(np.allclose(mount[0], robot.imu_position, atol=2e-3) and abs(mount[1] @ robot.imu_quat_wxyz) > 1 - 1e-6)


def move_readings(imu: np.ndarray, mount: Mount, robot: Description) -> None:
    """Turn rows of time, gyro, accelerometer and any attitude into what the robot's own IMU would read, in place."""
    t, gyro, acc = imu[:, 0], rotate(mount[1], imu[:, 1:4]), rotate(mount[1], imu[:, 4:7])
    arm, known = robot.imu_position - mount[0], np.isfinite(gyro).all(axis=1)
    spin_up = (interpolate(t + SPAN, t[known], gyro[known]) - interpolate(t - SPAN, t[known], gyro[known])) / (2 * SPAN)
    acc += np.cross(spin_up, arm) + np.cross(gyro, np.cross(gyro, arm))
    imu[:, 1:4], imu[:, 4:7] = (rotate(conjugate(np.array(robot.imu_quat_wxyz)), values) for values in (gyro, acc))
    if imu.shape[1] > 7:
        imu[:, 7:] = multiply(imu[:, 7:], multiply(conjugate(mount[1]), np.array(robot.imu_quat_wxyz)))
