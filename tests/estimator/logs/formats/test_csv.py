"""CSV and TOML files as people save them."""

import gzip
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from estimator import InputError, Log, read_config, read_log
from estimator.logs.formats import limits
from estimator.robot import JOINTS, LEGS
from estimator.sample.reading import COLUMNS


def text_of(data, names=COLUMNS):
    return "\n".join([",".join(names), *(",".join(map(repr, row)) for row in np.asarray(data).tolist())]) + "\n"


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, **options):
        (tmp_path / "log.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_log(tmp_path / "log.csv", **options)

    return write_and_read


SAVED_AS = {
    "plain": lambda s: s,
    "bom and crlf": lambda s: s.replace("\n", "\r\n").encode("utf-8-sig"),
    "old mac": lambda s: s.replace("\n", "\r"),
    "utf-16 with tabs": lambda s: s.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": lambda s: s.encode("utf-16-le"),
    "german": lambda s: ("Müller's GO2;;\n\n" + s.replace(",", ";").replace(".", ",")).encode("cp1252"),
    "quoted decimal commas": lambda s: re.sub(r"[^,\n]+", lambda m: f'"{m[0].replace(".", ",")}"', s),
    "sep line": lambda s: "sep=|\n" + s.replace(",", "|"),
    "spaces": lambda s: s.replace(",", "   "),
    "padded upper case": lambda s: s.upper().replace(",", " , "),
    "empty rows": lambda s: "\n,,\n" + s.replace("\n", "\n\n" + "," * 46 + "\n"),
    "units row and a second header": lambda s: s.replace("\n", "\ns,rad/s,rad/s\n", 1) + ",".join(COLUMNS) + "\n",
    "trailing separator": lambda s: s.replace("\n", ",\n"),
    "no last newline": lambda s: s[:-1],
    "typographic minus": lambda s: s.replace(",-", ",\u2212"),
    "full-width digits": lambda s: s.replace(".5", "\uff0e\uff15"),
    "gzip": lambda s: gzip.compress(s.encode()),
}


@pytest.mark.slow
@pytest.mark.parametrize("way", SAVED_AS)
def test_however_it_was_saved_it_reads_the_same(read, short_log, way):
    assert_array_equal(read(SAVED_AS[way](text_of(short_log.data))).data, short_log.data)


def flattened(topic, index):
    imu = [f"imu_state/{sensor}{index(k)}" for sensor in ("gyroscope", "accelerometer") for k in range(3)]
    motors = [f"motor_state{index(k)}/{name}" for name in ("q", "dq", "tau_est") for k in range(12)]
    return ["__time", *(f"{topic}/{name}" for name in (*imu, *motors, *(f"foot_force{index(k)}" for k in range(4))))]


NAMED = [f"{leg}_{joint}_{name}" for name in ("q", "dq", "tau") for leg in LEGS for joint in JOINTS]
HEADERS = {
    "named joints": ["Timestamp", *COLUMNS[1:7], *NAMED, *(f"foot_{leg}" for leg in LEGS)],
    "units in brackets": ["Time (s)", *(f"{name} [SI]" for name in COLUMNS[1:])],
    "plotjuggler": flattened("/lowstate", ".{}".format),
    "plotjuggler with brackets": flattened("/go2/rt/low_state", "[{}]".format),
}


@pytest.mark.parametrize("style", HEADERS)
def test_other_names_in_any_order(read, short_log, style):
    order = np.random.default_rng(0).permutation(47)
    assert_array_equal(read(text_of(short_log.data[:, order], np.array(HEADERS[style])[order])).data, short_log.data)


def test_other_topics_and_fields_are_passed_over(read, short_log):
    others = [
        *flattened("/lf/lowstate", ".{}".format)[1:],
        "/sportmodestate/imu_state/gyroscope.0",
        "/lowstate/motor_state.12/q",
    ]
    others += ["/lowstate/foot_force_est.0", "/lowstate/motor_state.0/q_raw", "/lowcmd/motor_cmd.0/q"]
    data = np.c_[np.ones((len(short_log), len(others))), short_log.data]
    assert_array_equal(read(text_of(data, others + HEADERS["plotjuggler"])).data, short_log.data)


@pytest.mark.parametrize(
    ("name", "per_second", "start"), [("t", 1e3, 0), ("stamp", 1e9, 1.7e9), ("time_us", 1e6, 50), ("tick", 1e3, 4000)]
)
def test_time_in_any_unit(read, short_log, name, per_second, start):
    data = short_log.data.copy()
    data[:, 0] = np.round((data[:, 0] + start) * per_second)
    assert_allclose(read(text_of(data, (name, *COLUMNS[1:]))).t, short_log.t + start, rtol=0, atol=1e-6)


def test_a_column_map_covers_the_rest(read, short_log, tmp_path):
    (tmp_path / "c.toml").write_bytes(
        'beta = 0.1\r\n[Columns]\r\nt = "Zeit"\r\ngyro_x = "Drehrate längs"\r\n'.encode("utf-16")
    )
    config = read_config(tmp_path / "c.toml")
    content = text_of(short_log.data, ("Zeit", "Drehrate längs", *COLUMNS[2:])).encode("cp1252")
    assert_array_equal(read(content, columns=config.columns).data, short_log.data)
    assert config.settings == {"beta": 0.1}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("beta = 0,1", "decimal point"),
        ("[filter]\nbeta = 1", "unknown filter|only tables"),
        ("format = 2", "format"),
        ('beta = "0.1"', "number"),
    ],
)
def test_a_bad_config_names_its_cause(tmp_path, content, cause):
    (tmp_path / "c.toml").write_text(content)
    with pytest.raises(InputError, match=cause):
        read_config(tmp_path / "c.toml")


