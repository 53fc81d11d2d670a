"""Write a network of dense layers as a folder of unitree_rl_lab's."""

import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from controllers import joints
from controllers.deployed import rl_lab
from controllers.deployed.plan import SIZES
from controllers.trot import MAX_COMMAND
from estimator.errors import InputError
from estimator.report.folder import claim_file
from estimator.report.outputs import replacing, write_text

Operation = tuple[str, Sequence[Any], Mapping[str, float]]
"""An operator of ONNX, its inputs after the running value, and its attributes. An input is a constant, or a name."""
MARK = "Exported by go2-estimator, format 1"
OPSET, IR_VERSION = 13, 7
"""Old enough for the ONNX Runtime that a robot has."""


def write_folder(folder: Path, operations: Sequence[Operation], terms: Sequence[str]) -> None:
    """With the joints, gains, rate and clock of `controllers.joints`. It replaces only its own earlier files."""
    signals = np.array([signal for signal in map(rl_lab.TERMS.__getitem__, terms) for _ in range(SIZES[signal])])
    network, config = onnx_model([*_stopping_clock(signals), *operations], len(signals)), _config(terms)
    claim_folder(folder)
    with replacing(folder / rl_lab.NETWORK) as partial:
        partial.write_bytes(network)
        write_text(folder / rl_lab.CONFIG, config)


def claim_folder(folder: Path) -> None:
    for name in (rl_lab.NETWORK, rl_lab.CONFIG):
        claim_file(folder / name, "export_policy", lambda path: MARK.encode() in path.read_bytes()[:200])


def _stopping_clock(signals: np.ndarray) -> list[Operation]:
    """Zero the clock under a small command inside the network too, since not every deployer does."""
    whole, is_clock, least = [rl_lab.ONLY_GROUP], signals == "clock", joints.STANDING**2 - 1e-8
    excess = (np.outer(signals == "command", is_clock), np.where(is_clock, -least, 1.0))
    return [("Mul", whole, {}), ("Gemm", excess, {}), ("Sign", (), {}), ("Relu", (), {}), ("Mul", whole, {})]


def onnx_model(operations: Sequence[Operation], size: int) -> bytes:
    try:
        from onnx import TensorProto, helper, numpy_helper
    except ImportError:
        raise InputError("exporting a policy needs ONNX: install the onnx extra, or pip install onnx") from None
    values, nodes, constants = [rl_lab.ONLY_GROUP, *(f"x{n}" for n in range(1, len(operations))), "actions"], [], []
    for n, (operator, inputs, attributes) in enumerate(operations):
        names = [each if isinstance(each, str) else f"constant_{n}_{k}" for k, each in enumerate(inputs)]
        nodes.append(helper.make_node(operator, [values[n], *names], [values[n + 1]], **attributes))
        for name, each in zip(names, inputs, strict=True):
            constants += [] if isinstance(each, str) else [numpy_helper.from_array(np.asarray(each, np.float32), name)]
    ends = [helper.make_tensor_value_info(values[k], TensorProto.FLOAT, [1, n]) for k, n in ((0, size), (-1, 12))]
    graph, opsets = helper.make_graph(nodes, "policy", ends[:1], ends[1:], constants), [helper.make_opsetid("", OPSET)]
    return helper.make_model(graph, opset_imports=opsets, ir_version=IR_VERSION, producer_name=MARK).SerializeToString()


def _config(terms: Sequence[str]) -> str:
    """The deployer needs every key, null or not."""
    from ruamel.yaml import YAML

    params = {"gait_phase": {"period": joints.PERIOD}, "velocity_commands": {"command_name": "base_velocity"}}
    ranges: dict[str, Any] = {name: [-most, most] for name, most in zip(rl_lab.RANGES, MAX_COMMAND, strict=True)}
    action = {"clip": None, "joint_names": [".*"], "scale": [joints.ACTION_SCALE] * 12, "offset": [*joints.NEUTRAL] * 4}
    config = {
        "joint_ids_map": list(range(12)),
        "step_dt": joints.STEP,
        "stiffness": [joints.STIFFNESS] * 12,
        "damping": [joints.DAMPING] * 12,
        "default_joint_pos": [*joints.NEUTRAL] * 4,
        "commands": {"base_velocity": {"ranges": ranges | {"heading": None}}},
        "actions": {rl_lab.ACTION: action | {"joint_ids": None}},
        "observations": {
            name: {
                "params": params.get(name, {}),
                "clip": [-joints.BOUND, joints.BOUND],
                "scale": [1.0] * SIZES[rl_lab.TERMS[name]],
                "history_length": 1,
            }
            for name in terms
        },
    }
    yaml, text = YAML(typ="safe", pure=True), io.StringIO()
    yaml.sort_base_mapping_type_on_output, yaml.width = False, 120  # type: ignore[assignment]
    yaml.dump(config, text)
    return f"# {MARK}\n{text.getvalue()}"
