"""The simulated robot's motors, collisions, loads and truth."""

import csv
import json
import pickle
from dataclasses import replace
from types import SimpleNamespace

import gymnasium
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import scenarios
from controllers import March, MotorCommands, Policy, Trot
from controllers.stance import stance
from estimator import InputError, read_truth
from estimator.robot import GRAVITY, MASS
from scenarios.cli import main
from sim import RIGID, Calves, IdealMotors, Motors, Move, Payload, Push, Scenario, Stairs, simulate
from sim.body.legs import JOINT_NAMES
from sim.loop.world import World
from sim.metrics import knock_metrics, walk_metrics
from tests.support.walks import ideal

STAND = Scenario("stand", (Move(1.0),), calves=Calves(RIGID))
HUNG = replace(STAND, hung=True)
POSE = np.tile([0.0, 0.9, -1.8], 4)
RELEASED = {
    "Go2Walk-v0": (0.06554735, -0.01783818, 0.27835318),
    "Go2Command-v0": (0.01903963, 0.00417807, 0.29748286),
    "Go2Walk-v1": (0.20332479, -0.03397834, 0.29163481),
    "stairs": (0.70188265, -0.00147492, 0.29706624),
}
"""Where the base ends below, on the simulator as it was released."""


def servo(law):
    """A controller whose commands are a function of the time."""
    return SimpleNamespace(command=lambda _: None, motor_commands=lambda state, q, dq: law(state.t))


def by_torques(law):
    return SimpleNamespace(command=lambda _: None, torques=lambda state, q, dq: law(state.t).torques(q, dq))


def step_of_torque(t):
    return MotorCommands(tau=np.full(12, 2.0 * (t > 0.1999)))


@pytest.mark.parametrize(
    ("motors", "kind", "delay"),
    [
        (Motors(), servo, 0.006),
        (Motors(), by_torques, 0.002),
        (Motors(latency=0.02), servo, 0.022),
        (Motors(latency=0.02), by_torques, 0.022),
        (Motors(latency=0.1), servo, 0.102),
        (IdealMotors(), servo, 0.002),
    ],
)
def test_a_command_shows_in_the_torque_after_its_latency(motors, kind, delay):
    motors = pickle.loads(pickle.dumps(replace(motors, strength=0.8)))
    log = simulate(replace(HUNG, motors=motors), duration=0.32, sensors="ideal", controller=kind(step_of_torque)).log
    first = np.flatnonzero((log.t > 0.15) & (log.tau[:, 0] > 1))[0]
    assert (log.t[first] - 0.2, log.tau[first, 0]) == (pytest.approx(delay), pytest.approx(1.6, abs=0.05))


def test_the_motors_own_loop_has_no_delay():
    late, stiff = replace(HUNG, motors=Motors(latency=0.02)), MotorCommands(POSE, kp=80.0, kd=5.0)
    own, remote = (simulate(late, controller=kind(lambda _: stiff)).log.dq[-100:].std() for kind in (servo, by_torques))
    assert own < 0.05 and remote > 1


@pytest.mark.parametrize("motors", [Motors(), IdealMotors()])
def test_a_real_motor_gives_no_torque_beyond_its_speed_limit(motors):
    def fling(t):
        return MotorCommands(np.tile([0, 0.9, -2.7 if t < 0.3 else -0.9], 4), kp=200.0, kd=0.5)

    log = simulate(replace(HUNG, motors=motors), duration=0.5, sensors="ideal", controller=servo(fling)).log
    speed, driving = np.abs(log.dq[:, 2::3]), (log.tau * np.sign(log.dq))[:, 2::3]
    if motors.is_ideal:
        assert speed.max() > 30 and driving[speed > 15.7].max() > 40
    else:
        assert 14 < speed.max() < 17 and driving[speed > 15.7].max(initial=0) < 0.05
        assert driving.max() == pytest.approx(38.7, abs=0.1) and driving.min() < -40


@pytest.mark.parametrize(("motors", "knee"), [(Motors(), (0, 0.02)), (IdealMotors(), (0.03, 0.05))])
def test_a_real_hung_robots_joints_are_followed(real_logs, motors, knee):
    table = np.loadtxt(real_logs / "hung_legs.csv.gz", delimiter=",", skiprows=1)
    t, targets, recorded = table[:, 0] + 0.5, table[:, 1:13], table[:, 13:]
    follow = servo(lambda now: MotorCommands(targets[max(np.searchsorted(t, now, "right") - 1, 0)], kp=20.0, kd=1.5))
    truth = simulate(replace(HUNG, motors=motors), duration=t[-1], sensors="ideal", controller=follow).truth
    errors = np.transpose([np.interp(t, truth["t"], q) for q in truth["q"].T]) - recorded
    rms = np.sqrt(np.mean(errors.reshape(-1, 3) ** 2, axis=0))
    assert rms[:2].max() < 0.01 and knee[0] < rms[2] < knee[1]
    assert np.ptp(truth["position"], axis=0).max() < 1e-4 and not truth["ground_force"].any()


