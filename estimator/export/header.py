"""The C header, written from the records that the filter itself is compiled against."""

import ast
import inspect
import re
import textwrap
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from estimator.core import status
from estimator.core.kernels import SNAPSHOT, Snapshot
from estimator.core.memory import MEMORY
from estimator.core.output import OUTPUT, Output
from estimator.core.rezero import rezero
from estimator.live.clock import Clock, clock_reset, clock_time
from estimator.sample import reading
from estimator.sample.channels import FURTHER, PLAIN, Channel, Sample
from estimator.state import State
from estimator.toolkit.records import dtype_of, offset_of

C_TYPES = {"f8": "double", "f4": "float", "u1": "uint8_t", "i8": "int64_t"}
C_TYPES |= {"b1": "bool", "i2": "int16_t", "i4": "int32_t", "u4": "uint32_t"}
NOTES = {
    "contact": "1 for each foot that is on the ground.",
    "status": "The reasons not to trust this state: the bits below.",
    "covariance": "Of the position, velocity, attitude, gyro bias and accelerometer bias, in their units.",
}
"""The other fields are described as in Python."""
ASCII = str.maketrans({"·": " ", "²": "^2", "×": "x", "°": "deg ", "µ": "u"})
TEMPLATE = """/* Proprioceptive state estimation for a quadruped. C99 and C++.
 *
 * Written by `python -m estimator export`. Do not edit it.
 * {about}
 *
 * Link go2_estimator.o and libm. The code allocates nothing and has no global state, so
 * any number of filters can run on any threads, each filter on one thread at a time.
 */
#ifndef GO2_ESTIMATOR_H
#define GO2_ESTIMATOR_H

#include <stddef.h>
#include <stdint.h>

#define GO2_EXPORT_FORMAT {format}

/* The names carry a digest of this export, so that another export's object does not link. */
#define go2_reset go2_reset_{digest}
{renames}

/* All of a filter's memory. It holds no pointer, so a copy is a filter too. */
typedef struct go2_estimator {{
    double memory[{doubles}];
}} go2_estimator;

/* Turns the robot's tick into the samples' time. */
typedef struct go2_clock {{
    double memory[{clock_doubles}];
}} go2_clock;

/* One reading. NAN stands for what was not measured. */
typedef struct go2_sample {{
{sample}
}} go2_sample;

/* The estimate of the base. The world frame starts at the base's first pose, with z up. */
typedef struct go2_state {{
{state}
}} go2_state;

/* The bits of go2_state.status. A state with none of them is trusted. */
enum {{
{status}
}};

/* These do not compile if the compiler lays the structs out in another way. */
{checks}

#ifdef __cplusplus
extern "C" {{
#endif

/* Forget every sample. Call it once before the first step. */
void go2_reset(go2_estimator *filter);

/* Take in one sample. Unusable values are left out, and the status says so. */
void go2_step(go2_estimator *filter, const go2_sample *sample, go2_state *state);

{further_steps}

/* Make the base's present position the origin, and its heading x. All that was learnt stays. */
void go2_rezero(go2_estimator *filter);

/* Forget every tick. Call it once before the first message. */
void go2_clock_reset(go2_clock *clock);

/* The time for a message's sample, in s. It follows LowState's tick, and so sees through messages that come in bursts.
 * Where the tick repeats, wraps, restarts or stays 0, it still advances. NAN means: leave this message out.
 * `arrived` is this computer's time in s, and `sent` the sender's stamp, or else `arrived` again. */
double go2_clock_time(go2_clock *clock, int64_t tick, double sent, double arrived);

#ifdef __cplusplus
}}
#endif

#endif
"""
FORMAT = 1
STEPS = {"go2_step": (), **{f"go2_step_with_{c.c_step or c.name}": FURTHER[: k + 1] for k, c in enumerate(FURTHER)}}
"""Each step, and the channels that it takes beside the sample."""
FUNCTIONS: dict[str, Callable[..., Any]] = {
    "go2_rezero": rezero,
    "go2_clock_reset": clock_reset,
    "go2_clock_time": clock_time,
}
"""Those that the header declares, besides the reset and the steps."""


