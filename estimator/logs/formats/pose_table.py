"""A text or Parquet file of poses, as TUM's columns in seconds and metres."""

import itertools
from pathlib import Path

import numpy as np

from estimator.errors import InputError
from estimator.logs.clock import unwrap
from estimator.logs.formats.arrays import parquet_columns
from estimator.logs.formats.columns import ANGLES
from estimator.logs.formats.pose_columns import GEODETIC, TUM, UNITS, column, count_known, match_columns, unit
from estimator.logs.formats.table import Layout, lines_of, read_columns, sniff, split
from estimator.state.poses import multiply

EPOCH = (9e8, 4e9)
"""s: from 1998 to 2096."""
LONGEST_STEP, LONGEST_WALK, CRAWL = 100.0, 3600.0, 0.005
"""s between poses, s in all, and m/s. Sparse poses beyond these are not in the unit of time that they were read in."""
EQUATOR, ECCENTRICITY_SQUARED = 6378137.0, 6.69437999014e-3
"""WGS 84."""


def read_pose_table(path: Path, chosen: str | None) -> tuple[np.ndarray, list[str]]:
    """The table and warnings. A height that it lacks is 0, and an attitude NaN."""
    (layout, below), notes = _layout(path), list[str]()
    names, below = (layout.names, below) if layout.names else (_plain_names(layout), [])
    places, factors = _find_columns(path, names, below, chosen, notes)
    numbers, _, damage = read_columns(path, layout, dict(enumerate(places.values())), len(places))
    return _as_tum(path, numbers, list(places), factors, notes), damage + notes


def read_pose_parquet(path: Path, chosen: str | None) -> tuple[np.ndarray, list[str]]:
    """The same."""
    columns, notes = parquet_columns(path, lambda name: bool(column(name))), list[str]()
    names = list(columns)
    places, factors = _find_columns(path, names, [], chosen, notes)
    numbers = np.column_stack([columns[names[place]] for place in places.values()])
    return _as_tum(path, numbers, list(places), factors, notes), notes


def _find_columns(
    path: Path, names: list[str], below: list[str], chosen: str | None, notes: list[str]
) -> tuple[dict[str, int], dict[str, float | None]]:
    """The place of each quantity, and its factor to SI where a unit is stated."""
    try:
        places = _wanted(match_columns(names, chosen, notes), notes)
        named = {name: place for name, place in places.items() if name in UNITS}
        return places, {name: unit(name, names[k], "".join(below[k : k + 1])) for name, k in named.items()}
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _as_tum(
    path: Path, numbers: np.ndarray, names: list[str], factors: dict[str, float | None], notes: list[str]
) -> np.ndarray:
    values = {name: numbers[:, k] / (1 / (factors.get(name) or 1.0)) for k, name in enumerate(names)}
    values = _filled(path, values)
    table, zeros = np.full((len(numbers), len(TUM)), np.nan), np.zeros(len(numbers))
    table[:, 0] = values["t"]
    if "fraction" in values and np.nanmedian(values["t"]) > EPOCH[1]:
        raise InputError(f"{path} has a column for the fraction of a second, and its time is too large for seconds")
    if "fraction" in values and not np.nanmax(values["t"] % 1, initial=0):
        table[:, 0] += values["fraction"]
    if "x" in values:
        table[:, 1:4] = np.transpose([values.get(axis, zeros) for axis in "xyz"])
    else:
        north, east = (values[name] if factors[name] else np.radians(values[name]) for name in GEODETIC[:2])
        table[:, 1:4] = _east_north_up(north, east, values.get("altitude"))
    if "qx" in values:
        table[:, 4:] = np.transpose([values[name] for name in TUM[4:]])
    elif "yaw" in values:
        if not factors["yaw"] and np.nanmax(np.abs(values["yaw"]), initial=0) > 2.01 * np.pi:
            notes.append("its yaw is over a full turn, and was taken for radians; if it is degrees, name it yaw_deg")
        table[:, 4:] = _quaternions(*(values.get(name, zeros) for name in ANGLES))
    table = without_unset_stamps(table, notes)
    if not factors.get("t") and "fraction" not in values:
        table[:, 0] = unwrap(table[:, 0], notes)
        table[:, 0] /= _per_second(table, notes)
    return table


def without_unset_stamps(table: np.ndarray, notes: list[str]) -> np.ndarray:
    """A node that has no time yet stamps 0, far from all its other stamps."""
    unset, rest = table[:, 0] == 0, table[table[:, 0] > 0, 0]
    if not unset.any() or len(rest) < 2 or rest.min() < 10 * np.ptp(rest) + LONGEST_STEP:
        return table
    notes.append(f"{unset.sum()} poses are stamped 0, long before all the others, and were left out")
    return table[~unset]


