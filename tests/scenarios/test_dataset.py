import json

import numpy as np
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pyarrow import parquet

import scenarios
from estimator import InputError, read_log, read_truth
from scenarios import benchmark
from scenarios.dataset import main
from sim import simulate
from tests.support.files import rows_of
from tests.support.own_parts import spec

WORDS = ["--scenarios", "flat_ground", "--controller", "trot", "march", "--friction", "0.1", "0.9", "--duration", "4"]


@pytest.fixture(scope="module")
def dataset(tmp_path_factory):
    main([*WORDS, "--seeds", "2", "--first-seed", "5", "--out", str(out := tmp_path_factory.mktemp("dataset"))])
    return out


@pytest.mark.slow
def test_each_walk_reads_back_with_its_labels(dataset):
    rows = rows_of(dataset / "index.csv")
    assert len({(row["controller"], row["friction"], row["seed"]) for row in rows}) == len(rows) == 8
    folder = dataset / "march_flat_ground_friction_0.1_go2_seed6"
    walk = simulate(scenarios.load("flat_ground").varied(0.1), 6, 4, controller="march")
    log, truth = read_log(folder / "log.parquet"), read_truth(folder / "truth.parquet")
    assert_array_equal(log.data, walk.log.data)
    assert_allclose(truth.position, walk.truth["position"], atol=1e-7)
    assert_allclose(truth.quat_wxyz, walk.truth["quat_wxyz"], atol=1e-6)
    table, contact = parquet.read_table(folder / "truth.parquet"), walk.truth["foot_force"][:, 1] > 5
    assert_array_equal(table["contact_FL"], contact)
    assert_array_equal(table["slipping_FL"], slipping := contact & (walk.truth["slip_speed"][:, 1] > 0.1))
    assert slipping.any() and table["command_forward"][-1].as_py() == 0.5
    assert json.loads(table.schema.metadata[b"go2"]).items() >= {"format": 1, "seed": 6, "friction": 0.1}.items()


@pytest.mark.slow
def test_the_benchmark_scores_it_as_recordings(dataset, tmp_path):
    benchmark.main(["--recordings", str(dataset), "--filters", "qekf", "--models", "refined", "--out", str(tmp_path)])
    assert len((tmp_path / "recordings.csv").read_text(encoding="utf-8").splitlines()) == 1 + 8


@pytest.mark.slow
def test_a_failed_walk_loses_no_other_and_a_users_file_is_kept(tmp_path, capsys, refusal):
    words = ["--scenarios", "flat_ground", "--seeds", "1", "--duration", "1", "--workers", "1", "--out", str(tmp_path)]
    with pytest.raises(SystemExit, match="1"):
        main([*words, "--controller", spec("DividesByZero"), spec("Limp")])
    assert "ZeroDivisionError" in capsys.readouterr().err
    (row,) = rows_of(tmp_path / "index.csv")
    assert (row["controller"], row["fell"]) == ("Limp", "True")
    (tmp_path / row["walk"] / "log.parquet").write_text("mine")
    assert "would be overwritten" in refusal(main, *words, "--controller", spec("Limp"))


def test_anyones_poses_are_read_from_parquet(tmp_path):
    t, path = np.arange(50) / 10, tmp_path / "poses.parquet"
    place = pa.array([{"x": 100 * k, "y": 5.0 * k, "z": 1.0} for k in t])
    parquet.write_table(pa.table({"time_ms": 1000 * t, "position": place, "note": ["a"] * 50}), path)
    with pytest.raises(InputError, match="too fast for metres"):
        read_truth(path)
    parquet.write_table(pa.table({"time_ms": 1000 * t, "x_cm": 100 * t, "y_cm": t, "z_cm": t + 1}), path)
    poses = read_truth(path)
    assert_allclose(np.c_[poses.t, poses.position[:, 0]], np.c_[t, t])
    for table, expected in (({"t": t}, "lacks x, y"), ({"note": t}, "lacks t, x, y"), ({"t": t[:0]}, "no rows")):
        parquet.write_table(pa.table(table), path)
        with pytest.raises(InputError, match=expected):
            read_truth(path)
    path.write_bytes(path.read_bytes()[:40])
    with pytest.raises(InputError, match="cut short or damaged"):
        read_truth(path)
