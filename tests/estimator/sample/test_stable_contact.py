"""A user's own slip detector, by every way in."""

import json
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from estimator import BatchEstimator, Estimator, InputError, Log, read_log, score
from estimator.__main__ import main
from estimator.custom.checked import CheckedEstimator
from estimator.logs.repairs.conventions import ORDERS, Conventions
from estimator.report.outputs import write_log
from estimator.sample.reading import CHANNELS
from estimator.scoring.contenders import Contender, everyone


@pytest.fixture(scope="module")
def told(rink):
    return replace(rink.log, stable_contact=(rink.truth["foot_force"] > 5) & (rink.truth["slip_speed"] < 0.02))


@pytest.fixture(scope="module")
def short(told):
    return replace(told[:2500], quat_wxyz=None)


def test_the_truth_mends_a_filter_that_has_no_test_of_its_own(rink, told):
    plain = Contender(without=("coulomb_friction",))
    errors = [score(plain.run(log), rink.poses)["relative_error_per_m"] for log in (rink.log, told)]
    assert errors[1] < 0.7 * errors[0]


def test_it_replaces_the_filters_own_test_and_nan_does_not(rink):
    def run(value):
        return Estimator().run(replace(rink.log, stable_contact=np.full((len(rink.log), 4), value)))

    assert_array_equal(run(np.nan).position, rink.trajectory.position)
    assert not run(0).weight.any()
    assert score(run(1), rink.poses)["ate_m"] > 2 * score(rink.trajectory, rink.poses)["ate_m"]


@pytest.mark.parametrize("contender", everyone(), ids=lambda contender: contender.label)
def test_no_filter_ignores_it(short, contender):
    assert not np.allclose(contender.run(short).position, contender.run(Log(short.data)).position, atol=1e-3)


def test_every_way_in_gives_the_same_numbers(short):
    class Wrapped:
        def reset(self):
            self.inner = Estimator()

        def step(self, sample):
            return self.inner.step(sample)

    estimator, batch, expected = Estimator(), BatchEstimator(1), Estimator().run(short).position[-1]
    for sample in short:
        state = estimator.step(sample)
        readings = {name: getattr(sample, name)[None] for name in (*CHANNELS, "stable_contact")}
        states = batch.step(sample.t, **readings)
    runs = (Estimator().run(list(short)), Estimator().run(short.full_rows()), CheckedEstimator(Wrapped()).run(short))
    for position in (state.position, states.position[0], *(run.position[-1] for run in runs)):
        assert_array_equal(position, expected)


def test_it_holds_for_one_sample_only(short):
    once = np.full((len(short), 4), np.nan)
    once[1500] = 0
    estimator = Estimator()
    for n, sample in enumerate(Log(short.data)):
        state = estimator.step(replace(sample, stable_contact=[0, 0, 0, 0]) if n == 1500 else sample)
    assert_array_equal(state.position, Estimator().run(replace(short, stable_contact=once)).position[-1])


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ([1, 1, 1], "shape"),
        (1.0, "shape"),
        ([0, 1, 1.5, 1], "_2 is 1.5"),
        ([-1, 0, 0, 0], "_0 is -1"),
        ("abcd", "numbers"),
    ],
)
def test_a_wrong_one_is_refused_by_name(short, value, cause):
    estimator, sample = Estimator(), short[0]
    before = estimator.memory.tobytes()
    with pytest.raises(InputError, match=f"stable_contact must .*{cause}"):
        estimator.step(replace(sample, stable_contact=value))
    assert estimator.memory.tobytes() == before
    with pytest.raises(InputError, match="stable_contact must"):
        BatchEstimator(1).step(0.0, sample.gyro[None], sample.acc[None], stable_contact=[value])
    with pytest.raises(InputError, match="stable_contact must"):
        Log(short.data[:1], stable_contact=[value])


@pytest.mark.parametrize("name", ["log.csv", "named.npz", "plain.npz", "log.jsonl"])
def test_it_is_read_from_a_log(short, tmp_path, name):
    write_log(tmp_path / "log.csv", short)
    arrays = {key: getattr(short, key) for key in ("t", *CHANNELS)} | {"stable_contact": short.stable_contact > 0}
    np.savez(tmp_path / "named.npz", **arrays)
    np.savez(tmp_path / "plain.npz", short.full_rows())
    lines = (json.dumps({key: values[n].tolist() for key, values in arrays.items()}) for n in range(len(short)))
    (tmp_path / "log.jsonl").write_text("\n".join(lines))
    log = read_log(tmp_path / name)
    assert_array_equal(log.stable_contact, short.stable_contact)
    assert log.quat_wxyz is None and not any("attitude" in warning for warning in log.warnings)


def test_it_follows_the_rows_and_the_legs_of_a_mended_log(short, tmp_path):
    log, order = short[np.r_[:1000, 999:2500]], list(ORDERS["left-first"])
    for values in (log.q, log.dq, log.tau):
        values[:] = values[:, order]
    log.foot_force[:], log.stable_contact = log.foot_force[:, [1, 0, 3, 2]], log.stable_contact[:, [1, 0, 3, 2]]
    write_log(tmp_path / "log.csv", log)
    mended = read_log(tmp_path / "log.csv", conventions=Conventions(joint_order="left-first"))
    assert_array_equal(mended.stable_contact, short.stable_contact)


def test_the_command_uses_the_columns_and_refuses_wrong_ones(short, tmp_path, refusal, capsys):
    write_log(path := tmp_path / "log.csv", short)
    main(["run", str(path), "--out", str(tmp_path / "out")])
    assert_allclose(np.loadtxt(tmp_path / "out/estimate.tum")[:, 1:4], Estimator().run(short).position, atol=1e-6)
    capsys.readouterr()
    lines = path.read_text().splitlines()
    path.write_text("\n".join([*lines[:-1], lines[-1].rpartition(",")[0] + ",7"]))
    assert "stable_contact_3 is 7 in row 2499" in refusal(main, "run", path, "--out", tmp_path / "out")
    path.write_text("\n".join(line.rpartition(",")[0] for line in lines))
    assert "missing columns: stable_contact_3" in refusal(main, "run", path, "--out", tmp_path / "out")


def test_flags_in_the_foot_force_are_not_ignored_in_silence(short, tmp_path):
    log = Log(short.data.copy())
    log.foot_force[:] = short.stable_contact
    write_log(tmp_path / "log.csv", log)
    assert any("not used" in text and "stable_contact_0" in text for text in read_log(tmp_path / "log.csv").warnings)


def test_taking_a_sample_or_a_part_checks_no_other_rows(short_log):
    """Or a loop over a long log's samples would check the whole log for each."""
    log = replace(short_log, stable_contact=np.ones((len(short_log), 4)))
    log.stable_contact[0] = 7
    assert log[5].stable_contact.tolist() == log[5:9].stable_contact[0].tolist() == [1] * 4
    with pytest.raises(InputError, match="from 0 to 1"):
        log[:9]