@pytest.mark.parametrize("gait", [Trot, Policy, March])
def test_a_controller_with_its_own_pd_loop_keeps_walking_and_is_reset(gait):
    class Released(gait):
        def torques(self, state, q, dq):
            self.calls += 1
            return super().torques(state, q, dq)

    own, scenario = Released(), replace(scenarios.load("flexing_joints"), route=(Move(0.2), Move(2.3, 0.5)))
    own.calls = 0
    first, second = (simulate(scenario, controller=own) for _ in range(2))
    assert (own.calls, first.fell) == (2 * 1249, False) and first.truth["position"][-1, 0] > 0.5
    assert np.diff(first.log.tau, axis=0).std() < 1.3
    assert_array_equal(first.log.data, second.log.data)


def test_a_reset_that_needs_an_argument_is_named_and_not_called():
    controller = servo(lambda _: stance(0.275))
    controller.reset = lambda seed: 1 / 0
    with pytest.warns(UserWarning, match="is not reset"):
        simulate(STAND, duration=0.02, controller=controller)


@pytest.mark.parametrize(
    ("commands", "cause"),
    [
        (np.zeros(12), "must give q, dq, kp, kd and tau, but its ndarray has no q"),
        (MotorCommands(kp=np.ones(3)), r"kp must have shape \(12,\)"),
        ({**MotorCommands()._asdict(), "tau": np.nan}, "tau must be finite"),
    ],
)
def test_unusable_motor_commands_are_named(commands, cause):
    with pytest.raises(InputError, match=f"at t = 0.000 s: .*{cause}"):
        simulate(STAND, controller=servo(lambda _: commands))


def test_a_gait_says_that_it_cannot_follow_a_move(tmp_path):
    fast = Scenario("fast", (Move(0.1, forward=2.0, turn=3.0),))
    for gait in ("trot", "policy", "march"):
        with pytest.warns(UserWarning, match="more than it can follow"):
            simulate(fast, controller=gait)
    main(fast, ["--out", str(tmp_path)])
    assert "more than it can follow" in json.loads((tmp_path / "metrics.json").read_text())["warnings"][0]


@pytest.mark.parametrize("motors", [Motors(), IdealMotors()])
def test_legs_collide_with_each_other(motors):
    crossing = servo(lambda t: MotorCommands(POSE + min(t, 0.7) * np.tile([1, 0, 0, -1, 0, 0], 2), kp=40.0, kd=2.0))
    truth = simulate(replace(HUNG, motors=motors), controller=crossing).truth
    gap = (truth["foot_position"][:, 1, 1] - truth["foot_position"][:, 0, 1]).min()
    if motors.is_ideal:
        assert gap < -0.05 and knock_metrics(truth)["knocks"] == 0
    else:
        assert gap > 0.04 and knock_metrics(truth) == {"knocks": 1, "ground_knocks": 0, "self_knocks": 1}
        assert not truth["foot_force"].any() and not truth["slip_speed"].any()


@pytest.mark.parametrize("part", ["base", "FL_hip", "FL_thigh", "FL_calf", "FL_foot"])
def test_each_part_meets_the_ground(part):
    world = World(replace(STAND, stairs=Stairs(steps=1, rise=0.25)), np.random.default_rng(0))
    for name, angle in zip(JOINT_NAMES, np.tile([0, 0.4, -0.9], 4), strict=True):
        world.data.joint(name).qpos = angle
    world.data.qpos[:3] = (2.5, 0, 0.2)
    world.step(0.0)
    touching = {world.model.body(world.model.geom_bodyid[g]).name for g in world.data.contact.geom.ravel()}
    assert part in touching and world.truth["ground_knocks"][0] > 0


def test_knocks_are_counted_when_it_drops_and_not_in_a_walk(walk):
    assert walk_metrics(walk, walk.trajectory)["knocks"] == 0
    dropped = simulate(STAND, controller=servo(lambda _: MotorCommands()))
    assert dropped.fell and knock_metrics(dropped.truth)["ground_knocks"] >= 1


def test_a_payload_weighs_on_the_feet_where_it_is():
    loaded = replace(STAND, payload=Payload(4.0, (0.15, 0, 0.1)))
    plain, truth = (simulate(s, controller=servo(lambda _: stance(0.275))).truth[-1] for s in (STAND, loaded))
    assert truth["ground_force"].sum(axis=0) == pytest.approx([0, 0, (MASS + 4) * GRAVITY], abs=1.0)
    added = truth["ground_force"][:, 2] - plain["ground_force"][:, 2]
    assert added @ truth["foot_position"][:, 0] / added.sum() == pytest.approx(0.15, abs=0.06)


