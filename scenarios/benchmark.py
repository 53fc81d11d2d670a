"""Run every filter and model on the same simulated walks, and tabulate their errors."""

import argparse
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import scenarios
from estimator import FILTERS, MODELS, Estimator, InputError
from estimator.commands import common
from estimator.custom.spec import Spec
from estimator.errors import check_choice
from estimator.report.folder import claim, saving
from estimator.scoring import peer
from scenarios.bench.fusion import fusion_rows, kind_rows
from scenarios.bench.jobs import Job, Result, failed_result
from scenarios.bench.own_parts import chosen_controller, chosen_scenarios, own_estimators
from scenarios.bench.publish import AXES, FILES, publish
from scenarios.bench.recordings import find_recordings, score_recordings
from scenarios.bench.runner import local_cores, run_all, saved_results
from scenarios.bench.suites import ABLATED, SUITE_FLAGS, SUITES, Choice
from scenarios.flags import stiffness
from sim import simulate
from sim.loop.robot import FEEDBACK
from sim.loop.run import MAX_DURATION
from sim.sensors.profiles import PROFILES


def _parser() -> argparse.ArgumentParser:
    parser = common.Parser(prog="python -m scenarios.benchmark", description=__doc__)
    parser.add_argument(
        "--suite",
        nargs="+",
        choices=list(SUITES),
        metavar="NAME",
        help=f"the experiments to run: {', '.join(SUITES)} (default: all but sweep and alarms; sweep, if a grid is "
        "given; comparison, if filters or scenarios are)",
    )
    parser.add_argument(
        "--seeds",
        type=common.number(int, 1, 10_000),
        metavar="N",
        help="how many random walks of each kind (default: 10)",
    )
    parser.add_argument(
        "--first-seed", type=common.number(int, 0), metavar="N", help="the first walk's seed (default: 0)"
    )
    parser.add_argument(
        "--duration",
        type=common.number(float, 0.1, MAX_DURATION),
        metavar="S",
        help="the length of each walk (default: its route, once)",
    )
    parser.add_argument(
        "--scenarios",
        nargs="+",
        default=[],
        metavar="NAME|FILE.py",
        help=f"{', '.join(scenarios.NAMES)}, or a file that defines SCENARIO",
    )
    common.add_estimator_flag(parser, many=True)
    parser.add_argument(
        "--controller",
        metavar="trot|policy|march|SPEC",
        help="the gait that walks; adds a table of its falls and of how it follows commands",
    )
    parser.add_argument(
        "--feedback",
        choices=FEEDBACK,
        help="the state that the controller is given (default: the default filter's estimate)",
    )
    parser.add_argument(
        "--sensors",
        nargs="+",
        choices=list(PROFILES),
        default=[],
        help="go2 has a real robot's noise and biases, and ideal only light noise (default: both)",
    )
    parser.add_argument(
        "--filters",
        nargs="+",
        choices=[*FILTERS, peer.NAME],
        default=[],
        metavar="F",
        help=f"any of {', '.join(FILTERS)} and {peer.NAME} (default: all)",
    )
    parser.add_argument(
        "--models",
        nargs="+",
        choices=MODELS,
        default=[],
        help="the paper's model of feet and legs, or our refined one (default: both)",
    )
    parser.add_argument(
        "--friction",
        nargs="+",
        type=common.number(),
        default=[],
        metavar="MU",
        help="a grid of friction coefficients for the ice",
    )
    parser.add_argument(
        "--stiffness",
        nargs="+",
        type=stiffness,
        default=[],
        metavar="N/M",
        help="a grid of stiffnesses for the calves; each may be rigid",
    )
    parser.add_argument(
        "--beta",
        nargs="+",
        type=common.number(float, 0, 1),
        default=[],
        help="a grid of β; a larger one weighs down a slipping foot sooner",
    )
    parser.add_argument(
        "--recordings",
        type=Path,
        nargs="+",
        default=[],
        metavar="DIR",
        help="also score real logs: DIR holds a folder for each, with a log.* and a truth.*; without --suite, only "
        "these run",
    )
    parser.add_argument(
        "--calibrate-on",
        default="",
        metavar="NAME",
        help="also score the recordings after calibrating on the one in this folder",
    )
    parser.add_argument(
        "--ablate",
        action="store_true",
        help="on recordings, run the default filter with each refinement switched off in turn",
    )
    common.add_robot_flag(parser)
    parser.add_argument(
        "--workers",
        type=common.number(int, 1, 1024),
        metavar="N",
        help="how many walks run at once (default: one on each core)",
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on the Dask cluster at this address")
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("out/benchmark"),
        metavar="DIR",
        help="the folder for the results; the same command resumes from it (default: out/benchmark)",
    )
    parser.add_argument(
        "--reuse",
        action="store_true",
        help="also resume the walks that have an estimator or a controller of your own; you vouch that nothing which "
        "they read has changed",
    )
    return parser


