"""What `go2_node` takes from Python's node: the functions that both run, their records, and the constants."""

import json
from collections.abc import Callable, Sequence
from dataclasses import asdict
from typing import Any, get_type_hints

from estimator.core.kernels import Snapshot
from estimator.export.header import declaration
from estimator.live import conflicts, graph, lowstate, messages, motion, network, outputs, schedule, sport_state
from estimator.live.arrivals import sample_time
from estimator.robot import Description
from estimator.state import Status
from estimator.toolkit.c_functions import signature_of
from estimator.toolkit.records import Record, dtype_of

_SHARED: list[Callable[..., Any]] = [
    sample_time,
    schedule.is_due,
    motion.write_motion,
    sport_state.write_sport_state,
    sport_state.floor_lift,
    sport_state.topic_is_free,
]
FUNCTIONS = {f"go2_live_{function.__name__}": function for function in _SHARED}
_CONSTANTS = {
    schedule: ("FRESH", "SILENCE", "PATIENCE", "REPORT_PERIOD"),
    motion: ("GYRO_VARIANCE", "ACC_VARIANCE"),
    network: ("LOW_STATE_TOPIC", "DEPTH", "MAX_DOMAIN"),
    messages: ("OK", "WARN", "STALE", "DEAD_JOINT"),
    graph: ("NODE", "LONG_IDS"),
}
_TYPES = {float: "double", int: "int64_t", bool: "bool", type(None): "void"}
_LIBRARY_TYPES: dict[type, str] = {Snapshot: "const go2_state", sport_state.Readings: "const go2_sample"}
TEMPLATE = """// What go2_node shares with `python -m estimator live`. The comments are in Python's estimator/live.
// Written by `python -m estimator export`. Do not edit it. Its names may change with any release.
#pragma once

#include <string>

#include "go2_estimator.h"

namespace live {{

{constants}

// The flags' defaults.
struct Outputs {{
{outputs}
}};

{structs}

// These are in go2_estimator.o.
{functions}

}}  // namespace live
"""


def node_header(digest: str, robot: Description) -> str:
    layout = lowstate.layout()
    constants = {name: getattr(module, name) for module, names in _CONSTANTS.items() for name in names} | {
        "CONFLICT_DEPTH": conflicts.DEPTH,
        "CONFLICT_MEMORY": conflicts.MEMORY,
        "UNITREE_TOPICS": outputs.UNITREE_TOPICS.pattern,
        "SPORT_TOPICS": outputs.SPORT_TOPICS.pattern,
        "ROBOT": robot.name,
        "JOINTS": [joint.name for joint in robot.joints],
        "REASONS": [str(Status(1 << bit).name).lower() for bit in range(8)],
        "LOW_STATE_SIZE": layout.size,
        "READINGS_AT": (4 * layout.floats).tolist(),
        "FORCES_AT": layout.forces,
        "ATTITUDE_AT": lowstate.attitude_place(),
        "TICK_AT": layout.tick,
    }
    defaults = {name: value for name, value in asdict(outputs.Outputs()).items() if value is not None}
    used = [kind for function in _SHARED for kind in signature_of(function)[1].values()]
    return TEMPLATE.format(
        constants="\n".join(_constant(name, value) for name, value in constants.items()),
        outputs="\n".join(_default(name, value) for name, value in defaults.items()),
        structs="\n\n".join(_struct(kind) for kind in _records_in(used)),
        functions="\n".join(_prototype(function, f"{name}_{digest}") for name, function in FUNCTIONS.items()),
    )


def _literal(value: Any) -> str:
    """Of a text, only what is plainly harmless is spelt out: a robot's names come from a user's file."""
    if isinstance(value, list | tuple):
        return "{" + ", ".join(map(_literal, value)) + "}"
    if isinstance(value, str):
        plain = (chr(b) if 32 <= b < 127 and chr(b) not in '"\\?' else f"\\{b:03o}" for b in value.encode())
        return f'"{"".join(plain)}"'
    return json.dumps(value)


def _constant(name: str, value: Any) -> str:
    item, brackets = (value[0], "[]") if isinstance(value, list | tuple) else (value, "")
    kind = "const char *" if isinstance(item, str) else "double " if isinstance(item, float) else "unsigned "
    return f"constexpr {kind}{name}{brackets} = {_literal(value)};"


def _default(name: str, value: Any) -> str:
    return f"    {_TYPES.get(type(value), 'std::string')} {name} = {_literal(value)};"


def _is_record(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, Record)


def _records_in(kinds: Sequence[Any]) -> list[type]:
    """Each after those that it holds."""
    found = list[type]()
    for kind in kinds:
        if _is_record(kind) and kind not in _LIBRARY_TYPES:
            found += [*_records_in(list(get_type_hints(kind).values())), kind]
    return list(dict.fromkeys(found))


def _struct(record: type) -> str:
    dtype, name = dtype_of(record), record.__name__
    fields = [
        f"    {kind.__name__} {field};" if _is_record(kind) else f"    {declaration(field, dtype[field])}"
        for field, kind in get_type_hints(record).items()
    ]
    check = f'static_assert(sizeof({name}) == {dtype.itemsize}, "the compiler lays {name} out in another way");'
    return "\n".join([f"struct {name} {{", *fields, "};", check])


def _prototype(function: Callable[..., Any], symbol: str) -> str:
    result, parameters = signature_of(function)
    arguments = [
        f"{_TYPES[kind]} {name}" if kind in _TYPES else f"{_LIBRARY_TYPES.get(kind, kind.__name__)} &{name}"
        for name, kind in parameters.items()
    ]
    return f'{_TYPES[result]} {function.__name__}({", ".join(arguments)})\n    __asm__("{symbol}");'
