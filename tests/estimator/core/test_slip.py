"""The estimate on ice, and what it says of slip and friction."""

import csv
import json
from dataclasses import replace

import gymnasium
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import dblquad

import scenarios
from estimator import BatchEstimator, Estimator, Log, Status, read_log
from estimator.core.kalman.belief import ATTITUDE, VELOCITY, Belief
from estimator.core.kalman.update import Update
from estimator.core.refinements import slip as model
from estimator.core.refinements.sliding import slide_update
from estimator.live.messages import slip_facts
from estimator.robot import GO2
from estimator.robot.model import model_of
from estimator.scoring.contenders import Contender
from estimator.scoring.slip import friction_where_slid, slip_f1
from estimator.toolkit.records import allocate, first
from estimator.toolkit.vectors import UP, ZERO
from scenarios.benchmark import main as benchmark
from scenarios.cli import main
from sim import Move, Patch, simulate
from sim.metrics import walk_metrics
from tests.support.files import outside_folder
from tests.support.walks import ideal


def a_foot(velocity, force):
    slip = first(model.Slip, allocate(model.Slip))
    slip.velocity[:], slip.force[:], slip.slow_force[:] = velocity, force, force
    slip.variance, slip.shear_variance, slip.has_shear = 0.02**2, 1.0, True
    return slip


def test_only_motion_against_the_shear_is_evidence_of_a_slide():
    def evidence(*velocity):
        return model.evidence(a_foot((*velocity, 0), (-7, 0, 70)), UP, 0.0, model_of(GO2))

    assert evidence(0.06, 0) > 0 > max(evidence(0, 0), evidence(-0.06, 0), evidence(0, 0.06))


def test_the_evidence_is_a_ratio_of_densities():
    """Times the stuck foot's t density, it is the sliding foot's, which must add up to about 1."""

    def sliding(angle, speed):
        slip = a_foot((speed * np.cos(angle), speed * np.sin(angle), 0), (-7, 0, 70))
        stuck = (1 + speed**2 / (model.TAILS * slip.variance)) ** (-model.TAILS / 2) / (2 * np.pi * slip.variance)
        return speed * stuck * np.exp(model.evidence(slip, UP, 0.0, model_of(GO2)))

    assert dblquad(sliding, 0, 3, -np.pi, np.pi, epsabs=0.01)[0] == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("seed", range(5))
def test_a_slide_corrects_the_velocity_across_its_shear_and_says_nothing_of_the_heading(seed):
    rng = np.random.default_rng(seed)
    belief, update = first(Belief, allocate(Belief)), first(Update, allocate(Update))
    angle, velocity = rng.uniform(0, 2 * np.pi), np.r_[rng.normal(0, 0.5, 2), 0]
    forwards, sideways = np.array([[np.cos(angle), np.sin(angle), 0], [-np.sin(angle), np.cos(angle), 0]])
    belief.quat[0], belief.x[VELOCITY : VELOCITY + 3] = 1, velocity
    turning = np.zeros(len(belief.x))
    turning[VELOCITY : VELOCITY + 3], turning[ATTITUDE + 2] = np.cross(UP, velocity), 1
    belief.P[:] = np.outer(turning, turning)
    belief.P[range(VELOCITY, VELOCITY + 3), range(VELOCITY, VELOCITY + 3)] += 1
    slip = a_foot(0.3 * forwards + 0.05 * sideways, -7 * forwards + (0, 0, 70))
    slip.freedom = 1
    slide_update(slip, belief, update, ZERO, UP, model_of(GO2), 0.02)
    change = belief.x[VELOCITY : VELOCITY + 3] - velocity
    assert change @ sideways == pytest.approx(-0.05, abs=2e-3) and -0.3 < change @ forwards < 0
    assert belief.P[ATTITUDE + 2, ATTITUDE + 2] == pytest.approx(1, abs=1e-9)


@pytest.mark.slow
def test_on_the_rink_the_estimate_holds_and_its_sigma_is_honest(rink):
    metrics = walk_metrics(rink, rink.trajectory)
    assert not rink.fell and metrics["slip_fraction"] > 0.25
    assert metrics["drift_percent"] < 3
    assert metrics["position_within_3_sigma"] > 0.95 and metrics["position_error_over_sigma"] > 0.25
    assert metrics["compliance_error_percent"] < 20
    without = walk_metrics(rink, Contender(without=("coulomb_friction",)).run(rink.log))
    assert metrics["ate_m"] < 0.5 * without["ate_m"]


