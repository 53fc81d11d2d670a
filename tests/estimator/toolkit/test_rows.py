"""The SIMD rows against NumPy."""

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose

from estimator.toolkit import rows


def test_simd_rows_match_numpy():
    @numba.njit
    def kernel(a):
        rows.add_rows(a[0], (2.0, -3.0), (a[1], a[2]))
        rows.set_row(a[1], 0.5, a[3])
        rows.mix_rows(a[4], a[5], a, 4)
        rows.dot_each(a[5], a, a[2], 3)
        return rows.dot_rows(a[2], a[3])

    a = np.random.default_rng(0).normal(size=(6, rows.ROW_LENGTH))
    a[5, 2] = 0.0
    expected = np.array([a[0] + 2 * a[1] - 3 * a[2], 0.5 * a[3], a[2], a[3], a[4], a[5]])
    expected[4] = a[5, :4] @ expected[:4]
    expected[5, :3] = expected[:3] @ expected[2]
    assert kernel(a) == pytest.approx(expected[2] @ expected[3])
    assert_allclose(a, expected)
