"""The robot's own modes, driven by requests, with no network and as fast as they run."""

import json
import warnings
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation

import scenarios
from controllers.sport import Mode, SportMode
from sim import Push
from sim.dds.complaints import MOST_KINDS, Complaints
from sim.dds.onboard import Onboard
from sim.dds.services import Request
from sim.loop.robot import buffers
from sim.loop.run import set_up
from sim.loop.spool import Spool

DAMP, BALANCE_STAND, STOP_MOVE, STAND_UP, STAND_DOWN, RECOVERY_STAND, EULER, MOVE = range(1001, 1009)


class Dog:
    def __init__(self, **changes):
        self.sport, self.complaints = SportMode(), Complaints()
        self.onboard = Onboard(self.sport, False, self.complaints)
        self.driver = set_up(replace(scenarios.load("flat_ground"), **changes), 0, None, None, "estimate", self.sport)
        self.truth = self.driver.robot.world.truth[0]

    def ask(self, api, *xyz, service="sport", text=None):
        text = json.dumps(dict(zip("xyz", xyz, strict=False))).encode() if text is None else text
        return self.onboard.answer(Request(service, api, text), self.driver.robot.t)

    def wait(self, seconds, moving=None):
        """Returns the height at the end."""
        out = buffers(1)
        for tick in range(round(500 * seconds)):
            if moving and tick % 100 == 0:
                self.ask(MOVE, *moving)
            self.driver.run(*out)
        return self.truth["position"][2]

    @property
    def rpy(self):
        return Rotation.from_quat(self.truth["quat_wxyz"][[1, 2, 3, 0]]).as_euler("xyz")


def test_it_moves_for_a_second_after_the_last_request_or_until_it_is_stopped():
    dog = Dog()
    dog.wait(2, moving=(0.6, 0, 0))
    dog.wait(0.7)
    assert dog.truth["velocity"][0] > 0.45 and dog.sport.mode == Mode.LOCOMOTION
    dog.wait(1.8)
    assert np.abs(dog.truth["velocity"]).max() < 0.02 and dog.sport.mode == Mode.BALANCE_STAND
    for api in (STOP_MOVE, BALANCE_STAND):
        dog.wait(1, moving=(0, 0, 1))
        assert dog.ask(api).code == 0
        dog.wait(0.6)
        assert abs(dog.truth["angular_velocity"][2]) < 0.3


@pytest.mark.parametrize(("down", "up"), [(STAND_DOWN, STAND_UP), (DAMP, RECOVERY_STAND)])
def test_it_lies_down_from_a_walk_and_gets_up_and_walks(down, up):
    dog = Dog()
    dog.wait(1.5, moving=(0.5, 0, 0))
    assert dog.ask(down).code == 0 and dog.wait(3) < 0.12
    with pytest.warns(UserWarning, match="Move .* the robot is not standing"):
        assert dog.ask(MOVE, 0.5, 0, 0).code == 4202
    assert dog.ask(up).code == 0 and dog.wait(3.5, moving=(0, 0.3, 0)) > 0.28
    assert dog.truth["position"][1] > 0.3


def test_euler_leans_the_body_over_feet_that_stay():
    dog = Dog()
    feet = dog.truth["foot_position"].copy()
    dog.ask(EULER, 0.3, -0.2, 0.4)
    dog.ask(BALANCE_STAND)
    dog.wait(1.5)
    assert_allclose(dog.rpy, (0.3, -0.2, 0.4), atol=0.04)
    assert_allclose(dog.truth["foot_position"], feet, atol=0.025)
    with pytest.warns(UserWarning, match="lean further than it can"):
        dog.ask(EULER, 0, 3, 0)
    dog.wait(1.5)
    assert_allclose(dog.rpy, (0, 0.4, 0), atol=0.06)
    dog.ask(STOP_MOVE)
    dog.wait(1)
    assert_allclose(dog.rpy, 0, atol=0.06)