def main(argv: list[str] | None = None) -> None:
    """Exits with 1 if any walk failed."""
    with common.clear_errors():
        args = _parser().parse_args(argv)
        grids = (args.friction, args.stiffness, args.beta)
        names, own = chosen_scenarios(args.scenarios), own_estimators(args.estimator or ())
        controller, suites = chosen_controller(args.controller), _suites(args)
        choice = Choice(names, args.sensors, args.filters, args.models, *grids, own, controller)
        if peer.NAME in args.filters and not peer.available():
            raise InputError("GTSAM is not installed: install the gtsam extra, or pip install gtsam")
        seeds = range(args.first_seed or 0, (args.first_seed or 0) + (args.seeds or 10))
        kinds = [_as_asked(job, args, controller) for suite in suites for job in SUITES[suite](choice)]
        jobs = list(dict.fromkeys(job for kind in kinds for job in kind.seeded(seeds)))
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
        notes = problems + reused + peer.absence_notes()
        if jobs or outside:
            every = {job: results.get(job) or failed_result(job, failures[job]) for job in jobs}
            with saving(args.out, "benchmark") as new:
                text = publish(new, every, notes, outside, fused)
            print(f"{text}\nSaved to {args.out}; open {args.out / 'report.html'}")
        common.warn(*notes)
        if problems:
            sys.exit(1)


def _title(job: Job) -> str:
    own = dict.fromkeys(
        part.label for part in (job.controller, *(c.spec for _, c in job.entries)) if isinstance(part, Spec)
    )
    return f"{job.case}, seed {job.seed}, in {job.suite} with {', '.join([f'{job.sensors} sensors', *own])}"


def _about_reuse(jobs: list[Job], runs: Path, reuse: bool) -> list[str]:
    """A warning, if saved walks with a user's code are used. If they are not, that is only a note."""
    count = len(saved_results([job for job in jobs if job.has_own_code], runs, reuse_own=True))
    if count and reuse:
        return [f"{count} walks with your own code were reused, as --reuse asks; what that code reads was not checked"]
    if count:
        common.note(f"{count} saved walks have your own code, and are run again; --reuse would take them as they are")
    return []


def _as_asked(job: Job, args: argparse.Namespace, controller: str | Spec | None) -> Job:
    job = replace(job, duration=args.duration or job.duration)
    if controller and "controller" in SUITE_FLAGS[job.suite]:
        job = replace(job, controller=controller, rates_controller=True)
    if args.feedback == "truth" and "feedback" in SUITE_FLAGS[job.suite]:
        job = replace(job, feedback=None)
    return job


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
    if args.suite:
        if "sweep" not in args.suite and (args.stiffness or (args.friction and "ice" not in args.suite)):
            raise InputError("--friction and --stiffness are grids for --suite sweep, and --friction for ice too")
        return args.suite
    if args.recordings:
        return []
    if args.friction or args.stiffness or args.beta:
        return ["sweep"]
    return (
        ["comparison"]
        if args.scenarios or args.filters or args.models or args.estimator or args.controller or args.feedback
        else [suite for suite in SUITES if suite not in ("sweep", "alarms")]
    )


if __name__ == "__main__":
    main()
