"""One walk in each format that is read, and the formats that are refused by name."""

import gzip
import io
import json
import pickle
import resource
import subprocess
import sys
import zipfile

import numpy as np
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from pyarrow import parquet

from estimator import Estimator, InputError, Log, read_log
from estimator.live import lowstate
from estimator.logs.formats.bags.messages import LOW_STATE, lookup, typestore, wire_layout
from estimator.sample.reading import COLUMNS
from tests.support.bags import EPOCH, write_streams


def arrays(log):
    names = {"gyroscope": "gyro", "accelerometer": "acc", "joint_pos": "q", "dq": "dq", "tau_est": "tau"}
    return {"t": log.t, **{name: getattr(log, own) for name, own in names.items()}, "foot_force": log.foot_force}


def samples(log):
    return [dict(zip(arrays(log), values, strict=True)) for values in zip(*arrays(log).values(), strict=True)]


def nested(sample):
    motors = [{"q": q, "dq": dq, "tau_est": tau} for q, dq, tau in zip(*list(sample.values())[3:6], strict=True)]
    imu = {name: sample[name].tolist() for name in ("gyroscope", "accelerometer")}
    return {
        "log_time": sample["t"],
        "imu_state": imu,
        "motor_state": motors,
        "foot_force": sample["foot_force"].tolist(),
    }


def in_cells(log, show, separator=","):
    rows = ([repr(float(s["t"])), *map(show, list(s.values())[1:])] for s in samples(log))
    return "\n".join(separator.join(row) for row in (arrays(log), *rows)).encode()


def echoed(log):
    fields, store = list(wire_layout(typestore(LOW_STATE), LOW_STATE)), typestore(LOW_STATE)
    messages = (store.deserialize_cdr(lowstate.encode(row, round(1000 * row[0])), LOW_STATE) for row in log.data)
    return "".join(",".join(str(lookup(message, field)) for field in fields) + "\n" for message in messages).encode()


def written(save):
    save(file := io.BytesIO())
    return file.getvalue()


FORMATS = {
    "npz": lambda log: written(lambda f: np.savez_compressed(f, **arrays(log), note="text", images=np.ones((3, 99)))),
    "npy": lambda log: written(lambda f: np.save(f, log.data)),
    "parquet": lambda log: written(lambda f: parquet.write_table(pa.table(list(log.data.T.copy()), names=COLUMNS), f)),
    "nested parquet": lambda log: written(
        lambda f: parquet.write_table(pa.Table.from_pylist(list(map(nested, samples(log)))), f)
    ),
    "jsonl": lambda log: "\n".join(json.dumps(s, default=np.ndarray.tolist) for s in samples(log)).encode("utf-16"),
    "nested jsonl": lambda log: gzip.compress("\r\n\r\n".join(json.dumps(nested(s)) for s in samples(log)).encode()),
    "lists": lambda log: in_cells(log, lambda a: f'"{a.tolist()}"'),
    "unquoted lists": lambda log: in_cells(log, lambda a: str(a.tolist())),
    "numpy's own print": lambda log: in_cells(log, lambda a: f'"{a}"'),
    "numpy scalars": lambda log: in_cells(log, lambda a: str(list(a)), ";"),
    "tuples": lambda log: in_cells(log, lambda a: str(tuple(a.tolist())), "\t"),
    "ros2 topic echo": echoed,
}


@pytest.mark.slow
@pytest.mark.parametrize("name", FORMATS)
def test_each_format_gives_the_log(short_log, tmp_path, name):
    (tmp_path / "log").write_bytes(FORMATS[name](short_log[::5]))
    assert_allclose(read_log(tmp_path / "log").data, short_log.data[::5], rtol=1e-6, atol=1e-7)


def test_a_bags_log_time_wins_over_its_publish_time_and_its_tick(short_log, tmp_path):
    table = np.c_[1e9 * short_log.t + 7e9, 1e9 * short_log.t, short_log.data[:, 1:], 1e3 * short_log.t + 5e5]
    np.savetxt(
        tmp_path / "a.csv", table, delimiter=",", header=",".join(["publish_time,log_time", *COLUMNS[1:], "tick"])
    )
    assert_allclose(read_log(tmp_path / "a.csv").t, short_log.t)


