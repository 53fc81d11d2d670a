"""The simulator in a robot's place. Every test stays on loopback, in a domain of its own, without multicast."""

import json
import struct
import time
from dataclasses import fields, is_dataclass

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

import scenarios
from estimator import InputError, State
from estimator.live.network import Network, status_of
from estimator.live.sport_state import SPORT_MODE_STATE
from estimator.logs.formats.bags.messages import LOW_STATE
from estimator.report.outputs import RUN_FILES
from estimator.toolkit.quaternions import roll_pitch_yaw
from scenarios import cli
from sim import simulate
from sim.dds.controller import DdsController
from sim.dds.messages import LOW_CMD
from sim.dds.pacing import Pacer
from sim.dds.remote import Press, Remote
from sim.sensors.attitude import OnboardAttitude
from tests.support.low_cmd import CROUCH, low_cmd
from tests.support.on_loopback import taken
from tests.support.own_parts import spec

pytest.importorskip("cyclonedds")

FLAT = scenarios.load("flat_ground")


def crc_of(state):
    """Bit by bit, over the struct as a C compiler pads it."""

    def numbers(value):
        if isinstance(value, list | np.ndarray):
            return [number for item in value for number in numbers(item)]
        if is_dataclass(value):
            return numbers([getattr(value, field.name) for field in fields(value) if field.name != "__msgtype__"])
        return [value]

    layout = "<4B4IH2x 13fb3x" + "B3x7fb3x3I" * 20 + "4BiH4b15H 8hI41B3xf2b2x2f4H2I"
    crc = 0xFFFFFFFF
    for word in struct.unpack("<295I", struct.pack(layout, *numbers(state)))[:-1]:
        crc ^= word
        for _ in range(32):
            crc = (crc << 1 & 0xFFFFFFFF) ^ (0x04C11DB7 if crc >> 31 else 0)
    return crc


def test_the_motors_obey_the_latest_sound_command(walk):
    dds, rng = DdsController("lo", 41), np.random.default_rng(0)
    writer = Network("lo", 41).writer("rt/lowcmd", LOW_CMD)
    dds.broadcast.wait_for_listener = lambda: None
    dds.tap(walk.log.data[:1], walk.truth[:1])
    state = State(t=0, position=(0, 0, 0), velocity=(0, 0, 0), quat_wxyz=(1, 0, 0, 0), angular_velocity=(0, 0, 0))
    q, dq, q_wanted, dq_wanted, tau, kp, kd = rng.uniform(0, 3, (7, 12))
    expected = tau + kp * (q_wanted - q) + kd * (dq_wanted - dq)
    writer.write(low_cmd(tau=9))
    writer.write(low_cmd(q_wanted, dq_wanted, tau, kp, kd))
    assert_allclose(dds.torques(state, q, dq), expected, atol=1e-5)
    writer.write(low_cmd(kp=np.where(np.arange(12) == 4, np.nan, 1)))
    with pytest.warns(UserWarning, match=r"NaN or an infinity in motor_cmd\[4\]\.kp \(FL thigh\)"):
        assert_allclose(dds.torques(state, q, dq), expected, atol=1e-5)
    writer.write(low_cmd(q=2.146e9, dq=16000))
    assert not dds.torques(state, q, dq).any()


@pytest.mark.slow
def test_it_stands_until_the_first_command_and_says_when_they_stop():
    dds, writer = DdsController("lo", 42), Network("lo", 42).writer("rt/lowcmd", LOW_CMD)

    def crouch(robot):
        if 0.5 < robot.sample.t < 1.0:
            writer.write(low_cmd(CROUCH, kp=60, kd=5))
        return True

    with pytest.warns(UserWarning, match=r"the commands stopped at 0\.98 s"):
        walk = simulate(FLAT, duration=1.5, controller=dds, tap=dds.tap, watch=crouch, may_lie_down=True)
    height = walk.truth["position"][:, 2]
    assert np.ptp(height[:250]) < 0.005 and height[-1] < height[0] - 0.06 and not walk.fell
    assert_allclose(walk.log.q[-1], CROUCH, atol=0.15)
    assert dds.metrics()["first_command_s"] == pytest.approx(0.522) and "stopped" in dds.notes()[0]


