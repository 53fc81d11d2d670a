"""Our own robot file: a whole description, or a few changes to a named robot."""

import math
from dataclasses import MISSING, asdict, fields, replace
from pathlib import Path
from typing import Any

from estimator.errors import InputError, check_choice
from estimator.io.text import read_toml
from estimator.robot import go2
from estimator.robot.builtin import GO2, GO2_LONG_CALVES, GO2_REAL, NAMED
from estimator.robot.description import RIGID_JOINTS, Description, Joint, Leg

FORMAT = 3
"""Format 2 has no key after `joint_compliance`, and format 1 lacks that too."""


def to_toml(robot: Description) -> str:
    """The whole description, as the text of a robot file."""
    content = {key: value for key, value in asdict(robot).items() if value is not None}
    legs = dict(zip(go2.LEGS, content.pop("legs"), strict=True))
    return _dumps({"format": FORMAT, **content, "legs": legs})


def is_as_written(path: Path) -> bool:
    """By `to_toml`, in any format. Nobody writes a file by hand exactly so."""
    document = read_toml(path)
    is_same = _dumps(document).encode().lower() == path.read_bytes().replace(b"\r\n", b"\n").lower()
    return is_same and document.get("name") == path.stem and "format" in document


def from_toml(document: dict[str, Any], name: str) -> Description:
    if (version := document.pop("format", 1)) not in (1, 2, FORMAT):
        raise InputError(f"this release reads robots of formats 1 to {FORMAT}, not {version!r}")
    feet = {key: _value(key, document.pop(key), 0.0) for key in ("calf_length", "foot_radius") if key in document}
    known: dict[str, Any] = {}
    if "like" in document:
        check_choice("robot", like := str(document.pop("like")).strip().lower(), NAMED)
        own_legs = feet or "legs" in document or "joint_compliance" in document
        known = vars(GO2_LONG_CALVES if like == GO2_REAL.name and own_legs else NAMED[like])
    elif "legs" not in document:
        raise InputError('a robot file has [legs.FR] to [legs.RL], or like = "go2"; settings go to --config')
    known = {**known, "name": name}
    if "legs" in document:
        legs = {key.upper(): leg for key, leg in _table("legs", document.pop("legs")).items()}
        if sorted(legs) != sorted(go2.LEGS):
            raise InputError(f"the legs must be {', '.join(go2.LEGS)}, not {', '.join(legs)}")
        known["legs"] = tuple(_leg(f"legs.{key}", legs[key]) for key in go2.LEGS)
    robot = _build(Description, "the robot", document, known)
    stretch = feet["calf_length"] / robot.calf_length if "calf_length" in feet else 1.0
    robot = robot.with_feet(stretch, feet.get("foot_radius"))
    if version == 1 and robot.joint_compliance is None and _was_fitted(robot):
        note = f"its feet make up for bending joints, so the joints are kept rigid; format = {FORMAT} learns them"
        return replace(robot, joint_compliance=RIGID_JOINTS, notes=(*robot.notes, note))
    return robot


def _was_fitted(robot: Description) -> bool:
    """Feet that are not the GO2's published ones, or on another robot a radius that no drawing would give."""
    if robot.resembles(GO2):
        return abs(robot.foot_radius - GO2.foot_radius) > 1e-6 or abs(robot.calf_length - GO2.calf_length) > 1e-3
    return abs(math.remainder(robot.foot_radius, 5e-4)) > 1e-6 and round(robot.foot_radius, 5) == round(
        robot.foot_radius, 12
    )


def _leg(where: str, table: Any) -> Leg:
    table = _table(where, table)
    joints = {key: _build(Joint, f"{where}.{key}", table.pop(key), {}) for key in go2.JOINTS if key in table}
    return _build(Leg, where, table, joints)


def _table(where: str, value: Any) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"{where} must be a table, not {value!r}")
    return value


def _build(cls: Any, where: str, table: Any, known: dict[str, Any]) -> Any:
    kinds = {field.name: field for field in fields(cls)}
    values = dict(known)
    for key, value in _table(where, table).items():
        if key not in kinds:
            raise InputError(f"{where} has an unknown key {key!r}; the keys are {', '.join(kinds)}")
        example = "" if key == "name" else ("",) if key == "notes" else 0.0 if kinds[key].type is float else (0.0,)
        values[key] = _value(f"{key} of {where}", value, example)
        if key in ("axis", "imu_quat_wxyz") and 0.9 < (size := math.hypot(*values[key])) < 1.1 and abs(size - 1) > 1e-9:
            values[key] = tuple(part / size for part in values[key])  # Typed with few digits.
    if missing := [key for key, field in kinds.items() if key not in values and field.default is MISSING]:
        raise InputError(f"{where} lacks {', '.join(missing)}")
    return cls(**values)


def _value(what: str, value: Any, example: Any) -> Any:
    """`value` as the same kind of thing as `example`."""
    if isinstance(example, tuple) and isinstance(value, list):
        return tuple(_value(what, item, example[0]) for item in value)
    if isinstance(example, str) and isinstance(value, str):
        return value
    if isinstance(example, float) and isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    kind = {tuple: "a list", str: "text", float: "a number"}[type(example)]
    raise InputError(f"the {what} must be {kind}, not {value!r}")


def _dumps(document: dict[str, Any]) -> str:
    import tomli_w

    return tomli_w.dumps(document)
