"""Recognise a CSV's columns by name."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping
from functools import cache
from itertools import permutations

from estimator.errors import InputError
from estimator.robot import JOINTS, LEGS, Description
from estimator.sample.channels import BEYOND_ATTITUDE, PER_FOOT, PLAIN
from estimator.sample.reading import CHANNELS, COLUMNS, FURTHER_COLUMNS, QUAT_COLUMNS

LIVE_COLUMN = "live1_real"
"""It marks a log that the live command wrote, in its format 1, and is 1 if that took the robot for a real GO2."""
EXTRA_MOTORS = tuple(f"q_{k}" for k in range(12, 20))
MARKERS = {
    "episode": re.compile(r"(episode|ep)(_(index|idx|id|number|num))?"),
    "done": re.compile(r"(is_)?(done|dones|terminated|terminal|last)|next_done"),
    "truncated": re.compile(r"(is_)?(truncated|time_?outs?)"),
    "environment": re.compile(r"(env|environment)(_(index|idx|id|ids))?"),
}
"""The columns by which a simulator's file keeps several runs apart."""
ANGLES = ("roll", "pitch", "yaw")
ATTITUDES = {"quat": QUAT_COLUMNS, "rpy": ANGLES}
"""The robot's own attitude, in either form."""
ARRAYS = {channel.name: channel.columns for channel in (*PLAIN, *BEYOND_ATTITUDE)} | ATTITUDES
"""The columns of each channel."""
TARGETS = (
    *COLUMNS,
    "tick",
    "nanosec",
    "serial",
    LIVE_COLUMN,
    *EXTRA_MOTORS,
    *MARKERS,
    *ANGLES,
    *FURTHER_COLUMNS,
)
"""What a column can be. `nanosec` is added to a `t` of whole seconds."""

_TIME = re.compile(
    r"(t|ts|time|times|timestamp|time_stamp|stamp|sec|secs|seconds|(.*_)?stamp_secs?|"
    r"(host|ros|recv|wall|unix|log|bag|receive|received|publish|sim|system|epoch|elapsed)_(time|stamp|timestamp))"
    r"(_(s|sec|secs|seconds|ms|us|ns))?"
)
_IMU = {
    "gyro": re.compile(r"(?:(.*)_)?(?:gyro|gyr|gyroscope|angular_velocity|ang_vel|omega|g|w)_?([xyz012])"),
    "acc": re.compile(r"(?:(.*)_)?(?:acc|accel|accelerometer|acceleration|a)_?([xyz012])"),
}
_OWN_IMU = r"(?:((?:.*_)?low_?state)_)?(?:imu(?:_state|_data)?_)?"
"""Only the IMU's attitude is read. One under another name may be a truth, or another estimator's."""
_QUAT = re.compile(rf"{_OWN_IMU}(?:quat|quaternion|orientation)(?:_wxyz)?_([wxyz0-3])")
_ANGLE = re.compile(rf"{_OWN_IMU}(?:(?:rpy|euler)_)?(roll|pitch|yaw|(?:(?<=rpy_)|(?<=euler_))[012])")
_QUANTITIES = {
    **dict.fromkeys(("q", "pos", "position", "positions", "angle", "angles"), "q"),
    **dict.fromkeys(("dq", "qd", "vel", "velocity", "velocities"), "dq"),
    **dict.fromkeys(("tau", "tau_est", "tauest", "torque", "torques", "effort", "efforts"), "tau"),
}
_QUANTITY = "|".join(_QUANTITIES)
_MOTOR = re.compile(rf"(?:(.*)_)?motor(?:_?state)?_(\d+)_({_QUANTITY})")
_NUMBERED = re.compile(rf"(?:(?:joints?|dof|motors?)_)?({_QUANTITY})_(\d+)")
_FOOT = re.compile(r"(?:(.*)_)?(?:foot|feet)_?(?:forces?_)?([0-3])")
_CONTACT = re.compile(r"(?:(?:foot|feet)_)?contacts?(?:_(?:flags?|states?))?_([0-3]|fr|fl|rr|rl)")
_SLICE = re.compile(r"(.*)\[(\d+):(\d+)\]")
_FILLER = {"joint", "joints", "state", "states", "motor", "est", "leg", "lowstate"}
_SERIES = {"topic", "name", "signal", "series", "variable", "field", "key", "path", "channel"}
_LEGS = [leg.lower() for leg in LEGS]


class MissingColumns(InputError):
    pass


def normalise(name: str) -> str:
    """Lower-case words and numbers joined by "_", without a unit in brackets."""
    name = re.sub(r"[(\[][^)\]]*[^\d)\]][^)\]]*[)\]]", "", unicodedata.normalize("NFKC", name).lower())
    return "_".join(re.findall(r"[^\W\d_]+|\d+", name))