@pytest.mark.slow
@pytest.mark.parametrize(("domain", "feedback", "sideways"), [(43, "estimate", 0.1), (44, "truth", 0.0)])
def test_what_a_controller_hears(tmp_path, capsys, domain, feedback, sideways):
    network, scenario = Network("lo", domain), FLAT.varied(speed=0.5)
    readings, sport = network.reader("rt/lowstate", LOW_STATE), network.reader("rt/sportmodestate", SPORT_MODE_STATE)
    commands = network.reader("rt/lowcmd", LOW_CMD)
    words = ["--controller", "dds", "--publish", "lo", "--domain", domain, "--keys", "L2+A@0.5", "--out", tmp_path]
    words += ["--duration", scenario.route[0].duration + 0.1, "--feedback", feedback, "--stick-range", 2, 1, 1]
    cli.main(scenario, [*map(str, words), "--estimator", spec("Drifting")])
    states, last = taken(readings, LOW_STATE), sport.take(2000)[500].data
    keys = {state.tick: struct.unpack_from("<H", state.wireless_remote, 2)[0] for state in states}
    l2, a = 1 << 5, 1 << 8
    assert [keys[tick] for tick in (298, 302, 498, 500, 698, 702)] == [0, l2, l2, l2 | a, l2 | a, 0]
    assert [motor.mode for motor in states[-1].motor_state] == [1] * 12 + [0] * 8
    assert states[-1].power_v > 25 and states[-1].bms_state.soc > 50 and states[-1].crc == crc_of(states[-1])
    forward = [struct.unpack_from("<f", state.wireless_remote, 20)[0] for state in (states[0], states[-1])]
    assert forward == pytest.approx([0, scenario.route[1].forward / 2])
    assert_allclose(states[-1].imu_state.quaternion, (1, 0, 0, 0), atol=0.02)
    assert len(last) == 4 + 232 + 10 * 28  # With the SDK's path points.
    position, velocity = struct.unpack_from("<3f", last, 4 + 80), struct.unpack_from("<3f", last, 4 + 96)
    assert_allclose([*position, *velocity], (0, sideways, 0.3, 0, sideways, 0), atol=0.03)
    assert status_of(commands, "subscription_matched").total_count == 0
    assert all((tmp_path / file).exists() for file in RUN_FILES)
    notes = json.loads((tmp_path / "metrics.json").read_text())["warnings"]
    assert "no usable command came on rt/lowcmd" in notes[0] in capsys.readouterr().err


def test_it_says_when_it_falls_behind_real_time():
    pacer = Pacer(slips=True)
    pacer.start(0.0)
    time.sleep(0.2)
    with pytest.warns(UserWarning, match=r"behind real time at 0\.01 s"):
        pacer.wait_until(0.01)
    assert pacer.lost >= 0.19


def test_the_onboard_attitude_is_near_the_truth_and_is_not_it(walk):
    attitude, log = OnboardAttitude(), walk.log
    quats = np.array([attitude.step(*reading) for reading in zip(log.t, log.gyro, log.acc, strict=True)])
    onboard, true = (Rotation.from_quat(q[:, [1, 2, 3, 0]]) for q in (quats, walk.truth["quat_wxyz"]))
    error = np.degrees((onboard * true.inv()).as_rotvec())[500:]
    assert 0.05 < np.abs(error[:, :2]).max() < 2 and np.abs(error[:, 2]).max() < 3
    assert_allclose(roll_pitch_yaw(quats[-1]), onboard[-1].as_euler("xyz"), atol=1e-9)


def test_the_remote():
    remote = Remote([Press.parse("Start@1")], (1.0, 0.5, 2.0))
    remote.steer((0.5, 0.25, -1.0))
    assert struct.unpack("<2xH5f16x", remote.as_bytes(1.1)) == (4, -0.5, 0.5, 0, 0, 0.5)
    at_once = Remote([Press.parse("A+L2@0")])
    assert [at_once.keys(t) for t in (0, 0.25, 0.45)] == [1 << 5, 1 << 5 | 1 << 8, 0]
    with pytest.raises(InputError, match="beyond the sticks' range"):
        remote.steer((0, 0.6, 0))
    for text, expected in (("start", "KEY@SECONDS"), ("A@-1", "KEY@SECONDS"), ("Z@1", "no key 'z'")):
        with pytest.raises(InputError, match=expected):
            Press.parse(text)
