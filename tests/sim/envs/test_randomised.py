"""Go2Walk-v2, and a policy's way from it to a folder."""

import copy
import importlib
import sys
from types import SimpleNamespace

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from numpy.testing import assert_allclose, assert_array_equal
from ruamel.yaml import YAML

import scenarios
from controllers import DeployedPolicy, MotorCommands, Policy, joints
from estimator import InputError, State
from estimator.sample.reading import CHANNELS
from sim import Motors, export_policy
from sim.envs.randomised import EXTRAS, RANGES
from sim.loop.world import World
from tests.support.own_parts import Wrapped

V2 = "sim:Go2Walk-v2"
PLAIN = {"latency": 0, "motor_strength": 1, "payload": 0, "push": 0, "friction": 0.9, "wear": 0, "contact": "stiff"}


def rollout(env, seed, steps=15):
    actions = np.random.default_rng(0).uniform(-0.5, 0.5, (steps, 12))
    return np.array([env.reset(seed=seed)[0], *(env.step(action)[0] for action in actions)])


def layers(size):
    rng = np.random.default_rng(0)
    return [(rng.normal(0, 0.05, (size, 16)), rng.normal(size=16)), (rng.normal(0, 0.2, (16, 12)), np.zeros(12))]


@pytest.mark.filterwarnings("error")
def test_it_passes_gymnasiums_check_and_a_seed_repeats_alone_copied_or_among_many():
    env = gymnasium.make(V2)
    check_env(env.unwrapped, skip_render_check=True)
    first = rollout(env, 4)
    rollout(env, 5)
    assert_array_equal(rollout(env, 4), first)
    assert_array_equal(copy.deepcopy(env).step(np.ones(12))[0], env.step(np.ones(12))[0])
    envs = gymnasium.make_vec(V2, 2)
    envs.reset(seed=3)
    for action in np.random.default_rng(0).uniform(-0.5, 0.5, (15, 12)):
        last = envs.step([action, action])[0]
    assert_array_equal(last[1], first[-1])


def test_each_episode_draws_from_the_ranges():
    envs = gymnasium.make_vec(V2, 24, payload=(1, 2), latency=0.01)
    info = envs.reset(seed=0)[1]
    assert set(info["drawn"]["latency"]) == {0.01}
    for name in RANGES.keys() - {"latency", "push"}:
        (low, high), drawn = (RANGES | {"payload": (1, 2)})[name], info["drawn"][name]
        assert low <= drawn.min() and drawn.max() <= high and np.ptp(drawn) > 0.6 * (high - low)
    assert_array_equal(info["truth"]["friction"][:, 0], info["drawn"]["friction"])
    for n, world in enumerate(envs.unwrapped.robots.worlds):
        assert world.floor.grid.min() == info["drawn"]["ice_friction"][n]
        assert world.model.body("payload").mass == info["drawn"]["payload"][n]


def test_each_range_changes_the_walk():
    usual = rollout(gymnasium.make(V2, **PLAIN), 0)
    for name, value in {"latency": 0.02, "motor_strength": 0.7, "payload": 3, "friction": 0.1, "wear": 1}.items():
        assert np.abs(rollout(gymnasium.make(V2, **PLAIN | {name: value}), 0) - usual).max() > 0.1, name
    (env := gymnasium.make(V2, **PLAIN | {"push": 30})).reset(seed=0)
    pushes = [np.linalg.norm(env.step(np.zeros(12))[4]["truth"]["push"]) for _ in range(250)]
    assert max(pushes) == pytest.approx(30)


def test_a_refitted_world_is_the_one_that_would_be_built():
    floor = scenarios.load("slippery_floor")
    wanted = floor.varied(0.2, latency=0.013, motor_strength=1.5, payload=2.5)
    built, refitted = (World(each, np.random.default_rng(0)) for each in (wanted, floor.varied(payload=9)))
    refitted.refit(wanted)
    for world in (built, refitted):
        world.reset(np.random.default_rng(0))
        world.settle(50)
        world.settle(60, MotorCommands(np.tile([0.5, 0.2, -1.0], 4), kp=80.0, kd=1.0))
    assert np.abs(built.data.qvel).max() > 0.5
    assert_allclose(refitted.data.qpos, built.data.qpos, atol=1e-7)


