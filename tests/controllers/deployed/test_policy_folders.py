"""A policy's folder runs as its deployer would run it."""

import copy
import json
import pickle
import sys
import warnings
from types import SimpleNamespace

import gymnasium
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation

import scenarios
from controllers import DeployedPolicy
from controllers.deployed.folder import PolicyFolder
from estimator import InputError, State
from scenarios import benchmark, cli
from scenarios.bench.policy_speed import write_our_gait
from sim import simulate
from sim.metrics import progress
from tests.support.files import outside_folder
from tests.support.own_parts import Wrapped
from tests.support.policy_folders import ISAAC, REST, network, rl_lab, rl_sar, term, weights
from tests.support.records import assert_same_records

FLAT = scenarios.load("flat_ground")
COMMAND = np.array([0.5, -0.2, 0.7])


def moments(count):
    """Random states and joints, each with what a policy should make of it in its own order of joints."""
    rng = np.random.default_rng(0)
    for turn in Rotation.random(count, random_state=1):
        velocity, rate, q, dq = rng.normal(size=3), rng.normal(size=3), rng.normal(size=12), rng.normal(size=12)
        state = State(
            position=(0, 0, 0), velocity=velocity, quat_wxyz=np.roll(turn.as_quat(), 1), angular_velocity=rate
        )
        seen = {"velocity": turn.inv().apply(velocity), "rate": rate, "down": turn.inv().apply([0, 0, -1])}
        yield (state, q, dq), SimpleNamespace(**seen, q=q[ISAAC], dq=dq[ISAAC])


def step(policy, given):
    """Ten ticks."""
    return [policy.motor_commands(*given) for _ in range(10)][-1]


def commanded(folder):
    (policy := DeployedPolicy(folder)).command(COMMAND)
    return policy


@pytest.mark.parametrize("scale_first", [False, True])
@pytest.mark.parametrize("by_frame", [False, True])
def test_rl_lab_observes_and_acts_as_its_deployer(tmp_path, scale_first, by_frame):
    names = ["base_ang_vel", "base_lin_vel", "projected_gravity", "velocity_commands", "gait_phase"]
    names += ["joint_pos", "joint_pos_rel", "joint_vel_rel", "last_action"]
    sizes, lengths = [3, 3, 3, 3, 2, 12, 12, 12, 12], [3] * 9 if by_frame else [3, 1, 2, 1, 4, 1, 2, 3, 2]
    scales = [np.linspace(0.5, 3, size) for size in sizes]
    terms = {name: term(scale.tolist(), [-0.7, 0.9], n) for name, scale, n in zip(names, scales, lengths, strict=True)}
    terms["gait_phase"]["params"]["period"], size = 0.6, int(np.dot(sizes, lengths))
    terms |= {"scale_first": scale_first, "use_gym_history": by_frame}
    policy = commanded(rl_lab(tmp_path, terms, size, action={"clip": [[-1.5, 0.81]] * 12}))
    action, frames = np.zeros(12), []
    for n, (given, seen) in enumerate(moments(6), 1):
        clock = np.array([np.sin(2 * np.pi * 0.02 * n / 0.6), np.cos(2 * np.pi * 0.02 * n / 0.6)])
        raw = (seen.rate, seen.velocity, seen.down, COMMAND, clock, seen.q, seen.q - REST, seen.dq, action)
        pairs = zip(raw, scales, strict=True)
        frame = [(x * k).clip(-0.7, 0.9) if scale_first else x.clip(-0.7, 0.9) * k for x, k in pairs]
        frames = [*(frames or [frame] * 4), frame]
        by_term = [past[k] for k, length in enumerate(lengths) for past in frames[-length:]]
        action = np.concatenate([x for past in frames[-3:] for x in past] if by_frame else by_term) @ weights(size)
        commands = step(policy, given)
        assert_allclose(commands.q[ISAAC], (REST + 0.25 * action).clip(-1.5, 0.81), atol=1e-6)
    assert_array_equal(commands.kp, range(50, 62))


@pytest.mark.parametrize("priority", ["time", "term"])
@pytest.mark.parametrize("key", ["joint_mapping", "state_mapping"])
def test_rl_sar_observes_and_acts_as_its_deployer(tmp_path, priority, key):
    history = {"observations_history": [0, 1, 3], "observations_history_priority": priority}
    policy = commanded(rl_sar(tmp_path / "mine", 90, **history, **{"joint_mapping": None, key: ISAAC[:]}))
    action, frames = np.zeros(12), [[np.zeros(size) for size in (3, 3, 12, 12)]] * 3
    for given, seen in moments(6):
        frame = (2 * seen.velocity, COMMAND * (2, 2, 0.25), 1.5 * (seen.q - REST), action)
        frames.insert(0, [x.clip(-0.6, 0.6) for x in frame])
        parts = [(age, k) for age in (0, 1, 3) for k in range(4)]
        parts = parts if priority == "time" else sorted(parts, key=lambda part: part[1])
        action = (np.concatenate([frames[age][k] for age, k in parts]) @ weights(90)).clip(-0.02, 0.03)
        commands = step(policy, given)
        assert_allclose(commands.q[ISAAC], REST + np.tile([0.125, 0.25, 0.5], 4) * action, atol=1e-6)
    assert_array_equal(commands.kp[ISAAC], range(50, 62))


