"""`--controller sport`, from another process. It stays on loopback, in domains of its own, without multicast."""

import json
import signal
import socket
import struct
import subprocess
import sys

import numpy as np
import pytest

import scenarios
from estimator import read_truth
from estimator.live import network as networks
from estimator.live.idl import dds_type, store
from estimator.live.messages import IMU, JOINTS, ODOMETRY, TRANSFORMS, send
from estimator.live.network import Network, status_of
from estimator.live.sport_state import SPORT_MODE_STATE
from estimator.logs.formats.bags.messages import LOW_STATE
from estimator.report.outputs import RUN_FILES
from scenarios import cli
from sim.dds import session
from sim.dds.messages import LOW_CMD
from sim.dds.services import REQUEST, RESPONSE
from tests.support.files import rows_of
from tests.support.low_cmd import CROUCH, low_cmd
from tests.support.on_loopback import taken, until
from tests.support.own_parts import spec

pytest.importorskip("cyclonedds")


def new(name, *fields):
    return store().types[name.replace("/", "/msg/")](*fields)


class Client:
    """Its messages are coded by `rosbags`, and the simulator's by hand."""

    def __init__(self, network, service):
        self.reader = network.reader(f"rt/api/{service}/response", RESPONSE, reliable=True)
        self.writer, self.id = network.writer(f"rt/api/{service}/request", REQUEST), 2**60

    def send(self, api, parameter="", noreply=True, little_endian=True):
        self.id += 1
        parts = (("Identity", self.id, api), ("Lease", 0), ("Policy", 0, noreply))
        header = new("unitree_api/RequestHeader", *(new(f"unitree_api/Request{name}", *rest) for name, *rest in parts))
        request = new("unitree_api/Request", header, parameter, np.zeros(0, np.uint8))
        self.writer.write(
            dds_type(REQUEST)(bytes(store().serialize_cdr(request, REQUEST, little_endian=little_endian)))
        )

    def call(self, api, parameter="", little_endian=True):
        until(lambda: status_of(self.writer, "publication_matched").current_count, 200)
        self.send(api, parameter, False, little_endian)
        responses = []
        until(lambda: responses.extend(taken(self.reader, RESPONSE)) or responses)
        assert [(r.header.identity.id, r.header.identity.api_id) for r in responses] == [(self.id, api)]
        return responses[0].header.status.code, responses[0].data


def twist(x=0.0, yaw=0.0):
    return new(
        "geometry_msgs/Twist", new("geometry_msgs/Vector3", x, 0.0, 0.0), new("geometry_msgs/Vector3", 0.0, 0.0, yaw)
    )


