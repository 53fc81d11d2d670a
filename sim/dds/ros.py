"""The simulator as a ROS 2 robot: `/cmd_vel` in, and the estimate and the readings out."""

import time

import numpy as np

from estimator import State
from estimator.embedded import REPORTED
from estimator.live.graph import Graph
from estimator.live.idl import store
from estimator.live.network import Network, all_taken, dds_topic
from estimator.live.odometry import Outputs, Publisher
from estimator.robot import GO2
from sim.dds.complaints import Complaints

NODE = "go2_simulator"
VELOCITY_TOPIC = "/cmd_vel"
TWISTS = ("geometry_msgs/msg/Twist", "geometry_msgs/msg/TwistStamped")
OUTPUTS = Outputs(rate=50.0, diagnostics_topic="", joints_topic="/joint_states", imu_topic="/imu")


class RosRobot:
    def __init__(self, network: Network, complaints: Complaints) -> None:
        self._readers = {kind: network.reader(dds_topic(VELOCITY_TOPIC), kind) for kind in TWISTS}
        self._publisher, self._graph = Publisher(network, OUTPUTS), Graph(network, NODE)
        self._graph.announce(list(self._readers.values()), list(self._publisher.writers.values()))
        self._joints, self._tell = [joint.name for joint in GO2.joints], complaints.tell

    def velocities(self) -> list[tuple[float, float, float]]:
        """Those that have come since the last call."""
        velocities = []
        for kind, reader in self._readers.items():
            for sample in all_taken(reader, 4):
                message = store().deserialize_cdr(sample.data, kind)
                twist = getattr(message, "twist", message)
                if twist.linear.z or twist.angular.x or twist.angular.y:
                    self._tell("twist", f"of {VELOCITY_TOPIC}, only linear.x, linear.y and angular.z are used")
                velocities.append((twist.linear.x, twist.linear.y, twist.angular.z))
        return velocities

    def publish(self, state: State, row: np.ndarray) -> None:
        state, stamp = _completed(state), time.time()
        self._publisher.odometry(state, stamp)
        self._publisher.readings(state, row, self._joints, stamp)


def _completed(state: State) -> State:
    """With zeros for what the truth, or a user's estimator, does not give."""
    records = state.records.copy()
    for name in {"height", "acc_bias", "angular_velocity"} & state.missing:
        records[name] = 0.0
    return State(records, np.zeros((REPORTED, REPORTED)) if state.covariance is None else state.covariance)
