"""Bags that are odd, cut or hostile to memory. The MCAP files are written record by record."""

import contextlib
import sqlite3
import struct
import tracemalloc

import lz4.frame
import numpy as np
import pytest
from numpy.testing import assert_allclose

from estimator import Estimator, read_log
from estimator.live import lowstate
from estimator.logs.formats.bags import salvage
from estimator.logs.formats.bags.zstandard import zstd
from tests.support.bags import EPOCH, assert_same, write_bag

PACKERS = {"": bytes, "zstd": zstd.compress, "lz4": lz4.frame.compress}


def record(opcode, *parts):
    body = b"".join(struct.pack("<I", len(part)) + part.encode() if isinstance(part, str) else part for part in parts)
    return struct.pack("<BQ", opcode, len(body)) + body


def channel(key, topic, msgtype, encoding="cdr"):
    schema = record(3, struct.pack("<H", key), msgtype, "jsonschema" if encoding == "json" else "", "")
    return schema + record(4, struct.pack("<HH", key, key), topic, encoding, "")


def message(key, t, data):
    return record(5, struct.pack("<HIQQ", key, 0, *[EPOCH * 10**9 + round(t * 1e9)] * 2), data)


def mcap(path, log, compression="", stamps=None, extra=b"", closed=True, payload=bytes):
    """With no index and no profile, in chunks of 200 messages."""
    stamps = log.t if stamps is None else stamps
    messages = [
        message(1, t, payload(lowstate.encode(row, round(1e3 * row[0]))))
        for t, row in zip(stamps, log.data, strict=True)
    ]
    content = salvage.MCAP_MAGIC + record(1, "", "test") + channel(1, "/lowstate", "unitree_go/msg/LowState") + extra
    for first in range(0, len(messages), 200):
        packed = PACKERS[compression](plain := b"".join(messages[first : first + 200]))
        content += record(6, struct.pack("<16xQI", len(plain), 0), compression, struct.pack("<Q", len(packed)), packed)
    path.write_bytes(content + (record(15, bytes(4)) + record(2, bytes(20)) + salvage.MCAP_MAGIC) * closed)
    return path


@pytest.mark.parametrize("storage", ["sqlite", "mcap"])
def test_a_host_clock_that_is_set_back_loses_nothing(walk, tmp_path, storage):
    log = walk.log[:4000]
    path = mcap(tmp_path / "a.mcap", log, "zstd", log.t - 2 * (log.t > 5))
    if storage == "sqlite":
        path = next(write_bag(tmp_path / "bag", log).glob("*.db3"))
        with contextlib.closing(sqlite3.connect(path)) as database:
            database.executescript("UPDATE messages SET timestamp = timestamp - 2000000000 WHERE id > 2500")
    assert_allclose(Estimator().run(read_log(path)).position, walk.trajectory.position[:4000], atol=2e-3)


@pytest.mark.parametrize(("compression", "kept"), [("", 996), ("zstd", 800), ("lz4", 800)])
def test_an_unclosed_mcap_that_ends_in_zeros(short_log, tmp_path, compression, kept):
    path = mcap(tmp_path / "a.mcap", short_log, compression, closed=False)
    path.write_bytes(path.read_bytes()[:-4000] + bytes(4000))
    log = read_log(path)
    assert len(log) >= kept
    assert_same(log, short_log)
    assert "was not closed" in log.warnings[0]


def test_a_cut_inside_a_chunk_keeps_its_whole_messages(short_log, tmp_path):
    path = mcap(tmp_path / "a.mcap", short_log, closed=False)
    path.write_bytes(path.read_bytes()[: -1211 * 50 - 7])
    assert len(read_log(path)) == 949


def test_a_stamp_out_of_order_and_other_channels_do_no_harm(short_log, tmp_path):
    stamps = short_log.t.copy()
    stamps[500] = stamps[499] - 1e-6
    extra = channel(2, "/notes", "Note", "json") + message(2, 1, b"{}") + channel(3, "/hg", "unitree_hg/msg/LowState")
    log = read_log(mcap(tmp_path / "a.mcap", short_log, "lz4", stamps, extra + message(3, 1, bytes(2092)) * 2000))
    assert len(log) == 1000
    assert_same(log, short_log)
    assert not any("damaged" in warning for warning in log.warnings)


def test_a_message_that_unpacks_to_far_too_much_is_left_out(short_log, tmp_path):
    bomb = message(1, 0.5, zstd.compress(bytes(2**28)))
    path = mcap(tmp_path / "a.mcap", short_log, extra=bomb, payload=zstd.compress)
    tracemalloc.start()
    log, peak = read_log(path), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (len(log), peak < 2**27) == (1000, True)
    assert "1 messages have the wrong size" in log.warnings[0]


def test_a_serial_number_shows_real_hardware(short_log, tmp_path):
    for serial in (0, 77):
        path = mcap(
            tmp_path / "a.mcap", short_log, payload=lambda data, n=serial: data[:8] + np.uint32(n).tobytes() + data[12:]
        )
        assert ("serial number" in read_log(path).hardware) == bool(serial)
