"""From the flags to the jobs, and what can be said of those before they run."""

import argparse
import itertools
from collections.abc import Sequence
from dataclasses import replace
from math import inf

from controllers.deployed.folder import PolicyFolder
from scenarios.bench.flags import seeds_of
from scenarios.bench.jobs import Gait, Job, label_of
from scenarios.bench.own_parts import chosen_scenarios
from scenarios.bench.suites import SUITE_FLAGS, SUITES, Choice
from scenarios.bench.sweeps import TRANSFER_SEEDS
from scenarios.conditions import CONDITIONS
from sim.catalogue import NAMES
from sim.loop.world import check_start

SEEDS = 10


def choice_of(args: argparse.Namespace) -> Choice:
    """By the flags of `add_walk_flags`."""
    chosen, conditions = chosen_scenarios(args.scenarios), {name: getattr(args, name) for name in CONDITIONS}
    return Choice(
        list(chosen.values()),
        args.sensors,
        friction=conditions.pop("friction"),
        stiffness=conditions.pop("stiffness"),
        conditions=conditions,
        files={scenario.name: text for text, scenario in chosen.items() if text not in NAMES},
    )


def jobs_of(
    suite: str, choice: Choice, gaits: Sequence[Gait], args: argparse.Namespace, seeds: int = SEEDS
) -> list[Job]:
    """For each gait and seed. Where there are several gaits, each case begins with its own."""
    jobs, flags = [], SUITE_FLAGS[suite]
    for gait in gaits if gaits and "controller" in flags else [None]:
        for job in SUITES[suite](replace(choice, controller=gait)):
            job = replace(job, duration=args.duration or job.duration)
            if gait:
                case = f"{label_of(gait)}, {job.case}" if len(gaits) > 1 and suite != "ice" else job.case
                job = replace(job, case=case, controller=gait, rates_controller=True)
            if args.feedback == "truth" and "feedback" in flags:
                job = replace(job, feedback=None)
            jobs += job.seeded(seeds_of(args, TRANSFER_SEEDS if suite == "transfer" else seeds))
    return list(dict.fromkeys(jobs))


def check_starts(jobs: Sequence[Job]) -> None:
    for scenario in {job.scenario.terrain: job.scenario for job in jobs}.values():
        check_start(scenario)


def beyond_training(jobs: Sequence[Job]) -> list[str]:
    """A warning for each policy that a route asks for more than it was trained on."""
    texts = []
    for gait, route, duration in dict.fromkeys((job.controller, job.scenario.route, job.duration) for job in jobs):
        if isinstance(gait, PolicyFolder):
            starts = itertools.accumulate((move.duration for move in route), initial=0.0)
            texts += gait.warnings_for(
                [m.command for m, t in zip(route, starts, strict=False) if t < (duration or inf)]
            )
    return list(dict.fromkeys(texts))