@cache
def _declared_names() -> dict[str, str]:
    """The column that each stands for: under its own name, as an array's entry, by its leg, or in the plural."""
    names: dict[str, str] = {}
    for channel in BEYOND_ATTITUDE:
        for k, column in enumerate(channel.columns):
            ends = (channel.parts[k], k, *([_LEGS[k]] if channel.parts == PER_FOOT else []))
            stems = (channel.stem or channel.name, channel.name, f"{channel.name}s")
            names |= {normalise(f"{stem}_{end}"): column for stem in stems for end in ends}
    return names


def joint_aliases(robot: Description) -> dict[str, str]:
    """The target for each way to name a column after one of the robot's joints, such as LF_HAA/position."""
    aliases = {}
    for index, joint in enumerate(robot.joints):
        for name in {normalise(joint.name), normalise(joint.name).removesuffix("_joint")}:
            for word, quantity in _QUANTITIES.items():
                for alias in (f"{name}_{word}", f"{word}_{name}", f"joint_states_{name}_{word}"):
                    aliases[alias] = f"{quantity}_{index}"
    return aliases


def recognise(name: str, aliases: Mapping[str, str] | None = None) -> tuple[str, str] | None:
    """The target that a column's name stands for, and the topic or other prefix before it."""
    name = normalise(name)
    if aliases and name in aliases:
        return aliases[name], ""
    if name in _declared_names():
        return _declared_names()[name], ""
    if _TIME.fullmatch(name):
        return "t", "" if name in ("t", "time") else name
    if match := re.fullmatch(r"(?:(.*)_)?(?:(tick)(?:_ms)?|nanosec|nsecs?)", name):
        return match[2] or "nanosec", match[1] or ""
    if name == "live_1_real":
        return LIVE_COLUMN, ""
    if match := re.fullmatch(r"(?:(.*)_)?sn_0", name):
        return "serial", match[1] or ""
    for channel, pattern in _IMU.items():
        if match := pattern.fullmatch(name):
            prefix = re.sub(r"_?(imu_state|imu)?_?(linear|lin)?$", "", match[1] or "")
            return f"{channel}_{'xyz'['xyz012'.index(match[2]) % 3]}", prefix
    if match := _QUAT.fullmatch(name):
        return QUAT_COLUMNS["wxyz0123".index(match[2]) % 4], match[1] or ""
    if match := _ANGLE.fullmatch(name):
        return ANGLES[int(match[2])] if match[2].isdigit() else match[2], match[1] or ""
    if (match := _MOTOR.fullmatch(name)) and (
        target := f"{_QUANTITIES[match[3]]}_{match[2].lstrip('0') or 0}"
    ) in TARGETS:
        return target, match[1] or ""
    if (match := _NUMBERED.fullmatch(name)) and (
        target := f"{_QUANTITIES[match[1]]}_{match[2].lstrip('0') or 0}"
    ) in TARGETS:
        return target, ""
    if marker := next((marker for marker, pattern in MARKERS.items() if pattern.fullmatch(name)), None):
        return marker, ""
    if match := _CONTACT.fullmatch(name):
        return f"foot_force_{match[1] if match[1].isdigit() else _LEGS.index(match[1])}", "contact"
    if match := _FOOT.fullmatch(name):
        return f"foot_force_{match[2]}", match[1] or ""
    return _named_joint(set(name.replace("knee", "calf").split("_")))


def joint_index(name: str, robot: Description) -> int | None:
    """A joint's place in the plain log, by the robot's own name for it or by Unitree's, after any prefix."""
    name = f"_{normalise(name).removesuffix('_joint')}"
    for index, joint in enumerate(robot.joints):
        if name.endswith(f"_{normalise(joint.name).removesuffix('_joint')}"):
            return index
    known = _named_joint({"q", *name.replace("knee", "calf").split("_")[-2:]})
    return int(known[0][2:]) if known else None


def _named_joint(words: set[str]) -> tuple[str, str] | None:
    """Such as FR_hip_q, q_FR_hip, FR_hip_joint/position or foot_FL."""
    legs, joints = words.intersection(_LEGS), words.intersection(JOINTS)
    if len(legs) != 1:
        return None
    leg, rest = _LEGS.index(min(legs)), words - legs - joints
    if not joints and rest and rest <= {"foot", "force"}:
        return f"foot_force_{leg}", ""
    rest -= _FILLER
    if len(joints) == 1 and len(rest) == 1 and rest <= _QUANTITIES.keys():
        return f"{_QUANTITIES[min(rest)]}_{3 * leg + JOINTS.index(min(joints))}", ""
    return None


def could_be_read(name: str, mapping: Mapping[str, str], aliases: Mapping[str, str]) -> bool:
    """Whether a column, or the first number of an array of that name, stands for anything. Others are never loaded."""
    stems = [normalise(_SLICE.sub(r"\1", source)) for source in mapping.values()]
    return len(name) < 200 and bool(
        recognise(name, aliases)
        or recognise(f"{name}.0")
        or any(f"{a}_".startswith(f"{b}_") for stem in stems for a, b in permutations((stem, normalise(name))))
    )


def count_known(names: list[str], mapping: Mapping[str, str], aliases: Mapping[str, str] | None = None) -> int:
    mapped = {normalise(source) for source in mapping.values()}
    return sum(
        bool(recognise(name, aliases) or recognise(f"{name}.0")) or normalise(name) in mapped
        for name in names
        if len(name) < 200
    )


