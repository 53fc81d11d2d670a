"""A user's estimator and controller in `simulate`."""

import copy
import pickle
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import scenarios
from controllers import Policy, Trot
from estimator import Estimator, InputError, State
from estimator.custom.spec import Spec
from sim import simulate
from sim.metrics import walk_metrics
from tests.support.own_parts import DividesByZero, Drifting, Limp, Raises, Wrapped, WrappedTrot, spec
from tests.support.records import assert_same_records
from tests.support.walks import ideal

FLOOR = scenarios.load("slippery_floor")
STILL = {"position": (0, 0, 0), "velocity": (0, 0, 0), "quat_wxyz": (1, 0, 0, 0)}


def assert_same(one, other):
    assert_array_equal(one.log.data, other.log.data)
    assert_array_equal(one.truth, other.truth)
    assert_array_equal(one.trajectory.position, other.trajectory.position)


def returning(estimate):
    return SimpleNamespace(reset=lambda: None, step=lambda sample: estimate)


@pytest.mark.parametrize("feedback", ["estimate", "truth"])
@pytest.mark.parametrize("gait", [Trot, Policy])
def test_subclasses_are_called_and_the_compiled_loop_gives_the_same_numbers(gait, feedback):
    calls = {"step": 0, "gait": 0}

    class CountingFilter(Estimator):
        def step(self, sample):
            calls["step"] += 1
            return super().step(sample)

    class CountingGait(gait):
        def motor_commands(self, state, q, dq):
            calls["gait"] += 1
            return super().motor_commands(state, q, dq)

    own = simulate(FLOOR, 3, 3.0, estimator=CountingFilter(), feedback=feedback, controller=CountingGait())
    ours = simulate(FLOOR, 3, 3.0, feedback=feedback, controller=gait())
    assert calls == {"step": 1500, "gait": 1499}
    assert ours.truth["position"][-1, 0] > 0.15
    assert_same(own, ours)
    assert_same_records(own.trajectory.records, ours.trajectory.records)


def test_a_method_that_is_set_on_the_object_is_called_too():
    trot = Trot()
    trot.torques = lambda state, q, dq: np.zeros(12)
    assert simulate(FLOOR, duration=2, controller=trot).fell
    assert simulate(FLOOR, duration=2, controller=Limp()).fell


def test_plain_classes_get_our_scores_but_for_what_they_do_not_supply():
    own = simulate(ideal("slippery_floor"), 0, 3.0, estimator=Wrapped(), feedback="truth", controller=WrappedTrot())
    ours = simulate(ideal("slippery_floor"), 0, 3.0, feedback="truth")
    assert_same(own, ours)
    assert_array_equal(own.trajectory.angular_velocity, own.log.gyro)
    assert np.isnan(own.trajectory.velocity_std).all() and np.isnan(own.trajectory.contact).all()
    theirs, all_scores = walk_metrics(own, own.trajectory), walk_metrics(ours, ours.trajectory)
    assert theirs.items() < all_scores.items()
    assert {"calf_rmse_m", "velocity_within_3_sigma"} <= all_scores.keys() - theirs.keys()


@pytest.mark.parametrize(("feedback", "sideways"), [("estimate", 0.1), ("truth", 0.0)])
def test_the_controller_sees_the_feedback_that_was_asked_for(feedback, sideways):
    seen, commands = [], []

    class Spy(WrappedTrot):
        def command(self, velocity):
            commands.append(velocity)

        def torques(self, state, q, dq):
            seen.append(state)
            return super().torques(state, q, dq)

    simulate(FLOOR, duration=FLOOR.route[0].duration + 0.1, estimator=Drifting, feedback=feedback, controller=Spy)
    assert commands == [move.command for move in FLOOR.route[:2]]
    assert seen[5].velocity[1] == pytest.approx(sideways, abs=0.01)
    assert_allclose([state.t for state in seen], 0.002 * np.arange(len(seen)), atol=1e-9)


def spoil(*arrays):
    for array in arrays:
        array[...] = 7


@pytest.mark.parametrize("feedback", ["estimate", "truth"])
def test_writing_into_what_they_are_given_changes_nothing(feedback):
    class SpoilingFilter(Estimator):
        def step(self, sample):
            state = super().step(sample)
            spoil(sample.gyro, sample.acc, sample.q, sample.dq, sample.tau, sample.foot_force)
            return state

    class SpoilingGait(Trot):
        def motor_commands(self, state, q, dq):
            commands = super().motor_commands(state, q, dq)
            spoil(q, dq, state.position, state.velocity, state.quat_wxyz, state.angular_velocity)
            return commands

    def tap(rows, truth):
        spoil(rows, truth["position"])

    own = simulate(FLOOR, 0, 0.3, estimator=SpoilingFilter(), feedback=feedback, controller=SpoilingGait(), tap=tap)
    assert_same(own, simulate(FLOOR, 0, 0.3, feedback=feedback))


def test_an_estimator_may_return_the_same_arrays_each_time():
    class InPlace:
        def reset(self):
            self.position, self.velocity, self.quat_wxyz = np.zeros(3), np.zeros(3), np.array([1.0, 0, 0, 0])

        def step(self, sample):
            self.position[0] = sample.t
            return self

    walk = simulate(FLOOR, duration=0.1, estimator=InPlace())
    assert_array_equal(walk.trajectory.position[:, 0], walk.log.t)