def test_a_file_cut_short_gives_what_is_whole(read, short_log):
    log = read(text_of(short_log.data)[:-100])
    assert_array_equal(log.data, short_log.data[:-1])
    assert "cut short" in log.warnings[0]


def test_a_cell_that_is_no_number_is_named(read, short_log):
    lines = text_of(short_log.data).split("\n")
    lines[9] = lines[9].rsplit(",", 1)[0] + ",#REF!"
    log = read("\n".join(lines))
    assert "line 10: '#REF!'" in log.warnings[0]
    assert np.isnan(log.foot_force).sum() == 1


def test_a_clock_that_restarts_is_carried_on(read, short_log):
    data = np.tile(short_log.data, (2, 1))
    log = read(text_of(data))
    assert_allclose(np.diff(log.t), 0.002)
    assert_array_equal(log.gyro, Log(data).gyro)


@pytest.mark.parametrize(
    ("channel", "factor", "cause"),
    [
        ("q", 57.3, "degrees"),
        ("dq", 57.3, "degrees"),
        ("gyro", 57.3, "degrees"),
        ("acc", 1 / 9.81, "in g"),
        ("t", 0, "time column"),
    ],
)
def test_wrong_units_are_refused(read, short_log, channel, factor, cause):
    log = Log(short_log.data.copy())
    getattr(log, channel)[:] *= factor
    with pytest.raises(InputError, match=cause):
        read(text_of(log.data))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        (",".join(COLUMNS), "no rows"),
        ("a,b\n1,2\n", "missing columns: t, gyro_x"),
        ("1,2\n3,4\n", "no header"),
        (",".join(name for name in COLUMNS if name not in ("acc_y", "q_7")), "missing columns: acc_y, q_7"),
        (",".join(COLUMNS[:31]), "to tell contact from"),
        (",".join([*COLUMNS, "Gyro X"]), "could both be gyro_x"),
        (b"PK\x03\x04", "spreadsheet"),
        (bytes(range(256)), "neither text"),
    ],
)
def test_an_unusable_file_names_its_cause(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


def test_an_oversized_file_is_refused_before_it_is_read(short_log, tmp_path):
    with (tmp_path / "log.csv").open("w") as file:
        file.write(text_of(np.tile(short_log.data, (4, 1))))
        file.truncate(limits.MAX_TEXT_BYTES - 1)
    with pytest.raises(InputError, match="over the limit"):
        read_log(tmp_path / "log.csv")
