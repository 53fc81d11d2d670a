"""Estimate a recording's trajectory."""

import argparse
import pkgutil
from dataclasses import replace
from pathlib import Path

import numpy as np

from estimator import Estimator, InputError, Localizer, Log, Poses, Status, Trajectory, read_log
from estimator.commands import common, fusing
from estimator.custom.checked import CheckedEstimator
from estimator.custom.faults import FAILURES, Fault, fault_of
from estimator.export.bag.writer import check_stamps, write_mcap
from estimator.fitting.wear import far_off
from estimator.io.concerns import Bearing, Concern
from estimator.io.progress import progress_bar
from estimator.io.tables import markdown
from estimator.logs.formats.parts import each_part
from estimator.logs.outside import Outside
from estimator.logs.replay import is_too_long, replay
from estimator.logs.spool import Spool
from estimator.report.folder import add_result, saving
from estimator.report.moments import REASONS, once_started
from estimator.report.outputs import FUSED_FILES, MCAP_FILE, RUN_FILES, VIDEO_FILE, run_metrics, write_run
from estimator.report.run import write_report
from estimator.robot import GO2, Description
from estimator.robot.choice import Choice, choose_robot
from estimator.scoring.fusion import Fusion, fuse
from estimator.scoring.scores import log_scores, score_rows, scored_samples
from estimator.scoring.truth_check import TruthFlags, holes_in, truth_warnings
from estimator.state import OUTPUT

LONG_RUN = 100_000
"""Samples."""
BRIEF = 0.1
"""s. An estimate that is not trusted for less in all is not worth a warning."""
RENDERER = "sim.replay:render_run"
"""Loaded by name, and only for --video: the estimator does not depend on the simulator."""


def add_flags(parser: argparse.ArgumentParser) -> None:
    common.add_log_flags(parser)
    common.add_truth_flags(parser)
    common.add_filter_flags(parser)
    common.add_estimator_flag(parser)
    fusing.add_flags(parser, recorded=True)
    parser.add_argument("--video", action="store_true", help="also write video.mp4, of the robot and its estimate")
    common.add_mcap_flag(parser)
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="the folder for the results (default: out/ and the log's name)"
    )


def main(args: argparse.Namespace) -> None:
    own = common.own_estimator(args, config := common.load_config(args))
    fused = FUSED_FILES if getattr(args, "poses", None) or getattr(args, "poses_topic", None) else ()
    mcap = getattr(args, "mcap", False)
    files = [*RUN_FILES, *fused, *([VIDEO_FILE] if args.video else []), *([MCAP_FILE] if mcap else [])]
    folder = common.claimed_folder(args, common.default_folder(args.log), "run", files)
    if own and args.robot:
        common.warn(f"--robot is only used to read and check the log; {own.title} is not told of it")
    poses = fusing.recorded_poses(args)
    if is_too_long(args.log):
        if args.video or args.truth or args.truth_topic:
            raise InputError(f"{args.log} is too long for --truth or --video; give one of its parts instead")
        common.load_truth(args, args.log, None)  # Refuses the flags that need one.
        choice = choose_robot(common.stated_robot(args), [next(each_part(args.log)).hardware])
        print(choice, flush=True)
        replay_and_save(
            folder, args.log, own or common.make_estimator(config, args.solver, choice.robot), choice, poses, mcap
        )
        return
    check = check_filmable if args.video else lambda robot: None
    ((log, truth),), choice = common.load_recordings(args, config, [args.log], [args.truth], check)
    if mcap:
        check_stamps(log.t)
    spool = Spool(log, folder) if len(log) > LONG_RUN and not own else None
    estimator, flags = own or common.make_estimator(config, args.solver, choice.robot), common.truth_flags(args)
    try:
        trajectory = _run_in_parts(estimator, spool) if spool else estimator.run(log, progress=True)
    except FAILURES as error:
        if (fault := fault_of(error)) and fault.so_far:
            _save_so_far(folder, log, fault, estimator, choice, truth, flags, mcap)
        raise
    fusion = _save(folder, log, trajectory, estimator, choice, truth, flags, poses, mcap)
    if args.video:
        pkgutil.resolve_name(RENDERER)(folder / VIDEO_FILE, log, trajectory, common.label_of(estimator), truth, fusion)
        add_result(folder / VIDEO_FILE, "run")


def _run_in_parts(estimator: Estimator | CheckedEstimator, spool: Spool) -> Trajectory:
    records, done, total_us = np.empty(len(spool.log), OUTPUT), 0, 0.0
    with progress_bar("estimating", len(records), "samples") as bar:
        for part in spool.parts():
            states = estimator.run(part, go_on=True)
            records[done : done + len(part)] = states.records
            done, total_us = done + len(part), total_us + states.step_us * len(part)
            bar.update(len(part))
    return Trajectory(records, total_us / done)