def test_it_sees_the_estimated_slip_and_friction():
    env = gymnasium.make(V2, **PLAIN | {"friction": 0.08}, extras=["slip_speed", "friction", "velocity"])
    seen, slips = [env.reset(seed=0, options={"command": (0.6, 0, 0)})[0]], []
    for _ in range(150):
        observation, *_, info = env.step(Policy().action(np.r_[seen[-1][-3:], seen[-1][:47]]))
        seen.append(observation)
        slips.append(info["truth"]["slip_speed"])
    seen = np.array(seen)
    assert seen[0, 51] == 1 and seen[-1, 51] == pytest.approx(0.08, abs=0.03)
    assert 0.7 < np.corrcoef(seen[1:, 47:51].ravel(), np.ravel(slips))[0, 1] < 0.999


def test_under_no_command_it_is_paid_to_stand():
    env = gymnasium.make(V2, **PLAIN)
    for command, is_still in (((0, 0, 0.05), True), ((0.3, 0, 0), False)):
        env.reset(seed=0, options={"command": command})
        steps = [env.step(np.zeros(12)) for _ in range(20)]
        assert (np.mean([step[4]["reward_terms"]["gait"] for step in steps]) == 1) == is_still
        assert steps[-1][0][45:47].any() != is_still


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ({"latency": (0, 20)}, "latency"),
        ({"payload": (3, 1)}, r"payload must be a number, or a range as \(low, high\)"),
        ({"payload": -1}, "mass"),
        ({"push": (0, np.inf)}, "a push"),
        ({"wear": "much"}, "wear must be"),
        ({"extras": ["height_scan"]}, "unknown extra"),
        ({"motors": Motors()}, "set latency="),
        ({"extras": ["friction"], "estimator": Wrapped}, "needs friction"),
    ],
)
def test_bad_arguments(arguments, expected):
    with pytest.raises(InputError, match=expected):
        gymnasium.make(V2, **arguments).reset()


def test_what_a_range_replaces_is_named():
    with pytest.warns(UserWarning, match="setting of the friction is not used"):
        gymnasium.make(V2, scenario="ice_rink")
    with pytest.warns(UserWarning, match="ice_friction is not used"):
        gymnasium.make(V2, scenario="flat_ground", ice_friction=0.1)
    with pytest.warns(UserWarning, match="give the environment payload="):
        gymnasium.make(V2, scenario=scenarios.load("slope").varied(payload=2))


def test_the_exported_folder_acts_as_the_policy_did_in_training(tmp_path):
    pytest.importorskip("onnxruntime")
    env = gymnasium.make(V2, extras=list(EXTRAS))
    (w0, b0), (w1, b1) = network = layers(env.observation_space.shape[0])
    with pytest.warns(UserWarning, match="Unitree's deployer lacks the terms base_lin_vel, estimated_contacts"):
        export_policy(network, env, tmp_path)
    for command in ((0.4, 0.1, -0.3), (0, 0, 0)):
        observation, policy, clipped = env.reset(seed=0, options={"command": command})[0], DeployedPolicy(tmp_path), 0
        policy.command(command)
        for _ in range(12):
            hidden, loop = observation @ w0 + b0, env.unwrapped.robots.walkers["loop"]
            action = np.where(hidden > 0, hidden, np.expm1(hidden)) @ w1 + b1
            given = (State(loop["state"].copy()), loop["row"][0, CHANNELS["q"]], loop["row"][0, CHANNELS["dq"]])
            commands = [policy.motor_commands(*given) for _ in range(10)][-1]
            observation, clipped = env.step(action)[0], clipped + (np.abs(action) > 1).sum()
            assert_allclose(commands.q, env.unwrapped.robots.walkers["targets"][0], atol=1e-5)
    assert clipped and set(commands.kp) == {joints.STIFFNESS} and set(commands.kd) == {joints.DAMPING}