@pytest.mark.slow
def test_an_owner_drives_it_takes_the_motors_and_ends_with_ctrl_c(tmp_path):
    network = Network("lo", 111)
    sport, switcher = Client(network, "sport"), Client(network, "motion_switcher")
    kinds = {"odom": ODOMETRY, "tf": TRANSFORMS, "joint_states": JOINTS, "imu": IMU}
    kinds |= {"lf/lowstate": LOW_STATE, "lf/sportmodestate": SPORT_MODE_STATE}
    readers = {name: network.reader(f"rt/{name}", kind) for name, kind in kinds.items()}
    velocity, motors = network.writer("rt/cmd_vel", "geometry_msgs/msg/Twist"), network.writer("rt/lowcmd", LOW_CMD)
    heard = {}

    def drive(action, topic, condition):
        def step():
            action()
            heard.update({name: got[-1] for name, kind in kinds.items() if (got := taken(readers[name], kind))})
            return len(heard) == len(kinds) and condition(heard[topic])

        until(step)

    command = [sys.executable, "-m", "scenarios.flat_ground", "--controller", "sport", "--publish", "lo"]
    with subprocess.Popen([*command, "--domain", "111", "--out", tmp_path], stderr=subprocess.DEVNULL) as robot:
        try:
            assert sport.call(1, little_endian=False) == (0, "1.0.0.1")
            assert (sport.call(1016)[0], sport.call(1008, "{")[0]) == (3203, 3204)
            motors.write(low_cmd(tau=20))
            drive(lambda: sport.send(1008, '{"x":0.5,"y":0,"z":0}'), "odom", lambda m: m.pose.pose.position.x > 0.5)
            drive(lambda: send(velocity, twist(yaw=1.0)), "imu", lambda m: m.orientation.z > 0.3)
            state = heard["lf/sportmodestate"]
            assert (state.mode, state.gait_type) == (3, 1) and state.foot_position_body[0] > 0.1
            assert heard["joint_states"].name[0] == "FR_hip_joint"
            assert heard["tf"].transforms[0].child_frame_id == "base_link"
            drive(lambda: None, "lf/sportmodestate", lambda m: m.mode == 1)
            assert switcher.call(1003)[0] == 0 and json.loads(switcher.call(1001)[1])["name"] == ""
            crouch = low_cmd(CROUCH, kp=60, kd=5)
            drive(lambda: motors.write(crouch), "lf/lowstate", lambda m: abs(m.motor_state[2].q + 2.25) < 0.1)
            robot.send_signal(signal.SIGINT)
            assert robot.wait(60) == 0
        finally:
            robot.kill()
    assert all((tmp_path / file).exists() for file in (*RUN_FILES, "log.csv", "truth.tum"))
    metrics = json.loads((tmp_path / "metrics.json").read_text())
    assert not metrics["fell"] and metrics["ate_m"] < 0.1 and metrics["commands_received"]
    for expected in ("Hello (sport 1016) got error 3203", "no JSON object", "call ReleaseMode first"):
        assert sum(expected in note for note in metrics["warnings"]) == 1


@pytest.mark.slow
def test_a_long_run_keeps_its_end_and_goes_on_after_a_fall(tmp_path, monkeypatch):
    monkeypatch.setattr(session, "KEPT", 1.0)
    words = ["--controller", "sport", "--publish", "lo", "--domain", "112", "--duration", "4.5", "--push", "2000"]
    with pytest.raises(SystemExit, match="1"):
        cli.main(scenarios.load("flat_ground"), [*words, "--out", str(tmp_path)])
    assert read_truth(tmp_path / "truth.tum").t == pytest.approx(np.arange(1750, 2250) / 500)
    assert len(rows_of(tmp_path / "log.csv")) == 500
    notes = " ".join(json.loads((tmp_path / "metrics.json").read_text())["warnings"])
    assert "the robot fell at 3." in notes and "only the run's end" in notes and "no request came" in notes


@pytest.mark.slow
def test_ros_hears_an_estimator_that_gives_little(tmp_path):
    network = Network("lo", 113)
    odometry, imu = network.reader("rt/odom", ODOMETRY), network.reader("rt/imu", IMU)
    words = ["--controller", "sport", "--publish", "lo", "--domain", "113", "--duration", "0.2", "--out", str(tmp_path)]
    cli.main(scenarios.load("flat_ground"), [*words, "--estimator", spec("Drifting")])
    assert taken(odometry, ODOMETRY)[-1].twist.twist.linear.y == pytest.approx(0.1)
    assert taken(imu, IMU)[-1].linear_acceleration.z == pytest.approx(9.8, abs=1)


@pytest.mark.parametrize(
    ("words", "cause"),
    [([], "needs --publish"), (["--publish", "lo", "--duration", "0"], "duration must be")],
)
def test_refusals(refusal, words, cause):
    assert cause in refusal(lambda argv: cli.main(scenarios.load("flat_ground"), argv), "--controller", "sport", *words)


@pytest.mark.slow
def test_where_loopback_has_multicast_it_says_so_and_calls_the_port_for_that_by_unicast(monkeypatch):
    monkeypatch.setattr(networks, "has_multicast", lambda _: True)
    with socket.socket(type=socket.SOCK_DGRAM) as port:
        port.bind(("127.0.0.1", 7400 + 250 * 99))
        port.settimeout(10)
        with pytest.warns(UserWarning, match="ip link set lo multicast off"):
            network = Network("lo", 99)
        for _ in range(8):
            assert struct.unpack_from("4s4x12s", port.recv(2000)) == (b"RTPS", network.participant.guid.bytes[:12])