def test_the_clock_rests_under_a_small_command_and_any_rate_is_kept_on_average(tmp_path):
    policy = DeployedPolicy(rl_lab(tmp_path, {"gait_phase": term(period=0.5)}, 2, step_dt=0.015))
    given = next(moments(1))[0]
    policy.command((0.05, 0.05, 0.05))
    assert_array_equal(policy.motor_commands(*given).q[ISAAC], REST)
    policy.command((0.06, 0.06, 0.06))
    targets = [policy.motor_commands(*given).q for _ in range(1499)]
    assert np.diff(targets, axis=0).any(axis=1).sum() == 3 / 0.015 - 1


def graph(nodes, inputs, outputs, constants=()):
    from onnx import TensorProto, helper, numpy_helper

    ends = [[helper.make_tensor_value_info(n, TensorProto.FLOAT, s) for n, s in e.items()] for e in (inputs, outputs)]
    arrays = [numpy_helper.from_array(np.float32(array), name) for name, array in dict(constants).items()]
    made = helper.make_graph([helper.make_node(*node) for node in nodes], "policy", *ends, arrays)
    return helper.make_model(made, opset_imports=[helper.make_opsetid("", 13)], ir_version=7)


def test_several_inputs_several_outputs_and_a_memory(tmp_path):
    nodes = [("Add", ["joints", "h_in"], ["h_out"]), ("MatMul", ["wish", "w"], ["x"]), ("Add", ["x", "h_out"], ["a"])]
    inputs, outputs = {"joints": ["n", 12], "h_in": [1, 12], "wish": [1, 3]}, {"a": [1, 12], "x": None, "h_out": None}
    model = graph(nodes, inputs, outputs, {"w": weights(3)}).SerializeToString()
    groups = {"wish": {"velocity_commands": term()}, "joints": {"joint_vel_rel": term()}}
    policy, total = commanded(rl_lab(tmp_path, groups, model=model)), 0
    for given, seen in moments(3):
        total += seen.dq
        assert_allclose(step(policy, given).q[ISAAC], REST + 0.25 * (COMMAND @ weights(3) + total), atol=1e-6)
    assert_array_equal(step(pickle.loads(pickle.dumps(policy)), given).q, step(policy, given).q)
    policy.reset()
    assert_allclose(step(policy, given).q[ISAAC], REST + 0.25 * seen.dq, atol=1e-6)
    with pytest.raises(InputError, match="has the inputs joints, wish, and the observations are for obs"):
        PolicyFolder.read(rl_lab(tmp_path, model=model))


def test_weights_beside_the_network_travel_with_it(tmp_path):
    import onnx

    model = graph([("MatMul", ["obs", "w"], ["a"])], {"obs": [1, 3]}, {"a": [1, 12]}, {"w": weights(3)})
    path = rl_lab(tmp_path) / "exported/policy.onnx"
    onnx.save(model, path, save_as_external_data=True, location="policy.onnx.data", size_threshold=0)
    folder = PolicyFolder.read(tmp_path)
    path.with_suffix(".onnx.data").unlink()
    targets = step(commanded(pickle.loads(pickle.dumps(folder))), next(moments(1))[0]).q
    assert_allclose(targets[ISAAC], REST + 0.25 * COMMAND @ weights(3), atol=1e-6)
    with pytest.raises(InputError, match=r"policy\.onnx\.data"):
        PolicyFolder.read(tmp_path)