@pytest.mark.filterwarnings("error")
def test_the_default_has_only_what_unitrees_deployer_reads_and_replaces_no_other_file(tmp_path):
    runtime, env = pytest.importorskip("onnxruntime"), gymnasium.make_vec(V2, 1)
    for _ in range(2):
        export_policy(layers(47), env, tmp_path)
    network = runtime.InferenceSession(tmp_path / "exported/policy.onnx")
    assert [(given.name, given.shape) for given in network.get_inputs()] == [("obs", [1, 47])]
    for speed, sees_clock in ((0.09, False), (0.1, True)):
        inputs = (np.float32([[*[0.3] * 42, speed, 0, 0, *clock]]) for clock in ((0, 0), (0.6, 0.8)))
        assert np.not_equal(*(network.run(None, {"obs": each})[0] for each in inputs)).any() == sees_clock
    config = YAML(typ="safe").load(tmp_path / "params/deploy.yaml")
    assert all(set(term) == {"params", "clip", "scale", "history_length"} for term in config["observations"].values())
    assert config["actions"]["JointPositionAction"].keys() >= {"joint_ids", "clip", "scale", "offset"}
    (tmp_path / "params/deploy.yaml").write_text("mine")
    for policy, where, expected in (
        (layers(47), env, "would be overwritten"),
        (layers(50), env, "layer 1 of the policy is given 47 numbers"),
        (layers(47)[:1], env, "gives 16 numbers"),
        (object(), env, "cannot be exported"),
        (layers(50), gymnasium.make("sim:Go2Walk-v1"), "only a policy of Go2Walk-v2"),
        (layers(47), gymnasium.wrappers.NormalizeObservation(gymnasium.make(V2)), "NormalizeObservation changes"),
    ):
        with pytest.raises(InputError, match=expected):
            export_policy(policy, where, tmp_path)


class BareVecEnv:
    """What the adapter uses of Stable-Baselines3's base class."""

    def __init__(self, count, observations, actions):
        self.num_envs, self._seeds, self._options = count, [7, 8], [{}, {}]

    def _reset_seeds(self):
        self._seeds = [None, None]

    def _reset_options(self):
        self._options = [{}, {}]


def test_the_adapter_ends_episodes_as_stable_baselines3_expects(monkeypatch):
    monkeypatch.setitem(sys.modules, "stable_baselines3.common.vec_env", SimpleNamespace(VecEnv=BareVecEnv))
    spec = importlib.util.find_spec("sim.envs.sb3")
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    envs, single = module.Go2VecEnv(gymnasium.make_vec(V2, 2, max_episode_steps=3)), gymnasium.make(V2)
    assert_array_equal(envs.reset()[1], single.reset(seed=8)[0])
    earned = 0
    for last in (False, False, True):
        envs.step_async(np.zeros((2, 12)))
        (observations, _, ended, infos), (observation, reward, *_) = envs.step_wait(), single.step(np.zeros(12))
        earned += reward
        assert ended[1] == infos[1]["TimeLimit.truncated"] == last
    assert_array_equal(infos[1]["terminal_observation"], observation)
    assert_array_equal(observations[1], single.reset()[0])
    assert infos[1]["episode"] == {"r": pytest.approx(earned), "l": 3}


@pytest.mark.parametrize("algorithm", ["PPO", "SAC", "TD3"])
def test_stable_baselines3_trains_on_it_and_its_model_exports(algorithm, tmp_path):
    baselines, runtime = pytest.importorskip("stable_baselines3"), pytest.importorskip("onnxruntime")
    from sim.envs.sb3 import Go2VecEnv

    envs = baselines.common.vec_env.VecNormalize(Go2VecEnv(4, max_episode_steps=10), clip_obs=2.0)
    options = {"n_steps": 16} if algorithm == "PPO" else {"buffer_size": 1000, "learning_starts": 32}
    model = getattr(baselines, algorithm)("MlpPolicy", envs, seed=0, **options).learn(64)
    assert len(model.ep_info_buffer) >= 4
    export_policy(model, envs, tmp_path)
    network = runtime.InferenceSession(tmp_path / "exported/policy.onnx")
    for observation in np.random.default_rng(0).normal(size=(5, 1, 47)).astype(np.float32):
        expected = model.predict(envs.normalize_obs(observation), deterministic=True)[0]
        assert_allclose(network.run(None, {"obs": observation})[0], expected, atol=1e-5)