def test_a_push_gives_its_impulse_at_its_time():
    pushes = (Push(0.2011, (0, 40, 0), duration=0.1003), Push(0.6, (-20, 0, 0), duration=0.01, every=0.15))
    truth = simulate(replace(STAND, friction=0.01, pushes=pushes), controller=servo(lambda _: stance(0.275))).truth
    assert_allclose(truth["push"].sum(axis=0) * 0.002, (-0.6, 4.012, 0), atol=1e-9)
    assert truth["t"][truth["push"][:, 1] > 0][[0, -1]] == pytest.approx([0.2, 0.3])
    impulse = 0.002 * (truth["push"] + truth["ground_force"].sum(axis=1)).sum(axis=0)
    assert truth["velocity"][-1, 1] == pytest.approx(impulse[1] / MASS, rel=0.1)


@pytest.mark.slow
def test_the_feets_truth_obeys_newton_and_coulomb(rink):
    truth = rink.truth
    force, moved = truth["ground_force"], np.diff(truth["foot_position"], axis=0) / 0.002
    assert force.sum(axis=1).mean(axis=0) == pytest.approx([0, 0, MASS * GRAVITY], abs=1.5)
    assert_allclose(force[..., 2], truth["foot_force"], atol=1e-6)
    assert np.median(np.abs(moved - 0.5 * (truth["foot_velocity"][1:] + truth["foot_velocity"][:-1]))) < 0.003
    slides = (truth["slip_speed"] > 0.2) & (truth["foot_force"] > 20)
    assert np.median(np.hypot(*force[slides][:, :2].T) / force[slides][:, 2]) == pytest.approx(0.1, rel=0.02)


def test_the_flags_reach_the_robot_and_truth_csv_has_every_field(tmp_path):
    flags = "--latency 0.01 --motor-strength 0.9 --payload 2 --push 30 --duration 3.2"
    main(scenarios.load("flat_ground"), [*flags.split(), "--out", str(tmp_path)])
    same = scenarios.load("flat_ground").varied(latency=0.01, motor_strength=0.9, payload=2, push=30)
    truth, metrics = simulate(same, duration=3.2).truth, json.loads((tmp_path / "metrics.json").read_text())
    names, *rows = csv.reader((tmp_path / "truth.csv").read_text().splitlines())
    table = np.array(rows, float)
    assert_allclose(table[:, :-1], np.hstack([truth[f].reshape(1600, -1) for f in truth.dtype.names]), atol=1e-7)
    assert table[:, names.index("ground_force_RL_y")] == pytest.approx(truth["ground_force"][:, 3, 1], abs=1e-7)
    assert (names[-1], table[-1, -1], table[:, names.index("push_y")].max()) == ("format", 1, 30)
    assert [metrics[key] for key in ("latency", "motor_strength", "payload", "push", "knocks")] == [0.01, 0.9, 2, 30, 0]
    assert_allclose(read_truth(tmp_path / "truth.csv").position, truth["position"], atol=1e-6)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Motors(latency=-1), r"latency \(s\) must be from 0 to 0.1"),
        (lambda: Payload(1, (0, 0)), r"position \(m\) must be three numbers from -0.5 to 0.5"),
        (lambda: Push(1, (0, np.inf, 0)), r"force \(N\) must be three numbers from -5000"),
        (lambda: Push(1, (0, 1, 0), duration=0), r"duration \(s\) must be from 0.002"),
        (lambda: replace(STAND, pushes=Push(1, (0, 1, 0))), "pushes must be a list"),
        (lambda: replace(STAND, hung="yes"), "hung must be True or False"),
    ],
)
def test_a_bad_value_names_its_field_and_range(make, cause):
    with pytest.raises(InputError, match=cause):
        make()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["Go2Walk-v0", "Go2Command-v0", "Go2Walk-v1"])
def test_an_environment_has_ideal_motors_unless_it_is_given_others(name):
    def where(**arguments):
        env = gymnasium.make(f"sim:{name}", observe="truth", **arguments)
        env.reset(seed=0)
        return [env.step(np.full(env.action_space.shape, 0.3))[4]["truth"]["position"] for _ in range(20)][-1]

    assert_allclose(usual := where(), RELEASED[name], atol=1e-6)
    assert np.abs(where(motors=Motors()) - usual).max() > 1e-4
    with pytest.warns(UserWarning, match="the scenario's motors are not used"):
        assert_array_equal(where(scenario=scenarios.load("slippery_floor").varied(latency=0.02)), usual)


def test_ideal_motors_give_the_released_walk():
    assert_allclose(
        simulate(ideal("stairs"), duration=4, feedback="truth").truth["position"][-1], RELEASED["stairs"], atol=1e-6
    )
