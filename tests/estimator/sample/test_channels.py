"""A channel that is declared once is everywhere."""

import os
import re
import shutil
import subprocess
import sys

import pytest

from estimator.report.outputs import write_log
from tests import ROOT

SCRIPT = """if True:
    from dataclasses import replace
    from pathlib import Path
    import numpy as np
    from estimator import BatchEstimator, Conventions, Estimator, Log, read_log
    from estimator.export.header import header
    from estimator.logs.summary import summarise
    from estimator.report.outputs import write_log

    plain = read_log("plain.csv")
    assert plain.temperature is None and plain[0].temperature is None
    heat = 30.0 + np.tile(np.arange(12), (len(plain), 1))
    write_log(Path("warm.csv"), replace(plain, temperature=heat))
    np.savez("warm.npz", temperature=heat, **{name: getattr(plain, name) for name in "t gyro acc q dq tau".split()})
    for log in map(read_log, ("warm.csv", "warm.npz")):
        assert (log.temperature == heat).all() and log.stable_contact is None
    assert (log[5].temperature == heat[5]).all() and log[:7].temperature.shape == (7, 12)
    assert (Log(log.full_rows()).temperature == heat).all() and "temperature 500 Hz" in summarise(log)
    left_first = Conventions(joint_order="left-first", check=False)
    assert read_log("warm.csv", conventions=left_first).temperature[0, :4].tolist() == [33, 34, 35, 30]

    seen = []
    from estimator.core import kernels
    step = kernels.step
    kernels.step = lambda setup, f, work, row, out: (seen.append(row[55:67].copy()), step(setup, f, work, row, out))
    (ekf := Estimator()).run(log[:1])
    ekf.step(log[1])
    ekf.step(plain[2])
    BatchEstimator(1).step(0.0, plain.gyro[:1], plain.acc[:1])
    assert (np.array(seen[:2]) == heat[:2]).all() and np.isnan(seen[2:]).all() and len(seen) == 4
    Path("go2_estimator.h").write_text(header("0", ""))
"""


@pytest.mark.slow
def test_the_channel_that_the_contributors_page_adds(short_log, tmp_path):
    page = (ROOT / "CONTRIBUTING.md").read_text(encoding="utf-8")
    added = "".join(re.findall(r"(?m)^ *\+(.*\n)", page))
    shutil.copytree(ROOT / "estimator", tmp_path / "estimator", ignore=shutil.ignore_patterns("__pycache__"))
    file, end = tmp_path / "estimator/sample/channels.py", "\n    @classmethod\n    def from_row"
    file.write_text(file.read_text(encoding="utf-8").replace(end, added + end), encoding="utf-8")
    write_log(tmp_path / "plain.csv", short_log)
    subprocess.run(
        [sys.executable, "-c", SCRIPT], cwd=tmp_path, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, check=True
    )
    columns = (tmp_path / "warm.csv").read_text().partition("\n")[0].split(",")
    assert columns[47:] == [f"temperature_{k}" for k in range(12)]
    header = " ".join((tmp_path / "go2_estimator.h").read_text(encoding="ascii").split())
    assert re.search(r"void go2_step_with_temperature\([^)]*contact\[4\], const double temperature\[12\], go2", header)