@pytest.mark.parametrize("force", [500, -900])
def test_it_goes_limp_in_a_fall_and_rolls_off_its_back(force):
    dog = Dog(pushes=(Push(0.5, (0, force, force**2 / 3000), 0.15),))
    dog.wait(3.5)
    assert dog.sport.mode == Mode.DAMPING and (dog.truth["position"][2] < 0.16)
    assert dog.ask(RECOVERY_STAND).code == 0 and dog.wait(9) > 0.28
    assert_allclose(dog.rpy[:2], 0, atol=0.05)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (b'{"x": 0.5, "y"', "no JSON object"),
        (b"\xff\xfe\xfd", "no JSON object"),
        (b"[" * 100_000, "no JSON object"),
        (b"[0.5, 0, 0]", "no JSON object"),
        (b"", "x is missing"),
        (b'{"x": NaN, "y": 0, "z": 0}', "x is nan"),
        (b'{"x": 0, "y": 1' + b"0" * 5000 + b', "z": 0}', "y is inf"),
        (b'{"x": 0, "y": 0, "z": "1"}', "z is '1'"),
        (b'{"x": true, "y": 0, "z": 0}', "x is True"),
    ],
    ids=range(9),
)
def test_a_bad_parameter_gets_an_error_and_changes_nothing(text, cause):
    onboard = Onboard(SportMode(), False, Complaints())
    onboard.answer(Request("sport", MOVE, b'{"x": 1, "y": 0, "z": 0}'), 0)
    for api in (MOVE, EULER):
        with pytest.warns(UserWarning, match=cause):
            assert onboard.answer(Request("sport", api, text), 0).code == 3204
    assert_array_equal([onboard.sport.velocity, onboard.sport.trot.posture], [(1, 0, 0), (0, 0, 0)])


def test_each_kind_of_mistake_is_told_once_and_counted():
    complaints = Complaints()
    onboard = Onboard(SportMode(), False, complaints)
    with pytest.warns(UserWarning) as told:
        warnings.simplefilter("always")
        for _ in range(3):
            assert onboard.answer(Request("sport", 2043, b""), 0).code == 3203
            onboard.steer((np.nan, 0.0, 0.0), 0)
            onboard.steer((9.0, -9.0, 0.5), 0)
    assert_array_equal(onboard.sport.velocity, (1.3, -0.5, 0.5))
    assert [str(warning.message) + " (3 times in all)" for warning in told] == complaints.notes()
    assert [note.split()[0] for note in complaints.notes()] == ["BackFlip", "/cmd_vel", "the"]
    with pytest.warns(UserWarning):
        assert {onboard.answer(Request("vui", api, b""), 0).code for api in range(2, 2000)} == {3203}
    assert len(complaints.notes()) == MOST_KINDS + 1


def test_the_switcher():
    dog = Dog()

    def mode():
        return json.loads(dog.ask(1001, service="motion_switcher").data)["name"]

    assert mode() == "normal" and dog.ask(1003, service="motion_switcher").code == 0 and mode() == ""
    with pytest.warns(UserWarning, match="the mode is released"):
        assert dog.ask(STAND_UP).code == 4202
    with pytest.warns(UserWarning, match="one of normal"):
        assert dog.ask(1002, service="motion_switcher", text=b'{"name": []}').code == 7004
    assert dog.wait(1.5) < 0.12
    assert dog.ask(1002, service="motion_switcher", text=b'{"name": "ai"}').code == 0 and mode() == "ai"
    assert dog.wait(2) > 0.28


@pytest.mark.parametrize("count", [0, 7, 10, 20, 33])
def test_the_spool_keeps_the_last_rows_in_order(tmp_path, count):
    spool, rows = Spool(tmp_path, np.dtype(float), 10), np.arange(count, dtype=float)
    for part in np.array_split(rows, 3):
        spool.append(part)
    assert_array_equal(spool.read(), rows[-10:])
    assert not list(tmp_path.iterdir())


def test_on_a_full_disk_the_spool_keeps_what_fits(tmp_path):
    resource = pytest.importorskip("resource")
    spool, usual = Spool(tmp_path, np.dtype(float), 5000), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (8 * 1030, usual[1]))
    try:
        with pytest.warns(UserWarning, match="only the last 2 s"):
            for part in np.arange(2500.0).reshape(-1, 100):
                spool.append(part)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert_array_equal(spool.read(), np.arange(1500, 2500))