def test_an_empty_cell_or_a_cut_line_loses_nothing_else(short_log, tmp_path):
    lines = in_cells(short_log, lambda a: f'"{a.tolist()}"').decode().split("\n")
    lines[5] = ",".join([lines[5].split('",')[0] + '"', '"[0, 0, 9.5]"', "", "", "", '"[1, 2, 3, 4]"'])
    (tmp_path / "a.csv").write_text("\n".join(lines))
    log = read_log(tmp_path / "a.csv")
    assert (np.isnan(log.q).sum(), log.foot_force[4].tolist()) == (12, [1, 2, 3, 4])
    (tmp_path / "a.jsonl").write_bytes(FORMATS["jsonl"](short_log)[:-60])
    assert len(log := read_log(tmp_path / "a.jsonl")) == 999
    assert "first at line 1000" in log.warnings[0]


@pytest.mark.parametrize("name", ["ros2", "ros1.bag"])
def test_imu_and_joint_states(short_log, tmp_path, name):
    log = read_log(write_streams(tmp_path / name, short_log, extra=["/camera/imu"]))
    assert_allclose(log.data[:, 1:43], short_log.data[:, 1:43])
    assert_allclose(log.t - EPOCH, short_log.t, rtol=0, atol=1e-6)


def test_streams_at_other_rates_and_stamps_are_merged(short_log, tmp_path):
    log = read_log(write_streams(tmp_path / "bag", short_log, joints_every=5, lag=0.001))
    assert np.count_nonzero(np.isfinite(log.q[:, 0])) == 200
    assert_allclose(Estimator().run(log).position[-1], Estimator().run(short_log).position[-1], atol=0.01)


def test_two_imus_need_a_choice(short_log, tmp_path):
    bag = write_streams(tmp_path / "bag", short_log[:100], extra=["/imu2"])
    with pytest.raises(InputError, match="several Imu topics: /imu, /imu2"):
        read_log(bag)
    assert len(read_log(bag, topic="/imu2,/joint_states")) == 100


class Trap:
    def __reduce__(self):
        return pytest.fail, ("a pickle was loaded",)


def torch_like(file):
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("log/data.pkl", pickle.dumps(Trap()))


REFUSED = {
    "a pickle.*np.savez": pickle.dumps(Trap()),
    "pickled objects.*np.savez": written(lambda f: np.savez(f, log=np.array([Trap()]))),
    "PyTorch file": written(torch_like),
    "HDF5": b"\x89HDF\r\n\x1a\n" + bytes(99),
    "MATLAB": b"MATLAB 5.0 MAT-file",
    "one JSON document": b'[\n  {"t": 1}]',
    "add --csv": b"head:\n- 254\n",
    "Parquet file that is cut short": b"PAR1" + bytes(99),
    "missing columns: gyro_x": written(lambda f: np.savez(f, t=np.ones(9))),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_refusal_names_the_format_and_the_way_out(tmp_path, cause):
    (tmp_path / "log").write_bytes(REFUSED[cause])
    with pytest.raises(InputError, match=cause):
        read_log(tmp_path / "log")


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap is Linux's")
@pytest.mark.parametrize(("millions", "cause"), [(12, "over the limit"), (6, "GB of memory")])
def test_a_compressed_log_that_is_too_large_is_refused_under_a_memory_cap(tmp_path, millions, cause):
    million = gzip.compress((",".join(["0"] * 47) + "\n").encode() * 10**6, 1)
    (tmp_path / "log.csv.gz").write_bytes(gzip.compress(",".join(COLUMNS).encode() + b"\n") + million * millions)
    result = subprocess.run(
        [sys.executable, "-m", "estimator", "inspect", tmp_path / "log.csv.gz"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2_500_000_000,) * 2),
        capture_output=True,
        text=True,
    )
    assert (result.returncode, len(result.stderr.splitlines())) == (2, 1)
    assert cause in result.stderr


def test_a_log_is_checked_again_when_it_is_run_and_can_be_sliced(short_log):
    assert_allclose(Estimator().run(short_log.data).position[:20], Estimator().run(short_log[:20]).position)
    log = Log(short_log.data)
    log.data = log.data[:, :7]
    for bad in (log, log.data, "log.csv", 7):
        with pytest.raises(InputError, match=r"a log has shape|read_log reads a file"):
            Estimator().run(bad)