def test_slips_and_the_friction_are_found(rink):
    states, metrics = rink.trajectory, walk_metrics(rink, rink.trajectory)
    assert metrics["slip_f1"] > 0.8
    assert not states.slip_speed[~states.contact].any()
    assert states.weight[states.slip_speed > 0.2].mean() < 0.1
    assert np.isnan(states.friction[states.t < 2]).all()
    assert np.abs(states.friction[states.t > 4] - 0.1).max() < 0.03


def test_the_friction_follows_a_change_of_floor():
    patches = (Patch(x=11.5, y=0, length=20, width=20, friction=0.07),)
    floor = replace(scenarios.load("ice_rink"), route=(Move(1), Move(9, forward=0.5)), friction=0.2, patches=patches)
    walk = simulate(floor)
    crossing = walk.log.t[np.flatnonzero(np.ptp(walk.truth["friction"], axis=1) > 0)[[0, -1]]]
    before, after = (walk.log.t > 3) & (walk.log.t < crossing[0]), walk.log.t > crossing[1] + 2
    assert before.any() and after.any()
    assert np.abs(walk.trajectory.friction[before] - 0.2).max() < 0.05
    assert np.abs(walk.trajectory.friction[after] - 0.07).max() < 0.02


def test_without_torques_slips_are_found_but_no_friction(rink):
    log = Log(rink.log.data.copy())
    log.tau[:] = np.nan
    states = Estimator().run(log)
    assert np.isnan(states.friction).all()
    assert walk_metrics(rink, states)["slip_f1"] > 0.7


@pytest.mark.parametrize(("name", "gait"), [("soft_calves", "trot"), ("flexing_joints", "policy")])
def test_soft_legs_on_a_floor_that_grips_are_no_slip(name, gait):
    walk = simulate(scenarios.load(name), duration=15, controller=gait)
    assert not walk.trajectory.slip_speed.any() and np.isnan(walk.trajectory.friction).all()
    assert np.array_equal(walk.trajectory.position, Contender(without=("coulomb_friction",)).run(walk.log).position)


def test_between_patches_of_ice_stuck_feet_on_soft_joints_do_not_pass_for_sliding():
    walk = simulate(ideal("slip_and_flex").varied(joint_stiffness=(200.0, 200.0, 400.0)))
    stuck = walk.trajectory.contact & (walk.truth["slip_speed"] < 0.01)
    assert np.mean(walk.trajectory.slip_speed[stuck] > 0.02) < 0.08
    assert abs(walk_metrics(walk, walk.trajectory)["scale_error_percent"]) < 0.8


@pytest.mark.parametrize("name", ["vicon_a/log.csv", "vicon_b/log.csv", "trot_backwards.csv", "bursty_no_force.csv"])
def test_real_legs_are_no_slip(name):
    states = Estimator().run(read_log(outside_folder("logs") / name))
    assert np.mean(states.slip_speed[states.contact] > 0.1) < 0.01
    assert not np.any(states.status & Status.SLIDING)


def test_where_every_foot_slides_fast_the_state_is_not_trusted():
    fast = replace(scenarios.load("ice_rink"), route=(Move(1), Move(7, forward=0.8)), friction=0.03)
    status = simulate(fast).trajectory.status
    assert np.mean(status[2000:] & Status.SLIDING > 0) > 0.8


def test_an_estimate_that_is_far_off_is_not_taken_for_a_slide_for_long():
    walk, estimator = simulate(ideal("flat_ground"), duration=8), Estimator()
    estimator.run(walk.log[:2500])
    estimator.memory["filter"]["belief"]["x"][0, VELOCITY : VELOCITY + 2] += (-0.6, 0.6)
    states = estimator.run(walk.log[2500:], go_on=True)
    assert np.linalg.norm(states.velocity[-1] - walk.truth["velocity"][-1]) < 0.03
    assert states.slip_speed[-250:].max() < 0.1 and np.any(states.status & Status.LOCKED_OUT)
    assert np.isnan(states.friction[-1])