def match_columns(
    names: list[str], mapping: Mapping[str, str], aliases: Mapping[str, str] | None = None
) -> dict[str, int]:
    """Each target's place in the header. `mapping` names columns outright, and wins."""
    found: dict[str, list[tuple[int, str]]] = defaultdict(list)
    for index, name in enumerate(names):
        if known := recognise(name, aliases):
            found[known[0]].append((index, known[1]))
    columns = {target: _find(names, target, source) for target, source in _spread(mapping).items()}
    # Of several topics, take the one that has the joints, and the fast one before its lf/ copy.
    topic = min(
        (prefix for _, prefix in found.get("q_0", [])), key=lambda p: ("lf" in p.split("_"), len(p)), default=""
    )
    for target, options in found.items():
        options = [option for option in options if option[0] not in columns.values()]
        if target in columns or not options:
            continue
        options = [option for option in options if option[1] != "contact"] or options  # A force says more.
        options.sort(key=lambda option: option[1].startswith("publish"))  # A bag's own clock comes first.
        best = [o for o in options if o[1] == topic] or [o for o in options if not o[1]] or options
        if len(best) > 1 and target not in ("t", *EXTRA_MOTORS, *MARKERS, *QUAT_COLUMNS, *ANGLES):
            candidates = " and ".join(repr(names[index]) for index, _ in best[:2])
            raise InputError(
                f"columns {candidates} could both be {target}; remove one, or choose under [columns] in --config"
            )
        columns[target] = best[0][0]
    _one_attitude(columns, _spread(mapping))
    if "t" not in columns or not re.search(r"(^|_)secs?$", normalise(names[columns["t"]])):
        columns.pop("nanosec", None)
    if not _is_whole(columns) and {"value"} <= (words := set(map(normalise, names))) and words & _SERIES:
        raise InputError(
            "it is in the long form, with one row for each value, as a plot is exported. Give the bag that it came "
            "from, or pivot it so that each row is one sample and each signal a column"
        )
    _require(columns)
    return columns


def _one_attitude(columns: dict[str, int], stated: Mapping[str, str]) -> None:
    """Keep one whole form of it: the one that the user has named, or else the quaternion."""
    for form in ATTITUDES.values():
        if stated.keys() & form and (absent := [name for name in form if name not in columns]):
            raise InputError(f"[columns] gives part of the attitude, but not {', '.join(absent)}")
    whole = [form for form in ATTITUDES.values() if columns.keys() >= set(form)]
    kept = max(whole, key=lambda form: form[0] in stated, default=())
    for name in {*QUAT_COLUMNS, *ANGLES} - set(kept):
        columns.pop(name, None)


def _spread(mapping: Mapping[str, str]) -> dict[str, str]:
    """A channel's name, such as q, maps a whole array, or with name[3:6] a part of one."""
    spread: dict[str, str] = {}
    for target, source in mapping.items():
        inner = ARRAYS.get(target, ())
        first = 0
        if match := _SLICE.fullmatch(source):
            source, first = match[1], int(match[2])
            if int(match[3]) - first != len(inner):
                raise InputError(f"[columns] takes {target} from {match[0]!r}, but it has {len(inner) or 1} numbers")
        spread |= {name: f"{source}.{first + k}" for k, name in enumerate(inner)} or {target: source}
    return spread


def _find(names: list[str], target: str, source: str) -> int:
    if target not in TARGETS:
        raise InputError(f"[columns] has an unknown key {target!r}; the keys are the plain log's columns, rpy and tick")
    for spelled, wanted in ((names, source), ([normalise(name) for name in names], normalise(source))):
        if wanted in spelled:
            return spelled.index(wanted)
    raise InputError(f"[columns] takes {target} from {source!r}, but the file has no such column")


def _is_whole(columns: Mapping[str, int]) -> bool:
    return "gyro_x" in columns and "q_0" in columns


def _require(columns: Mapping[str, int]) -> None:
    absent = {channel: [n for n in COLUMNS[span] if n not in columns] for channel, span in CHANNELS.items()}
    missing = [] if "t" in columns or "tick" in columns else ["t"]
    needed = ("q",) if "quat_w" in columns or "roll" in columns else ("gyro", "acc", "q")
    for channel, names in absent.items():
        whole = len(names) == len(COLUMNS[CHANNELS[channel]])
        if names and (channel in needed or (channel != "foot_force" and not whole)):
            missing += [f"{names[0]} to {names[-1]}"] if whole else names
    for further in BEYOND_ATTITUDE:
        if columns.keys() & further.columns:
            missing += [name for name in further.columns if name not in columns]
    if not missing and absent["tau"] and absent["foot_force"]:
        missing = ["tau_0 to tau_11, or else foot_force_0 to foot_force_3, to tell contact from"]
    if missing:
        raise MissingColumns(
            f"missing columns: {', '.join(missing)}. If they have other names, map them under [columns] in --config"
        )
