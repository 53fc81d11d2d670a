"""Bags are written here by rosbags' own serialiser, and read back by our decoder."""

import contextlib
import re
import shutil
import sqlite3

import numpy as np
import pytest
from numpy.testing import assert_allclose
from rosbags.rosbag2 import Reader
from rosbags.typesys import get_types_from_msg

from estimator import Estimator, InputError, read_log, read_truth
from estimator.logs.formats.bags.messages import typestore
from tests import ROOT
from tests.support.bags import LOW_STATE, assert_same, blank, write_bag


@pytest.mark.slow
@pytest.mark.parametrize(
    ("storage", "compression"),
    [
        ("SQLITE3", None),
        ("SQLITE3", "FILE"),
        ("SQLITE3", "MESSAGE"),
        ("MCAP", None),
        ("MCAP", "FILE"),
        ("MCAP", "STORAGE"),
    ],
)
def test_a_folder_or_its_bare_file(tmp_path, short_log, storage, compression):
    bag = (
        write_bag(tmp_path / "what? 100%", short_log, storage=storage, compression=compression)
        if storage == "MCAP"
        else write_bag(tmp_path / "bag", short_log, compression=compression)
    )
    for path in (bag, *bag.iterdir()):
        log = read_log(path)
        assert len(log) == len(short_log)
        assert_same(log, short_log)


def test_a_split_bag_without_definitions_or_metadata(tmp_path, short_log):
    (tmp_path / "bag").mkdir()
    for number, rows in ((2, slice(400)), (10, slice(400, None))):
        part = write_bag(tmp_path / f"part{number}", type(short_log)(short_log.data[rows]), [("/robot/state", 1)])
        file = shutil.move(next(part.glob("*.db3")), tmp_path / "bag" / f"bag_{number}.db3")
        with contextlib.closing(sqlite3.connect(file)) as database:
            database.executescript("DELETE FROM message_definitions")
    log = read_log(tmp_path / "bag")
    assert len(log) == len(short_log)
    assert_same(log, short_log)


@pytest.mark.parametrize("extra", ["uint8 flag", "std_msgs/Header header"])
def test_a_bags_own_definition_wins(tmp_path, short_log, extra):
    store = typestore("unitree_go/msg/LowState")
    store.fielddefs.pop(LOW_STATE), store.types.pop(LOW_STATE)
    fields = f"{extra}\nuint32 tick\nint16[4] foot_force\nMotorState[12] motor_state\nIMUState imu_state"
    store.register(get_types_from_msg(fields, LOW_STATE))
    assert_same(read_log(write_bag(tmp_path / "bag", short_log, store=store, little_endian=False)), short_log)


def test_the_fast_topic_is_preferred(tmp_path, short_log):
    bag = write_bag(tmp_path / "bag", short_log, [("/lf/lowstate", 25), ("/lowstate", 1)])
    assert (len(read_log(bag)), len(read_log(bag, topic="lf/lowstate"))) == (1000, 40)
    with pytest.raises(InputError, match=r"Its topics: /lf/lowstate .*/lowstate"):
        read_log(bag, topic="/other")


@pytest.mark.parametrize(("storage", "compression"), [("SQLITE3", None), ("MCAP", None), ("SQLITE3", "FILE")])
def test_a_bag_cut_short_gives_what_is_whole(tmp_path, walk, storage, compression):
    expected = type(walk.log)(walk.log.data[:4000])
    bag = write_bag(tmp_path / "bag", expected, storage=storage, compression=compression)
    file = next(bag.glob("bag*"))
    file.write_bytes(content := file.read_bytes()[: int(0.7 * file.stat().st_size)])
    log = read_log(bag)
    assert 1500 < len(log) < 3000
    assert_same(log, expected)
    assert "cut short" in log.warnings[0]
    assert file.read_bytes() == content


def test_truth_and_the_vendors_reference_from_topics(tmp_path, short_log):
    store = typestore(LOW_STATE)

    def odometry(t):
        message = blank(store, "nav_msgs/msg/Odometry")
        message.pose.pose.position.x, message.pose.pose.orientation.z = t, 1.0
        return message

    def vendor(t):
        message = blank(store, "unitree_go/msg/SportModeState")
        message.position[1], message.imu_state.quaternion[0] = t, 1.0
        return message

    topics = [
        ("/mocap", "nav_msgs/msg/Odometry", odometry),
        ("/sportmodestate", "unitree_go/msg/SportModeState", vendor),
    ]
    bag = write_bag(tmp_path / "bag", short_log, store=store, poses=topics)
    truth, reference = read_truth(bag), read_truth(bag, "/sportmodestate")
    assert (truth.kind, reference.kind) == ("truth", "reference")
    assert_allclose(truth.t, read_log(bag).t, rtol=0, atol=1e-6)
    assert_allclose(np.r_[truth.position[0], truth.quat_wxyz[0]], [1, 0, 0, 0, 0, 0, 1])
    assert_allclose(np.r_[reference.position[0], reference.quat_wxyz[0]], [0, 1, 0, 1, 0, 0, 0])


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"", "empty"), (b"hello there", "neither SQLite"), (b"SQLite format 3\0" + bytes(99), "damaged")],
)
def test_an_unreadable_bag_names_its_cause(tmp_path, content, cause):
    (tmp_path / "bag.db3").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read_log(tmp_path / "bag.db3")


def test_the_documented_callback_tracks_a_bag(tmp_path, short_log):
    page = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    exec(re.search(r"## In your own loop.*?```python\n(.*?)```", page, re.DOTALL)[1], names := {})
    store = typestore(LOW_STATE)
    with Reader(write_bag(tmp_path / "bag", short_log)) as bag:
        states = [names["on_lowstate"](store.deserialize_cdr(data, LOW_STATE)) for _, _, data in bag.messages()]
    assert_allclose(states[-1].position, Estimator().run(short_log).position[-1], atol=1e-3)
