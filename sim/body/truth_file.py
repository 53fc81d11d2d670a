"""truth.csv: every field of the truth, with a row for each of the log's."""

from pathlib import Path

import numpy as np

from estimator.report.outputs import write_columns
from estimator.robot import LEGS

TRUTH_FILE, FORMAT = "truth.csv", 1
DECIMALS = 7


def write_truth(path: Path, truth: np.ndarray) -> None:
    table = truth_columns(truth) | {"format": np.full(len(truth), FORMAT)}
    write_columns(path, list(table.values()), list(table))


def truth_columns(truth: np.ndarray) -> dict[str, np.ndarray]:
    table: dict[str, np.ndarray] = {}
    for field in truth.dtype.names or ():
        values = truth[field].round(DECIMALS) + 0  # No minus zero.
        parts = {(): [""], (3,): ["_x", "_y", "_z"], (4,): [f"_{leg}" for leg in LEGS]}
        parts |= {(12,): [f"_{k}" for k in range(12)], (4, 3): [f"_{leg}_{axis}" for leg in LEGS for axis in "xyz"]}
        ends = ["_w", "_x", "_y", "_z"] if field == "quat_wxyz" else parts[values.shape[1:]]
        names = (field.removesuffix("_wxyz") + end for end in ends)
        table.update(zip(names, values.reshape(len(truth), -1).T, strict=True))
    return table