def _layout(path: Path) -> tuple[Layout, list[str]]:
    """With the first row under the header, which may hold units."""
    layout = sniff(path, count_known)
    head = list(itertools.islice(lines_of(path), layout.skip + 200))
    rows = [split(line.strip(), layout.separator) for line in head[layout.skip :] if line.strip() and "#" not in line]
    width = int(np.median([len(row) for row in rows] or [0]))
    if layout.names and head[layout.skip - 1].lstrip().startswith("#") and len(layout.names) != width:
        last = layout.names[1 - width :]  # Prose, or prose and then a header.
        is_header = len({known[0] for known in map(column, last) if known} - {"t"}) == width - 1
        names = ["t", *last] if is_header else []
        layout = Layout(names, layout.separator, layout.decimal, layout.skip, width, layout.rows)
    return layout, rows[0] if rows else []


def _plain_names(layout: Layout) -> list[str]:
    return list(TUM[: layout.width] if layout.width in (4, 8) else ())


def _wanted(places: dict[str, int], notes: list[str]) -> dict[str, int]:
    """The time, one form of the position, and at most one of the attitude."""
    position = TUM[1:4] if "x" in places or "latitude" not in places else GEODETIC
    attitude: tuple[str, ...] = TUM[4:] if places.keys() & TUM[4:] else ()
    needed = ("t", *position[: 3 if attitude and position != GEODETIC else 2], *attitude)
    if missing := [name for name in needed if name not in places]:
        raise InputError(
            f"it lacks {', '.join(missing)}: a file of poses has the columns {' '.join(TUM)}, in that order or named; "
            "or t, x, y and any of z, roll, pitch and yaw; or t, latitude, longitude and altitude"
        )
    if position == GEODETIC:  # Its heading would be a compass's, or a course.
        notes.append("its latitude and longitude were turned into metres east and north of the first pose")
    elif not attitude and "yaw" in places:
        attitude = ANGLES
    return {name: places[name] for name in ("t", "fraction", *position, *attitude) if name in places}


def _filled(path: Path, values: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Without the empty columns, if they are a whole quaternion, or else not needed."""
    empty = {name for name, numbers in values.items() if np.isnan(numbers).all()}
    spare = {"altitude", *ANGLES, *(TUM[4:] if empty >= set(TUM[4:]) else ())}
    if needed := [name for name in values if name in empty - spare]:
        raise InputError(f"{path} has no numbers in its column for {needed[0]}")
    return {name: numbers for name, numbers in values.items() if name not in empty}


def _per_second(table: np.ndarray, notes: list[str]) -> float:
    """Stamps of no stated unit are in the one that makes them dates, or else that lets the robot walk."""
    rows = table[np.isfinite(table[:, :4]).all(axis=1), :4]
    rows = rows[np.unique(rows[:, 0], return_index=True)[1]]
    if len(rows) < 2:
        return 1.0
    step, span = np.median(np.diff(rows[:, 0])), np.ptp(rows[:, 0])
    speed = np.linalg.norm(np.diff(rows[:: len(rows) // 100 + 1, 1:], axis=0), axis=1).sum() / span
    possible = [factor for factor in (1.0, 1e3, 1e6, 1e9) if step / factor <= LONGEST_STEP] or [1.0]
    for factor in possible:
        if EPOCH[0] < np.median(rows[:, 0]) / factor < EPOCH[1]:
            return factor
    factor, duration = possible[0], span / possible[0]
    if step / factor < 0.5 or duration < 1000 or (speed * factor > CRAWL and duration < LONGEST_WALK):
        return factor
    if factor == 1.0:
        notes.append(
            f"its stamps step by {step:g}, and were taken for milliseconds; if they are seconds, name them t_s"
        )
    return 1e3 * factor


def _east_north_up(latitude: np.ndarray, longitude: np.ndarray, altitude: np.ndarray | None) -> np.ndarray:
    """In the plane that touches the ellipsoid under the first fix. A receiver without one writes 0, 0."""
    latitude = np.where((latitude == 0) & (longitude == 0), np.nan, latitude)
    first = np.argmax(np.isfinite(latitude + longitude))
    height, east = np.zeros(len(latitude)) if altitude is None else altitude, longitude - longitude[first]
    normal = EQUATOR / np.sqrt(1 - ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
    out, polar = (normal + height) * np.cos(latitude), (normal * (1 - ECCENTRICITY_SQUARED) + height) * np.sin(latitude)
    north = np.cos(latitude[first]) * polar - np.sin(latitude[first]) * out * np.cos(east)
    return np.c_[out * np.sin(east), north - north[first], height]


def _quaternions(*angles: np.ndarray) -> np.ndarray:
    """x, y, z, w, from turns about the fixed x, y and z axes."""
    roll, pitch, yaw = (
        np.c_[np.cos(a / 2), np.outer(np.sin(a / 2), axis)] for a, axis in zip(angles, np.eye(3), strict=True)
    )
    return np.roll(multiply(yaw, multiply(pitch, roll)), -1, axis=1)