def test_torchscript_gives_what_onnx_does_and_forgets_at_a_reset(tmp_path):
    torch = pytest.importorskip("torch")

    class Counting(torch.nn.Module):
        def __init__(self):
            super().__init__()
            self.weight = torch.nn.Parameter(torch.tensor(weights(30).T, dtype=torch.float32))
            self.register_buffer("steps", torch.zeros(1))

        def forward(self, x):
            self.steps += 1
            return torch.nn.functional.linear(x, self.weight) * self.steps, self.steps

    model, given = torch.jit.script(Counting()).save_to_buffer(), next(moments(1))[0]
    policy = commanded(rl_sar(tmp_path / "a", model=model, model_name="policy.pt"))
    first = step(commanded(rl_sar(tmp_path / "b")), given).q
    assert_allclose(step(policy, given).q, first, atol=1e-6)
    assert_array_equal(step(copy.deepcopy(policy), given).q, step(policy, given).q)
    policy.reset()
    policy.command(COMMAND)
    assert_allclose(step(policy, given).q, first, atol=1e-6)
    with pytest.raises(InputError, match="takes 30 numbers, and the observation has 3 "):
        PolicyFolder.read(rl_sar(tmp_path / "a", model=model, model_name="policy.pt", observations=["commands"]))


def edited(folder, old, new):
    path = folder / "params/deploy.yaml"
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))
    return folder


def without(folder, name):
    (folder / name).unlink()
    return folder


SIX_ACTIONS = graph([("MatMul", ["obs", "w"], ["a"])], {"obs": [1, 3]}, {"a": [1, 6]}, {"w": np.ones((3, 6))})
UNEVEN = {"base_ang_vel": term(history=2), "last_action": term(), "use_gym_history": True}
REFUSED = {
    "unknown term height_scan. Rename it if it is one of base_ang_vel": lambda f: rl_lab(f, {"height_scan": term()}),
    "unknown term depth. Rename": lambda f: rl_sar(f, observations=["commands", "depth"]),
    "takes 48 numbers, and the observation has 3 (velocity_commands 3); is the history": lambda f: rl_lab(f, size=48),
    "takes 31 numbers, and the observation has 30 (lin_vel 3, commands 3, dof_pos": lambda f: rl_sar(f, size=31),
    "gives 6 numbers as its first output": lambda f: rl_lab(f, model=SIX_ACTIONS.SerializeToString()),
    "base_ang_vel.scale has 2 numbers, and must have 3": lambda f: rl_lab(f, {"base_ang_vel": term([1, 1])}),
    "gait_phase.params.period is missing": lambda f: rl_lab(f, {"gait_phase": term()}),
    "needs the same history_length": lambda f: rl_lab(f, UNEVEN),
    "has 29 joints, and a GO2 has 12": lambda f: rl_lab(f, joint_ids_map=list(range(29))),
    "joint_ids_map must be each motor from 0 to 11 once": lambda f: rl_lab(f, joint_ids_map=[0] * 12),
    "with no wheel_indices": lambda f: rl_sar(f, wheel_indices=[3]),
    "but there is JointVelocityAction": lambda f: rl_lab(f, actions={"JointVelocityAction": {}}),
    "step_dt must be a number from 0.002 to 1, not 20": lambda f: rl_lab(f, step_dt=20),
    "stiffness must be finite numbers": lambda f: rl_lab(f, stiffness=[float("nan")] * 12),
    "is not valid YAML": lambda f: edited(rl_lab(f), "step_dt: 0.02", "step_dt: [0.02"),
    'duplicate key "step_dt"': lambda f: edited(rl_lab(f), "step_dt: 0.02", "step_dt: 0.02\nstep_dt: 0.01"),
    "holds a Python object": lambda f: edited(rl_lab(f), "0.02", f"!!python/object/apply:os.mkdir ['{f}/run']"),
    "cannot be loaded as ONNX": lambda f: rl_lab(f, model=network(3)[:100]),
    "git lfs pull": lambda f: rl_lab(f, model=b"version https://git-lfs.github.com/spec/v1\n"),
    "policy.onnx does not exist": lambda f: without(rl_lab(f), "exported/policy.onnx"),
    "base.yaml does not exist, and has the dt": lambda f: without(rl_sar(f), "../base.yaml"),
    "needs PyTorch: install the torch extra": lambda f: rl_sar(f, model_name="policy.pt"),
    "is not a policy's own folder; give": lambda f: rl_lab(f) / "exported/policy.onnx",
    "is not a policy's own folder; give /": lambda f: rl_sar(f).parent,
    "holds no policy": lambda f: without(rl_lab(f), "params/deploy.yaml"),
    "mine does not exist": lambda f: f,
}


@pytest.mark.parametrize("expected", REFUSED)
def test_a_folder_that_cannot_run_is_refused_before_any_work(expected, tmp_path, refusal, monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    words = ["--controller", REFUSED[expected](tmp_path / "mine"), "--out", tmp_path / "out"]
    assert expected in refusal(lambda argv: cli.main(FLAT, argv), *words)
    assert expected in refusal(benchmark.main, *words)
    assert not (tmp_path / "out").exists() and not (tmp_path / "mine/run").exists()


def test_a_missing_runtime_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "onnxruntime", None)
    with pytest.raises(InputError, match="needs ONNX Runtime: install the onnx extra"):
        simulate(FLAT, controller=rl_lab(tmp_path))


