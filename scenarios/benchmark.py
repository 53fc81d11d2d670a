"""Run every filter and model on the same simulated walks, and tabulate their errors."""

import argparse
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

from controllers.deployed.folder import PolicyFolder
from estimator import Estimator, InputError
from estimator.commands import common
from estimator.custom.spec import Spec
from estimator.errors import check_choice
from estimator.report.folder import claim, saving
from estimator.scoring import peer
from estimator.toolkit.thread_pool import local_cores
from scenarios.bench.choosing import SEEDS, beyond_training, check_starts, choice_of, jobs_of
from scenarios.bench.flags import make_parser, seeds_of
from scenarios.bench.fusion import fusion_rows, kind_rows
from scenarios.bench.jobs import Job, Result, failed_result
from scenarios.bench.own_parts import chosen_controllers, own_estimators
from scenarios.bench.publish import AXES, FILES, publish
from scenarios.bench.recordings import find_recordings, score_recordings
from scenarios.bench.runner import run_all, saved_results
from scenarios.bench.suites import ABLATED, ON_REQUEST, SUITE_FLAGS, SUITES, Choice
from scenarios.conditions import CONDITIONS, flag
from sim import simulate


def main(argv: list[str] | None = None) -> None:
    """Exits with 1 if any walk failed."""
    with common.clear_errors():
        args = make_parser(__doc__).parse_args(argv)
        suites, choice, gaits = _suites(args), choice_of(args), chosen_controllers(args.controller)
        own, has_folder = own_estimators(args.estimator or ()), any(isinstance(g, PolicyFolder) for g in gaits)
        choice = replace(choice, filters=args.filters, models=args.models, beta=args.beta, own=own)
        choice = replace(choice, is_about_gaits=has_folder or len(gaits) > 1 or any(choice.conditions.values()))
        if peer.NAME in args.filters and not peer.available():
            raise InputError("GTSAM is not installed: install the gtsam extra, or pip install gtsam")
        jobs = [job for suite in suites for job in jobs_of(suite, choice, gaits, args)]
        jobs, seeds = list(dict.fromkeys(jobs)), seeds_of(args, SEEDS)
        check_starts(jobs)
        _warn_of_unused(args, suites)
        claim(args.out, "benchmark", [*FILES, *(f"error_against_{axis}.png" for axis in AXES)])
        outside = _outside(args, choice)
        fused = _fused(args, seeds) if "fusion" in (args.suite or ()) else []
        if jobs and not args.scheduler:
            simulate(jobs[0].scenario, duration=0.1)  # Compile once here, and not in every worker.
        runs, workers = args.out / "runs", args.workers or local_cores()
        reused = _about_reuse(jobs, runs, args.reuse)
        results, failures = run_all(jobs, runs, workers, args.scheduler, reuse_own=args.reuse)
        problems = [f"{_title(job)}, failed: {reason}" for job, reason in failures.items()]
        problems += _report_faults(results, outside)
        notes = problems + reused + beyond_training(jobs) + peer.absence_notes()
        if jobs or outside:
            every = {job: results.get(job) or failed_result(job, failures[job]) for job in jobs}
            with saving(args.out, "benchmark") as new:
                text = publish(new, every, notes, outside, fused)
            print(f"{text}\nSaved to {args.out}; open {args.out / 'report.html'}")
        common.warn(*notes)
        if problems:
            sys.exit(1)


def _title(job: Job) -> str:
    parts = (job.controller, *(contender.spec for _, contender in job.entries))
    own = dict.fromkeys(part.label for part in parts if isinstance(part, Spec | PolicyFolder))
    return f"{job.case}, seed {job.seed}, in {job.suite} with {', '.join([f'{job.sensors} sensors', *own])}"


def _about_reuse(jobs: list[Job], runs: Path, reuse: bool) -> list[str]:
    """A warning, if saved walks with a user's code are used. If they are not, that is only a note."""
    count = len(saved_results([job for job in jobs if job.has_own_code], runs, reuse_own=True))
    if count and reuse:
        return [f"{count} walks with your own code were reused, as --reuse asks; what that code reads was not checked"]
    if count:
        common.note(f"{count} saved walks have your own code, and are run again; --reuse would take them as they are")
    return []


def _warn_of_unused(args: argparse.Namespace, suites: list[str]) -> None:
    used = set[str]().union(*(SUITE_FLAGS[suite] for suite in suites))
    if args.recordings:
        used |= {"estimator"} if args.ablate else {"estimator", "filters", "models"}
    unused = sorted(set[str]().union(*SUITE_FLAGS.values()) - used)
    if not suites:
        unused += ["seeds", "first_seed", "duration", "workers", "scheduler"]
    common.warn_unused(args, unused, f"it has no effect on {', '.join(suites) or 'recordings'}")
    if suites and args.scheduler:
        common.warn_unused(args, ["workers"], "the cluster has its own")
    if "models" in used and args.filters == [peer.NAME]:
        common.warn_unused(args, ["models"], "GTSAM has neither")
    if args.filters and not any("beta" in name for name in args.filters):
        if "beta" in suites:
            common.warn("--filters has no β filter, so the beta suite runs dual-beta-kf")
        elif "sweep" in suites:
            common.warn_unused(args, ["beta"], "none of --filters has a β")


def _report_faults(results: dict[Job, Result], outside: list[dict[str, Any]]) -> list[str]:
    """A note for each failure of a user's part. Each place in their code shows its traceback once."""
    faults = [(f"{job.case}, seed {job.seed}", *fault) for job, each in results.items() for fault in each["faults"]]
    faults += [(row["recording"], row["error"], row.pop("traceback")) for row in outside if "traceback" in row]
    places = {traceback.rstrip().rpartition("\n")[0]: traceback for _, _, traceback in reversed(faults)}
    print(*places.values(), sep="", end="", file=sys.stderr)
    return [f"{where}, failed: {message}" for where, message, _ in faults]


def _outside(args: argparse.Namespace, choice: Choice) -> list[dict[str, Any]]:
    recordings = [recording for folder in args.recordings for recording in find_recordings(folder)]
    if not recordings and (args.calibrate_on or args.ablate or args.robot):
        raise InputError("--calibrate-on, --ablate and --robot are for --recordings")
    if args.calibrate_on:
        check_choice("recording", args.calibrate_on, [recording.name for recording in recordings])
    entries = ABLATED + choice.own_entries if args.ablate else choice.entries()
    return score_recordings(recordings, entries, common.stated_robot(args), args.calibrate_on)


def _fused(args: argparse.Namespace, seeds: range) -> list[dict[str, Any]]:
    rows = []
    for recording in (recording for folder in args.recordings for recording in find_recordings(folder)):
        log, truth = recording.read()
        trajectory = Estimator(robot=recording.robot_for(common.stated_robot(args))).run(log)
        rows += [row for seed in seeds for each in (fusion_rows, kind_rows) for row in each(trajectory, truth, seed)]
    return rows


def _suites(args: argparse.Namespace) -> list[str]:
    swept = [name for name in CONDITIONS if getattr(args, name)]
    if args.suite:
        for name in swept:
            if not any(name in SUITE_FLAGS[suite] for suite in args.suite):
                raise InputError(f"{flag(name)} is a grid for --suite sweep{' or ice' if name == 'friction' else ''}")
        return args.suite
    if args.recordings:
        return []
    if swept or args.beta:
        return ["sweep"]
    return (
        ["comparison"]
        if args.scenarios or args.filters or args.models or args.estimator or args.controller or args.feedback
        else [suite for suite in SUITES if suite not in ON_REQUEST]
    )


if __name__ == "__main__":
    main()
