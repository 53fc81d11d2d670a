"""Bags, written by rosbags' own serialiser."""

import numpy as np
from numpy.testing import assert_allclose
from rosbags import rosbag1, rosbag2
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

from estimator.logs.formats.bags.messages import LOW_STATE, typestore
from estimator.robot import GO2

EPOCH = 1_700_000_000


def blank(store, name):
    def value(field):
        kind, detail = field[0].name, field[1]
        if kind == "NAME":
            return blank(store, detail)
        if kind == "ARRAY":
            inner, count = detail
            return np.zeros(count, inner[1][0]) if inner[0].name == "BASE" else [value(inner) for _ in range(count)]
        return "" if detail[0] == "string" else 0

    return store.types[name](**{key: value(field) for key, field in store.fielddefs[name][1]})


def write_bag(
    path, log, topics=(("/lowstate", 1),), storage="SQLITE3", compression=None, little_endian=True, store=None, poses=()
):
    store = store or typestore(LOW_STATE)
    writer = Writer(path, version=8, storage_plugin=StoragePlugin[storage])
    if compression:
        writer.set_compression(CompressionMode[compression], CompressionFormat.ZSTD)
    message = blank(store, LOW_STATE)
    with writer:
        connections = [(writer.add_connection(name, LOW_STATE, typestore=store), every) for name, every in topics]
        extra = [(writer.add_connection(name, msgtype, typestore=store), make) for name, msgtype, make in poses]
        for n, sample in enumerate(log):
            message.imu_state.gyroscope[:], message.imu_state.accelerometer[:] = sample.gyro, sample.acc
            message.imu_state.quaternion[:] = 0.0 if sample.quat_wxyz is None else sample.quat_wxyz
            message.foot_force[:], message.tick = sample.foot_force, round(1000 * sample.t) + 123
            for motor, *values in zip(message.motor_state, sample.q, sample.dq, sample.tau, strict=False):
                motor.q, motor.dq, motor.tau_est = values
            stamp = EPOCH * 10**9 + round(sample.t * 1e9)
            for connection in (connection for connection, every in connections if n % every == 0):
                writer.write(connection, stamp, store.serialize_cdr(message, LOW_STATE, little_endian=little_endian))
            for connection, make in extra:
                writer.write(connection, stamp, store.serialize_cdr(make(sample.t), connection.msgtype))
    return path


def assert_same(log, expected):
    assert_allclose(log.data[:, 1:], expected.data[: len(log), 1:], rtol=1e-6)
    assert_allclose(log.t - EPOCH, expected.t[: len(log)], atol=1e-6)


def write_streams(path, log, joints_every=1, lag=0.0, extra=()):
    """The joints come in another order, under a prefix, among others, and in late bursts."""
    ros1, order = path.suffix == ".bag", np.random.default_rng(0).permutation(12)
    store = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_HUMBLE)
    imu, joints = blank(store, "sensor_msgs/msg/Imu"), store.types["sensor_msgs/msg/JointState"]
    names, serialise = (
        ["gripper", *(f"go2/{GO2.joints[k].name}" for k in order)],
        store.serialize_ros1 if ros1 else store.serialize_cdr,
    )
    with rosbag1.Writer(path) if ros1 else rosbag2.Writer(path, version=8) as writer:
        imus = [writer.add_connection(name, imu.__msgtype__, typestore=store) for name in ("/imu", *extra)]
        states = writer.add_connection("/joint_states", joints.__msgtype__, typestore=store)
        for n, sample in enumerate(log):
            stamp = EPOCH * 10**9 + round(sample.t * 1e9)
            imu.header.stamp.sec, imu.header.stamp.nanosec = divmod(stamp, 10**9)
            for vector, values in ((imu.angular_velocity, sample.gyro), (imu.linear_acceleration, sample.acc)):
                vector.x, vector.y, vector.z = values
            if sample.quat_wxyz is not None:
                imu.orientation.w, imu.orientation.x, imu.orientation.y, imu.orientation.z = sample.quat_wxyz
            for connection in imus:
                writer.write(connection, stamp, serialise(imu, imu.__msgtype__))
            if n % joints_every == 0:
                imu.header.stamp.sec, imu.header.stamp.nanosec = divmod(stamp + round(lag * 1e9), 10**9)
                state = joints(imu.header, names, *(np.r_[9.0, v[order]] for v in (sample.q, sample.dq, sample.tau)))
                writer.write(states, stamp + -stamp % 50_000_000, serialise(state, joints.__msgtype__))
    return path