def test_however_the_file_was_saved_it_is_the_same_policy(tmp_path):
    asset = {"asset_cfg": {"joint_ids": "ALL"}}
    folder = edited(rl_lab(tmp_path, {"joint_pos": term(clip=[-9, 9], **asset)}, 12), "ALL", "null")
    digest, path = PolicyFolder.read(folder).digest, folder / "params/deploy.yaml"
    edited(folder, "joint_ids: null", "joint_ids: !!python/object/apply:builtins.slice [null, null, null]")
    edited(edited(folder, "0.02", "2e-2"), "joint_ids_map:", "joint_ids_map: !!python/tuple")
    edited(folder, "- 0.25", "- '0.25'")
    path.write_bytes(path.read_text().replace("\n", "\r\n").encode("utf-16"))
    assert PolicyFolder.read(folder).digest == digest != PolicyFolder.read(rl_lab(tmp_path / "other")).digest


def test_a_key_that_is_not_understood_is_named(tmp_path):
    with pytest.warns(UserWarning, match=r"actions\.JointPositionAction\.low_pass_hz is not used"):
        PolicyFolder.read(rl_lab(tmp_path, action={"low_pass_hz": 5}))


def test_a_scenario_says_what_it_understood_and_warns_beyond_the_training(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folder = rl_lab(tmp_path / "12:30", {"base_lin_vel": term(history=2), "velocity_commands": term()}, 9).name
    cli.main(FLAT, ["--controller", folder, "--duration", "2.2", "--out", "slow"])
    out, err = capsys.readouterr()
    for fact in ("9 numbers: base_lin_vel 3 × 2, velocity_commands 3", "FL_hip FR_hip RL_hip", "RL_calf 61; kd 1"):
        assert fact in out
    assert "50 Hz" in out and "trained on" not in err
    cli.main(FLAT, ["--controller", folder, "--duration", "2.2", "--speed", "0.9", "--out", "fast"])
    (warning,) = json.loads((tmp_path / "fast/metrics.json").read_text())["warnings"]
    assert "a forward speed outside the -0.5 to 0.55 m/s" in warning and capsys.readouterr().err.count(warning) == 1
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always")
        simulate(FLAT, duration=0.1, controller=rl_lab(tmp_path / "trot").name)
    assert "write ./trot" in str(told[0].message)


@pytest.fixture(scope="module")
def gait(tmp_path_factory):
    write_our_gait(folder := tmp_path_factory.mktemp("gait"))
    return folder


@pytest.mark.parametrize("feedback", ["estimate", "truth"])
def test_many_ticks_in_one_call_are_the_same_walk(gait, feedback):
    class EachTick(DeployedPolicy):
        def motor_commands(self, state, q, dq):
            return super().motor_commands(state, q, dq)

    quick, slow = (simulate(FLAT, 0, 4, feedback=feedback, controller=each) for each in (gait, EachTick(gait)))
    assert_same_records(quick.truth, slow.truth)
    assert not quick.fell and progress(quick) > 0.8


def test_the_velocity_is_the_estimates_and_a_lacking_field_is_named(gait, tmp_path):
    class Hasty(Wrapped):
        def step(self, sample):
            state = super().step(sample)
            return SimpleNamespace(**vars(state) | {"velocity": 3 * state.velocity})

    ends = [simulate(FLAT, 0, 3, estimator=each, controller=gait).truth["position"][-1] for each in (Wrapped, Hasty)]
    assert np.linalg.norm(ends[0] - ends[1]) > 0.01
    with pytest.raises(InputError, match="estimated_friction needs friction"):
        simulate(FLAT, 0, 1, estimator=Wrapped, controller=rl_lab(tmp_path, {"estimated_friction": term()}, 1))


def test_go2_command_steers_a_folder(gait):
    env = gymnasium.make("sim:Go2Command-v0", controller=str(gait), scenario="flat_ground")
    env.reset(seed=0)
    for _ in range(60):
        info = env.step([0.6, 0, 0])[4]
    assert info["truth"]["position"][0] > 0.3
    assert_array_equal(copy.deepcopy(env).step([0, 0, 1])[0], env.step([0, 0, 1])[0])


@pytest.mark.parametrize("name", ["rl_lab", "rl_sar/robot_lab"])
def test_a_public_policy_walks(name):
    folder = outside_folder("policies") / name
    pytest.importorskip("torch" if "sar" in name else "onnxruntime")
    walk = simulate(scenarios.load("slippery_floor"), duration=12, controller=folder)
    assert not walk.fell and progress(walk) > 0.7
