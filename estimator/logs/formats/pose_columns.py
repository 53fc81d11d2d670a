"""Recognise the columns of a table of poses, and their units."""

import math
import re
from collections import defaultdict

from estimator.errors import InputError
from estimator.logs.formats.columns import ANGLES, normalise, recognise
from estimator.logs.formats.mocap import LENGTHS

TUM = ("t", "x", "y", "z", "qx", "qy", "qz", "qw")
GEODETIC = ("latitude", "longitude", "altitude")
_TURNS = {"rad": 1.0, "radians": 1.0, **dict.fromkeys(("deg", "degrees", "°"), math.pi / 180)}
_TIMES = {
    **dict.fromkeys(("s", "sec", "secs", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "µs", "μs", "usec", "usecs", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nsec", "nsecs", "nanosec", "nanoseconds"), 1e-9),
    "min": 60.0,
}
UNITS = {
    **dict.fromkeys(("t", "fraction"), _TIMES),
    **dict.fromkeys((*"xyz", "altitude"), LENGTHS),
    **dict.fromkeys((*ANGLES, *GEODETIC[:2]), _TURNS),
}
"""`fraction` is added to a `t` of whole seconds."""
_LENGTH, _TURN = (f"(?:_(?:{'|'.join(units)}))?" for units in (LENGTHS, _TURNS))
_SOURCES = "gt|true|truth|ref|reference|mocap|vicon|optitrack|ekf|est|estimate|estimated|odom|slam|lidar|base|body"
_QUAT = re.compile(r"(?:(.*)_)?(?:q|quat|quaternion|orientation|rotation|rot)_?([xyzw])")
_POSITION = re.compile(rf"(?:(?:(.*)_)?(?:p|t|pos|position|translation)_?|((?:.*_)?(?:{_SOURCES}))_)?([xyz]){_LENGTH}")
_ANGLE = re.compile(rf"(?:pose?_)?(roll|pitch|yaw|theta|heading){_TURN}")
_GEODETIC = re.compile(rf"(?:(.*)_)?(?:(lat)(?:itude)?|(lon)(?:g|gitude)?|(lng)|(alt)(?:itude)?){_TURN}{_LENGTH}")
_FRACTION = re.compile(r"(?:.*_)?(?:nanosec|nanoseconds|nsecs?|usecs?)")
OUR_SECOND_SET = "odom"
"""estimate.csv has it, beside its own."""


def column(name: str) -> tuple[str, str] | None:
    """What a column's name stands for, and the set of columns that it belongs to."""
    if (recognise(name) or ("",))[0] == "t":
        return "t", ""
    name = re.sub(r"_rs(_r)?_", "_", normalise(name))  # EuRoC's frames.
    if _FRACTION.fullmatch(name):
        return "fraction", ""
    if match := _QUAT.fullmatch(name):
        return f"q{match[2]}", match[1] or ""
    if match := _ANGLE.fullmatch(name):
        return match[1] if match[1] in ANGLES else "yaw", ""
    if match := _POSITION.fullmatch(name):
        return match[3], match[1] or match[2] or ""
    if match := _GEODETIC.fullmatch(name):
        return GEODETIC[0 if match[2] else 2 if match[5] else 1], match[1] or ""
    return ("qw", "") if name == "w" else None


def count_known(names: list[str]) -> int:
    known = len({found[0] for found in map(column, names) if found})
    return known if known >= 3 else 0


def match_columns(names: list[str], chosen: str | None, notes: list[str]) -> dict[str, int]:
    """The place of the time, and of each column of one set. Where there are several, one may be `chosen`."""
    sets: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for place, name in enumerate(names):
        if known := column(name):
            sets[known[1]][known[0]].append(place)
    placed = [name for name, found in sets.items() if "x" in found]
    placed = placed or [name for name, found in sets.items() if "latitude" in found]
    name = _choose(placed, chosen, notes)
    found = {**({} if name and "" in placed else sets[""]), **sets[name]}
    if "qx" not in found and len(placed) == 1:
        turned = [other for other in sets if "qx" in sets[other]]
        if len(turned) > 1:
            notes.append(f"none of its attitudes ({', '.join(turned)}) goes with its positions, which are used alone")
        found |= {key: places for key, places in sets[turned[0]].items() if key in TUM[4:]} if len(turned) == 1 else {}
    for target in TUM[1:]:
        if len(places := found.get(target, [])) > 1:
            raise InputError(f"its columns {names[places[0]]!r} and {names[places[1]]!r} could both be {target}")
    columns = {target: places[0] for target, places in found.items() if target not in ("t", "fraction")}
    return columns | _time(names, sets[""]["t"], sets[""]["fraction"], name)


def _choose(sets: list[str], chosen: str | None, notes: list[str]) -> str:
    listed = " and ".join(f"{name}_…" if name else "those with no prefix" for name in sets)
    if chosen:
        word = normalise(chosen)
        near = [name for name in sets if name == word] or [name for name in sets if f"_{word}_" in f"_{name}_"]
        if len(near) == 1:
            return near[0]
        if len(sets) < 2:
            raise InputError(
                "--truth-topic needs a bag, a motion-capture export or several sets of columns; it is none"
            )
        raise InputError(f"--truth-topic {chosen} is not one of its sets of columns, which are {listed}")
    if len(sets) > 1 and "" not in sets:
        raise InputError(f"it has several poses, in the columns {listed}; choose one, as with --truth-topic {sets[0]}")
    if "" in sets and (others := [name for name in sets if name not in ("", OUR_SECOND_SET)]):
        notes.append(
            f"it has several poses, and the columns with no prefix were read; --truth-topic {others[0]} reads another"
        )
    return "" if "" in sets or not sets else sets[0]


def _time(names: list[str], times: list[int], fractions: list[int], prefix: str) -> dict[str, int]:
    """A set's own time comes before the first. Whole seconds take the fraction that is nearest to them."""
    if not times:
        return {"t": fractions[0]} if fractions else {}
    own = [place for place in times if prefix and normalise(names[place]).split("_")[0] == prefix.split("_")[0]]
    t = (own or times)[0]
    nearest = min(fractions, key=lambda place: abs(place - t - 0.5), default=None)
    if nearest is not None and (abs(nearest - t) == 1 or re.search(r"(^|_)secs?$", normalise(names[t]))):
        return {"t": t, "fraction": nearest}
    return {"t": t}


def unit(quantity: str, name: str, below: str) -> float | None:
    """To SI, from a column's name, or from a row of units `below` it. A length in a unit that is unknown is refused."""
    brackets = [word.strip() for word in re.findall(r"[(\[]([^)\]]*)[)\]]\s*$", name.lower())]
    last = re.findall(r"[^\W_]+", name.lower())[quantity not in ("t", "fraction") :][-1:]
    words, units = [*brackets, *last, below.strip(" []()").lower()], UNITS[quantity]
    factor = next((units[word] for word in words if word in units), None)
    stated = [word for word in (*brackets, words[-1]) if re.fullmatch(r"[^\W\d]+|°", word) and word != "nan"]
    if factor is None and units is LENGTHS and stated:
        raise InputError(f"its column {name!r} is in {stated[0]!r}, which is no unit of length; convert it to metres")
    return factor