def header(digest: str, about: str) -> str:
    fields = {name: (OUTPUT[name], offset_of(Output, name)) for name in OUTPUT.names or ()}
    fields["covariance"] = (SNAPSHOT["covariance"], offset_of(Snapshot, "covariance"))
    state = [
        _comment(NOTES.get(name) or getattr(State, name).__doc__) + declaration(name, kind)
        for name, (kind, _) in fields.items()
    ]
    about_field = _docstrings(Sample)
    sample = [f"{_comment(about_field['t'])}double t;"]
    sample += [f"{_comment(about_field[channel.name])}{_array(channel)};" for channel in PLAIN]
    steps = [_step(name, further, about_field[further[-1].name]) for name, further in STEPS.items() if further]
    bits = [f"{_comment(note)}GO2_{name} = {getattr(status, name)}" for name, note in _docstrings(status).items()]
    sizes = {
        "sample_size": f"sizeof(go2_sample) == {8 * reading.WIDTH}",
        "state_size": f"sizeof(go2_state) == {SNAPSHOT.itemsize}",
        **{name: f"offsetof(go2_state, {name}) == {offset}" for name, (_, offset) in fields.items()},
    }
    return TEMPLATE.format(
        about="".join(c if c.isascii() and (c.isalnum() or c in " ,.:-_") else "_" for c in about),
        format=FORMAT,
        digest=digest,
        renames="\n".join(f"#define {name} {name}_{digest}" for name in (*STEPS, *FUNCTIONS)),
        further_steps="\n\n".join(steps),
        doubles=MEMORY.itemsize // 8,
        clock_doubles=dtype_of(Clock).itemsize // 8,
        sample="\n".join(sample),
        state="\n".join(state),
        status=",\n".join(bits),
        checks="\n".join(f"typedef char go2_check_{name}[{test} ? 1 : -1];" for name, test in sizes.items()),
    )


def declaration(name: str, kind: np.dtype) -> str:
    """Of a number, or an array of them."""
    return f"{C_TYPES[kind.base.str[1:]]} {name}{''.join(f'[{n}]' for n in kind.shape)};"


def _array(channel: Channel) -> str:
    return f"double {channel.name}[{len(channel.parts)}]"


def _step(name: str, further: tuple[Channel, ...], about: str) -> str:
    text = f"The same, with {further[-1].name}. {_without_shape(about)} An array may be NULL."
    text += " A value out of range sets GO2_BAD_SAMPLE." if further[-1].bounds else ""
    arrays = "".join(f"    const {_array(channel)},\n" for channel in further)
    parameters = f"    go2_estimator *filter,\n    const go2_sample *sample,\n{arrays}    go2_state *state"
    return f"{_comment(text, '')}void {name}(\n{parameters});"


def _without_shape(text: str) -> str:
    return re.sub(r"^\([\d, ]+\),? ", "", " ".join(text.split()))


def _comment(text: str, indent: str = "    ") -> str:
    lines = textwrap.wrap(_without_shape(text).translate(ASCII), 90)
    return f"{indent}/* " + f"\n{indent} * ".join(lines) + f" */\n{indent}"


def _docstrings(owner: Any) -> dict[str, str]:
    """The text under each constant of a module, or each field of a class."""
    tree: Any = ast.parse(inspect.getsource(owner))
    notes = {}
    for field, text in pairwise(tree.body[0].body if isinstance(owner, type) else tree.body):
        if isinstance(field, ast.Assign | ast.AnnAssign) and isinstance(text, ast.Expr):
            target = field.targets[0] if isinstance(field, ast.Assign) else field.target
            notes[ast.unparse(target)] = ast.literal_eval(text.value)
    return notes
