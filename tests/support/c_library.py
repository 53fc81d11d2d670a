"""Build a program against an export, and compare what it gives with Python."""

import subprocess

import numpy as np
from numpy.testing import assert_allclose

from estimator.core.kernels import SNAPSHOT
from estimator.state import OUTPUT

MAIN = """#include <stdio.h>
#include "go2_estimator.h"
int main(void) {
    static go2_estimator filter, other;
    go2_sample sample;
    go2_state state;
    go2_reset(&filter);
    go2_reset(&other);
    while (fread(&sample, sizeof sample, 1, stdin)) {
        go2_step(&filter, &sample, &state);
        fwrite(&state, sizeof state, 1, stdout);
        sample.acc[0] += 1;
        go2_step(&other, &sample, &state);
    }
    return 0;
}
"""


def build(header_folder, object_folder, *compiler, source=MAIN):
    (header_folder / "main.c").write_text(source)
    flags = ["-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror", "main.c", object_folder / "go2_estimator.o", "-lm"]
    return subprocess.run([*compiler, *flags, "-o", "main"], cwd=header_folder, capture_output=True, text=True)


def compare(command, estimator, walk):
    """On a walk over ice with bad samples in it, while a second filter runs beside it."""
    rows, rng = walk.log.data[:6000].copy(), np.random.default_rng(0)
    rows[rng.integers(0, 6000, 60), rng.integers(0, 47, 60)] = rng.choice([np.nan, np.inf, 1e9], 60)
    output = subprocess.run(command, input=rows.tobytes(), capture_output=True, check=True).stdout
    theirs, ours = np.frombuffer(output, SNAPSHOT), [estimator.step_rows(row[np.newaxis]) for row in rows]
    records = np.concatenate([state.records for state in ours])
    assert len(set(records["status"])) > 2
    for name in OUTPUT.names:
        last_digit = 2e-7 * (OUTPUT[name].base == np.float32)
        assert_allclose(theirs["state"][name], records[name], rtol=last_digit, atol=1e-9, err_msg=name)
    assert_allclose(theirs["covariance"], [state.covariance for state in ours], rtol=0, atol=1e-9)