def test_a_state_can_be_made_by_hand():
    state = State(**STILL | {"position": [1, 2, 3]}, contact=[0.9, 0.1, 1, 0], covariance=4 * np.eye(15))
    for same in (state, copy.deepcopy(state), pickle.loads(pickle.dumps(state))):
        assert same.position.tolist() == [1, 2, 3] and same.velocity_std.tolist() == [2, 2, 2]
        assert same.contact.tolist() == [True, False, True, False]
        assert same.trusted and same.has("contact") and not same.has("calf_length")
    with pytest.raises(InputError, match="has no quat_wxyz"):
        State(position=(0, 0, 0), velocity=(0, 0, 0))
    with pytest.raises(InputError, match="by name"):
        State((0, 0, 0), (0, 0, 0))


@pytest.mark.parametrize(
    ("estimate", "expected"),
    [
        (None, "must return position, velocity and quat_wxyz, not NoneType"),
        ({"position": (0, 0, 0), "quat_wxyz": (1, 0, 0, 0)}, "has no velocity"),
        (STILL | {"position": (0, 0)}, r"position must have shape \(3,\), not \(2,\)"),
        (STILL | {"position": "here"}, "position must be numbers"),
        (STILL | {"velocity": (0, np.inf, 0)}, "velocity must be finite"),
        (STILL | {"quat_wxyz": (1, 1, 0, 0)}, "must be a unit quaternion, but its length is 1.41"),
        (State(**STILL | {"quat_wxyz": (0, 0, 0, 0)}), "must be a unit quaternion"),
    ],
)
def test_an_unusable_estimate_names_the_part_the_time_and_what_was_expected(estimate, expected):
    with pytest.raises(InputError, match=rf"the estimator SimpleNamespace, at t = 0.000 s: .*{expected}"):
        simulate(FLOOR, duration=0.1, estimator=returning(estimate))


def test_an_optional_field_of_another_shape_is_left_out_with_one_warning():
    with pytest.warns(UserWarning, match=r"covariance must have shape \(15, 15\), not \(18, 18\), so it is") as caught:
        walk = simulate(FLOOR, duration=0.1, estimator=returning(STILL | {"covariance": np.eye(18), "height": 0.3}))
    assert len(caught) == 1
    assert walk.trajectory.has("height") and not walk.trajectory.has("position_std")


@pytest.mark.parametrize(
    ("torques", "expected"),
    [(0.0, r"shape \(12,\), not \(\)"), (np.zeros((4, 3)), r"not \(4, 3\)"), ([np.nan] * 12, "NaN"), (None, "None")],
)
def test_unusable_torques_are_refused(torques, expected):
    gait = SimpleNamespace(command=lambda velocity: None, torques=lambda state, q, dq: torques)
    with pytest.raises(InputError, match=rf"the controller SimpleNamespace, at t = 0.000 s: torques must .*{expected}"):
        simulate(FLOOR, duration=0.1, controller=gait)


@pytest.mark.parametrize(
    ("parts", "kind", "title"),
    [
        ({"estimator": Raises}, KeyError, "the estimator Raises"),
        ({"controller": DividesByZero}, ZeroDivisionError, "the controller DividesByZero"),
    ],
)
def test_an_exception_keeps_its_type_and_carries_the_run_so_far(parts, kind, title):
    with pytest.raises(kind) as caught:
        simulate(FLOOR, duration=2, **parts)
    fault = caught.value.fault
    assert fault.message.startswith(f"{title} raised {kind.__name__} at t = 0.500 s")
    assert "own_parts.py" in fault.traceback and "checked.py" not in fault.traceback
    assert len(fault.so_far.log) == len(fault.so_far.trajectory) in (250, 251)


@pytest.mark.parametrize(
    ("parts", "expected"),
    [
        ({"estimator": "mine"}, "not of the form FILE.py:NAME or MODULE:NAME"),
        ({"estimator": "absent.py:Mine"}, "absent.py does not exist"),
        ({"estimator": "absent:Mine"}, "no module absent"),
        ({"estimator": "estimator.absent:Mine"}, "no module estimator.absent"),
        ({"estimator": spec("Wraped")}, "has no Wraped; it defines Wrapped"),
        ({"estimator": spec("spec")}, "made with no arguments"),
        ({"estimator": "math:pi"}, "as a class, or a function that makes one"),
        ({"estimator": WrappedTrot()}, r"has no method reset; it must have reset\(\) and step\(sample\)"),
        ({"estimator": SimpleNamespace(reset=dict, step=lambda sample, dt: 0)}, "its step cannot be called so"),
        ({"controller": Wrapped()}, "the controller Wrapped has no method command"),
        ({"controller": "gallop"}, "gallop"),
    ],
)
def test_a_wrong_spec_or_a_missing_method_is_refused(parts, expected):
    with pytest.raises(InputError, match=expected):
        simulate(FLOOR, duration=0.1, **parts)


def test_a_spec_follows_its_file_its_neighbours_and_its_weights_and_needs_none_of_them_later(tmp_path):
    (tmp_path / "mine.py").write_text(
        "from pathlib import Path\nfrom gain_helper import GAIN\n"
        "def value():\n    return GAIN, Path(__file__).with_name('w.json').read_text()\n"
    )
    specs, unrelated = [], Spec.parse("tests.support.own_parts:Wrapped").load()
    for gain, weights in ((1, "[1]"), (2, "[1]"), (2, "[2]")):
        (tmp_path / "gain_helper.py").write_text(f"GAIN = {gain}{' ' * gain}\n")
        (tmp_path / "w.json").write_text(weights)
        specs.append(Spec.parse(f"{tmp_path}/mine.py:value"))
    assert len(set(specs)) == 3 and specs[2] == Spec.parse(f"{tmp_path}/mine.py:value")
    for file in tmp_path.iterdir():
        file.unlink()
    assert [pickle.loads(pickle.dumps(each)).load()() for each in specs] == [(1, "[1]"), (2, "[1]"), (2, "[2]")]
    assert pickle.loads(pickle.dumps(unrelated)) is Wrapped
