"""Retired from `estimator.sample`."""

import numpy as np


def with_attitude(rows: np.ndarray, quat: np.ndarray | None) -> np.ndarray:
    return rows if quat is None else np.column_stack([rows, quat])
