"""Write a gait's weights as the ONNX model that onnx_policy.py runs. Needs the `onnx` extra."""

import argparse
from pathlib import Path

import numpy as np
import onnx
from onnx import TensorProto, helper, numpy_helper

from controllers.policy import WEIGHTS


def export(weights: Path, out: Path) -> None:
    with np.load(weights) as file:
        arrays = {name: file[name].astype(np.float32) for name in file if name != "format"}
    last, nodes, x = len(arrays) // 2 - 1, [], "observation"
    for k in range(last):
        nodes.append(helper.make_node("Gemm", [x, f"weight_{k}", f"bias_{k}"], [f"sum_{k}"]))
        nodes.append(helper.make_node("Elu", [f"sum_{k}"], [x := f"layer_{k}"]))
    nodes.append(helper.make_node("Gemm", [x, f"weight_{last}", f"bias_{last}"], ["action"]))
    graph = helper.make_graph(
        nodes,
        "gait",
        [helper.make_tensor_value_info("observation", TensorProto.FLOAT, [None, len(arrays["weight_0"])])],
        [helper.make_tensor_value_info("action", TensorProto.FLOAT, [None, 12])],
        [numpy_helper.from_array(array, name) for name, array in arrays.items()],
    )
    onnx.save(helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8), out)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--weights", type=Path, default=WEIGHTS, help="from train.py (default: the shipped gait)")
    parser.add_argument(
        "--out",
        type=Path,
        default=Path(__file__).with_name("policy.onnx"),
        help="the ONNX file to write (default: policy.onnx, beside this script)",
    )
    args = parser.parse_args()
    export(args.weights, args.out)
    print(f"Saved {args.out}")