def replay_and_save(
    folder: Path,
    path: Path,
    estimator: Estimator | CheckedEstimator,
    choice: Choice,
    poses: tuple[Outside, Localizer] | None,
    mcap: bool = False,
) -> None:
    """Write the files of a run on a live recording of any length, and print its scores."""
    if is_too_long(path):
        estimator.reset()
        log, trajectory = replay(path, lambda part: estimator.run(part, go_on=True))
    else:
        log = read_log(path, progress=common.is_long(path), robot=choice.robot)
        trajectory = estimator.run(log, progress=True)
    common.warn(*log.warnings)
    common.note(*log.notes)
    _save(folder, log, trajectory, estimator, choice, None, None, poses, mcap)


def _save(
    folder: Path,
    log: Log,
    trajectory: Trajectory,
    estimator: Estimator | CheckedEstimator,
    choice: Choice,
    truth: Poses | None,
    flags: TruthFlags | None,
    poses: tuple[Outside, Localizer] | None,
    mcap: bool = False,
) -> Fusion | None:
    fusion = fuse(trajectory, *poses, truth, len(log) > LONG_RUN) if poses else None
    is_own = isinstance(estimator, CheckedEstimator)
    doubts = [] if is_own else state_warnings(trajectory)
    if not is_own and common.can_vouch(log):
        findings = far_off(log, choice.robot, each_joint=False) or []
        doubts += [Concern(str(finding), "wear", Bearing.DOUBT) for finding in findings]
    if truth and common.can_vouch(log):  # The errors of a user's estimator must not be taken for the truth's.
        doubts += truth_warnings(Estimator(robot=choice.robot).run(log) if is_own else trajectory, truth, flags)
    doubts += holes_in(truth, trajectory.t) if truth else []
    common.warn(*(doubts := doubts + (fusion.warnings if fusion else [])))
    read = [*log.warnings, *(truth.warnings if truth else ()), *(poses[0].poses.warnings if poses else ())]
    metrics = run_metrics(estimator, trajectory, log_scores(trajectory, truth), [*read, *choice.robot.notes, *doubts])
    metrics |= {"robot": choice.robot.name, "robot_reason": choice.reason, **(fusion.metrics if fusion else {})}
    metrics["notes"] = log.notes
    with saving(folder, "run") as new:
        write_run(new, trajectory, metrics, len(log) > LONG_RUN, fusion.track if fusion else None)
        if mcap:
            fused = fusion.track.trusted() if fusion else None
            write_mcap(new / MCAP_FILE, log, trajectory, estimator, truth, fused, choice.robot)
        verdict = write_report(new / "report.html", log, trajectory, metrics, truth, robot=choice.robot, fusion=fusion)
    if truth and truth.kind != "truth":
        print("Scored against the vendor's odometry, which is a reference and not truth.")
    print(f"{markdown(score_rows(metrics))}\n{verdict}\nSaved to {folder}; open {folder / 'report.html'}", flush=True)
    return fusion


def _save_so_far(
    folder: Path,
    log: Log,
    fault: Fault,
    estimator: Estimator | CheckedEstimator,
    choice: Choice,
    truth: Poses | None,
    flags: TruthFlags,
    mcap: bool,
) -> None:
    log = replace(log[: len(fault.so_far)], warnings=[*log.warnings, f"{fault.message}; the run so far is saved"])
    try:
        if truth:
            scored_samples(log.t, truth)
    except InputError:  # It failed before the truth begins.
        truth = None
    _save(folder, log, fault.so_far, estimator, choice, truth, flags, None, mcap)


def check_filmable(robot: Description) -> None:
    if not robot.resembles(GO2):
        raise InputError(f"--video can only draw a GO2, and {robot.name} is another robot; run without --video")


def state_warnings(trajectory: Trajectory) -> list[str]:
    """What the filter itself noticed."""
    t, status, notes = trajectory.t - trajectory.t[0], np.ascontiguousarray(trajectory.status), list[str]()
    for flag in (Status.NO_SUPPORT, Status.LOCKED_OUT, Status.SLIDING, Status.UNCERTAIN, Status.NO_GRAVITY):
        if (held := once_started(t, status, flag)).seconds >= BRIEF:
            (span,) = held.longest(1)
            when = (
                f"for {held.seconds:.1f} s{' in all, the longest' if len(held.starts) > 1 else ''} at {span[0]:.1f} s"
            )
            text = f"{REASONS[flag]}, {when}; those states are marked untrusted"
            notes.append(Concern(text, "trust", span=span))
    return notes
