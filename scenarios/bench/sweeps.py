"""Walks under changed conditions: a grid of the user's, and the ladders of the `transfer` suite."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import scenarios
from estimator.scoring.contenders import Contender
from scenarios.bench.jobs import Job
from scenarios.conditions import as_flags, shown, under
from sim import RIGID
from sim.motors.kinds import USUAL_LATENCY
from sim.sensors.profiles import with_wear

BODY = {
    "latency": (float(USUAL_LATENCY), 0.02, 0.04, 0.06, 0.08),
    "motor_strength": (1.0, 0.8, 0.6, 0.4),
    "payload": (0.0, 4.0, 8.0, 12.0, 16.0),
    "push": (0.0, 100.0, 200.0, 300.0, 400.0),
    "friction": (0.9, 0.4, 0.2, 0.1, 0.05),
    "joint_stiffness": (RIGID, 400.0, 200.0, 100.0),
    "wear": (0.0, 1.0, 3.0, 5.0),
}
"""Each begins with what `flat_ground` has."""
TOGETHER = ("latency", "payload")
BODY_TIME, GROUND_TIME = 20.0, 14.0
"""s. The first holds a turn, a sidestep and a push from each side. The second reaches the top of the stairs."""
GROUNDS = (
    ("slippery_floor", "friction", (0.2, 0.1, 0.05), BODY_TIME),
    ("stairs", "stairs", (0.03, 0.06, 0.09, 0.12, 0.15), GROUND_TIME),
    ("slope", "slope", (5.0, 10.0, 15.0, 20.0), GROUND_TIME),
    ("rough_ground", "bumps", (0.04, 0.08, 0.12, 0.16), GROUND_TIME),
)
TRANSFER_SEEDS = 5


def changed(job: Job, values: Mapping[str, Any]) -> Job:
    """Under these conditions, which its case then names."""
    return replace(
        job,
        case=", ".join([job.case, *(f"{name.replace('_', ' ')} {shown(value)}" for name, value in values.items())]),
        scenario=under(job.scenario, values),
        profile=with_wear(job.sensors, values["wear"]) if "wear" in values else job.profile,
        grid=tuple((dict(job.grid) | dict(values)).items()),
        rates_controller=True,
        command=job.command + as_flags(values),
    )


def grid(job: Job, axes: Mapping[str, Sequence[Any]]) -> list[Job]:
    """Every combination. An axis without values is left as it is."""
    given = {name: values for name, values in axes.items() if values}
    return [changed(job, dict(zip(given, each, strict=True))) for each in itertools.product(*given.values())]


def ladders(entries: tuple[tuple[str, Contender], ...]) -> list[Job]:
    """One condition at a time, and two together."""

    def walk(name: str, duration: float) -> Job:
        return Job("transfer", name, scenarios.load(name), entries, duration=duration, command=(f"scenarios.{name}",))

    usual = replace(walk("flat_ground", BODY_TIME), grid=tuple((name, values[0]) for name, values in BODY.items()))
    jobs = [changed(usual, {})]
    for names in (*((name,) for name in BODY), TOGETHER):
        jobs += grid(usual, {name: BODY[name][1:] for name in names})
    for scenario, name, values, duration in GROUNDS:
        jobs += grid(walk(scenario, duration), {name: values})
    return jobs