def test_motors_unlike_the_descriptions_are_learnt_in_swing(rink):
    """A real knee has so much more than Unitree's model."""
    estimator = Estimator()
    metrics = walk_metrics(rink, estimator.run(rink.log))
    armature, _, friction = estimator.memory["filter"]["motors"]["errors"][0, 2]
    assert (armature, friction) == (pytest.approx(0.011, abs=0.003), pytest.approx(0.67, abs=0.2))
    assert metrics["drift_percent"] < 3 and metrics["friction_error"] < 0.02


def test_zeroing_in_mid_slide_changes_no_slip(rink):
    estimator = Estimator()
    estimator.run(rink.log[:6500])
    estimator.rezero()
    after = estimator.run(rink.log[6500:6600], go_on=True)
    assert_allclose(after.slip_speed, rink.trajectory.slip_speed[6500:6600], atol=1e-4)


def test_a_batch_and_the_diagnostics_have_both(rink):
    batch = BatchEstimator(1)
    for sample in rink.log[:2000]:
        states = batch.step(sample.t, *(getattr(sample, name)[None] for name in ("gyro", "acc", "q", "dq", "tau")))
    state = rink.trajectory[1999]
    assert state.slip_speed.any()
    assert np.array_equal([*states.slip_speed[0], states.friction[0]], [*state.slip_speed, state.friction])
    facts = slip_facts(state)
    assert list(facts) == ["slip_speed_FR", "slip_speed_FL", "slip_speed_RR", "slip_speed_RL", "friction"]
    assert_allclose(list(map(float, facts.values())), [*state.slip_speed, state.friction], atol=1e-3)
    assert slip_facts(rink.trajectory[0])["friction"] == "nan"


def test_the_rinks_files_have_both(tmp_path):
    main(scenarios.load("ice_rink"), ["--duration", "5", "--out", str(tmp_path)])
    metrics = json.loads((tmp_path / "metrics.json").read_text())
    assert (metrics["controller"], metrics["friction"]) == ("march", None)
    assert metrics["estimated_friction"] == pytest.approx(0.1, abs=0.03)
    assert metrics["estimated_slip_fraction"] == pytest.approx(metrics["slip_fraction"], abs=0.1)
    with (tmp_path / "estimate.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert list(rows[0])[-13:-7] == ["height", *(f"slip_speed_{leg}" for leg in ("FR", "FL", "RR", "RL")), "friction"]
    assert (rows[0]["friction"], float(rows[-1]["friction"])) == ("", metrics["estimated_friction"])
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "How fast each foot slides" in page and "The coefficient where feet last slid, from" in page


@pytest.mark.parametrize("observe", ["estimate", "truth"])
def test_an_environment_observes_both_and_never_a_nan(observe):
    env = gymnasium.make("sim:Go2Command-v0", scenario="ice_rink", extras=["slip_speed", "friction"], observe=observe)
    start = env.reset(seed=0)[0]
    seen = np.array([env.step(np.array([1.0, 0, 0.5]))[0][-5:] for _ in range(150)])
    assert start[-1] == pytest.approx(1.0 if observe == "estimate" else 0.1)
    assert seen[:, :4].max() > 0.1 and seen[-1, 4] == pytest.approx(0.1, abs=0.03)


def test_the_scores_of_slip():
    assert slip_f1(np.array([0.2, 0.2, 0.0, 0.0]), np.array([0.3, 0.0, 0.3, 0.3])) == pytest.approx(0.4)
    assert slip_f1(np.ones(3), np.zeros(3)) is None
    friction, speed = np.tile([0.1, 0.2, 0.3, 0.4], (4, 1)), np.zeros((4, 4))
    speed[1, 2], speed[3, 0] = 0.5, 0.2
    assert_allclose(friction_where_slid(friction, speed), [np.nan, 0.3, 0.3, 0.1])


@pytest.mark.slow
def test_the_ice_suite_has_each_gait_and_a_line_that_is_told_the_truth(tmp_path):
    words = ["--suite", "ice", "--friction", "0.1", "--filters", "dual-beta-kf", "--models", "refined"]
    benchmark([*words, "--seeds", "1", "--duration", "5", "--workers", "1", "--out", str(tmp_path)])
    with (tmp_path / "runs.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert {row["case"] for row in rows} == {f"{gait}, friction 0.1" for gait in ("trot", "policy", "march")}
    ours, told = (row for row in rows if row["case"].startswith("march"))
    assert "told by the truth" in told["name"] and told["ate_m"] != ours["ate_m"]
    assert float(ours["slip_f1"]) > 0.8
