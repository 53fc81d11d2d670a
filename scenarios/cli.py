"""The command line that every scenario shares."""

import argparse
import contextlib
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from controllers import Policy
from estimator import Estimator, InputError, Localizer
from estimator.commands import common
from estimator.fusion.mount import Mount
from estimator.io.tables import markdown
from estimator.logs.outside import POSES_COLUMNS
from estimator.report.outputs import (
    FUSED_FILE,
    RUN_FILES,
    prepare_folder,
    run_metrics,
    write_columns,
    write_log,
    write_run,
    write_tum,
)
from estimator.scoring.contenders import Contender
from estimator.scoring.fusion import Fusion, fuse
from estimator.scoring.scores import score_rows
from sim import RIGID, Scenario, Walk, simulate
from sim.broadcast import DOMAIN, Broadcast
from sim.lidar import DELAY, FAULTS, MOUNT, lidar_poses
from sim.loop import CONTROLLERS, FEEDBACK, Robot, check_run
from sim.metrics import walk_metrics
from sim.render.live import Viewer
from sim.scenario import CONTACTS
from sim.sensors import PROFILES


def stiffness(text: str) -> float:
    """An argparse type: N/m, or "rigid"."""
    return RIGID if text.lower() == "rigid" else common.number()(text)


def _parser(scenario: Scenario) -> argparse.ArgumentParser:
    parser = common.Parser(
        prog=f"python -m scenarios.{scenario.name}", description="Walk a simulated GO2, and score its estimate."
    )
    parser.add_argument("--seed", type=common.number(int, 0), default=0)
    parser.add_argument("--duration", type=common.number(), metavar="S", help="default: the route, once")
    common.add_filter_flags(parser)
    parser.add_argument("--sensors", choices=list(PROFILES), default="go2")
    parser.add_argument("--feedback", choices=FEEDBACK, default="estimate", help="what the controller sees")
    parser.add_argument("--friction", type=common.number(), help="of the patches or, without any, of the floor")
    parser.add_argument("--stiffness", type=stiffness, nargs="+", metavar="N/M", help="one value or four, or rigid")
    parser.add_argument(
        "--joint-stiffness",
        type=stiffness,
        nargs="+",
        metavar="N·M/RAD",
        help="one value, or hip, thigh and knee; or rigid",
    )
    parser.add_argument("--speed", type=common.number(), metavar="M/S", help="the route's top speed")
    parser.add_argument("--period", type=common.number(), metavar="S", help="of the gait")
    parser.add_argument("--contact", choices=CONTACTS, help="soft is MuJoCo's default: feet plunge and creep")
    parser.add_argument("--controller", choices=CONTROLLERS, default="trot", help="policy is the learnt gait")
    parser.add_argument("--weights", type=Path, metavar="FILE.npz", help="for the policy, from examples/train.py")
    parser.add_argument("--publish", metavar="INTERFACE", help="play the robot: send LowState over DDS in real time")
    parser.add_argument("--domain", type=common.number(int, 0), metavar="N", help="for --publish (default: 1)")
    parser.add_argument(
        "--lidar", nargs="?", const="clean", choices=FAULTS, help="also fuse a lidar's poses, made from the truth"
    )
    parser.add_argument("--video", action="store_true", help="also write video.mp4")
    parser.add_argument("--viewer", action="store_true", help="watch live in MuJoCo's viewer")
    parser.add_argument("--out", type=Path, default=Path("out", scenario.name), metavar="DIR")
    return parser


def main(scenario: Scenario, argv: list[str] | None = None) -> None:
    """Exits with 2 on bad input, and with 1 after a fall."""
    with common.clear_errors():
        args = _parser(scenario).parse_args(argv)
        calves, joints = (
            given and (tuple(given) if given[1:] else given[0]) for given in (args.stiffness, args.joint_stiffness)
        )
        scenario = scenario.varied(args.friction, calves, args.speed, args.period, args.contact, joints)
        check_run(args.seed, scenario.duration if args.duration is None else args.duration, args.feedback)
        config = common.load_config(args)
        if args.period and args.controller == "policy":
            raise InputError("--period is the trot's; the policy keeps the period that it was trained with")
        if args.weights and args.controller != "policy":
            raise InputError("--weights needs --controller policy")
        controller = Policy(args.weights) if args.weights else args.controller
        if args.domain is not None and args.publish is None:
            raise InputError("--domain needs --publish")
        tap = None if args.publish is None else Broadcast(args.publish, DOMAIN if args.domain is None else args.domain)
        with _watcher(args.viewer) as watch:
            prepare_folder(
                args.out, [*RUN_FILES, "log.csv", "truth.tum", "video.mp4", "poses.csv", FUSED_FILE], [args.config]
            )
            estimator = common.make_estimator(config, args.solver)
            walk = simulate(
                scenario, args.seed, args.duration, args.sensors, estimator, args.feedback, True, watch, controller, tap
            )
        fusion = _fuse(walk, args)
        _save(walk, estimator, args, fusion)
        if args.video:
            from sim.render.video import Film
            from sim.replay import save_video

            label = Contender(config.filter, config.model).label
            save_video(args.out / "video.mp4", Film(walk.log, walk.trajectory, label, walk.poses, walk, fusion))
        if walk.fell:
            sys.exit(1)


@contextlib.contextmanager
def _watcher(with_viewer: bool) -> Iterator[Callable[[Robot], bool]]:
    """Once the robot walks, Ctrl-C or closing the viewer ends the run, and what there is so far is saved."""
    viewer, stopped, usual = Viewer() if with_viewer else None, [], signal.getsignal(signal.SIGINT)

    def watch(robot: Robot) -> bool:
        if signal.getsignal(signal.SIGINT) is usual and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGINT, lambda *_: stopped.append(True))
        return not stopped and (viewer is None or viewer(robot))

    try:
        yield watch
    finally:
        if signal.getsignal(signal.SIGINT) is not usual:
            signal.signal(signal.SIGINT, usual)
        if viewer:
            viewer.close()


def _fuse(walk: Walk, args: argparse.Namespace) -> Fusion | None:
    if not args.lidar or walk.log.t[-1] < 2 * DELAY:
        return None
    outside = lidar_poses(walk.poses, args.lidar, args.seed)
    write_columns(args.out / "poses.csv", outside.columns(), POSES_COLUMNS)
    return fuse(walk.trajectory, outside, Localizer(*Mount.from_flag(MOUNT)), walk.poses)


def _save(walk: Walk, estimator: Estimator, args: argparse.Namespace, fusion: Fusion | None) -> None:
    from estimator.report.run import SimulatedTruth, write_report

    end, truth = walk.log.t[-1], walk.truth
    cause = "the physics became unstable" if walk.unstable else "the robot fell"
    notes = [f"{cause} at {end:.2f} s; the run so far is saved"] * walk.fell
    notes += [f"the run was stopped at {end:.2f} s; the run so far is saved"] * walk.interrupted
    notes += fusion.warnings if fusion else []
    run = {
        name: getattr(args, name)
        for name in ("seed", "sensors", "feedback", "friction", "speed", "period", "controller")
    }
    scores = {**walk_metrics(walk, walk.trajectory), "fell": walk.fell, "realtime_factor": walk.realtime_factor}
    calves = [None if value == RIGID else value for value in walk.stiffness.tolist()]
    metrics = run_metrics(
        estimator,
        walk.trajectory,
        {**scores, "scenario": walk.log.source, **run, "stiffness": calves, "contact": walk.floor.scenario.contact},
        notes,
    )
    joints = walk.floor.scenario.joints.each
    metrics["joint_stiffness"] = [None if value == RIGID else value for value in joints.tolist()]
    metrics |= {"lidar": args.lidar, **fusion.metrics} if fusion else {}
    write_log(args.out / "log.csv", walk.log)
    write_tum(args.out / "truth.tum", walk.poses)
    write_run(args.out, walk.trajectory, metrics, fused=fusion.track.poses if fusion else None)
    low, high = truth["position"].min(axis=0), truth["position"].max(axis=0)
    x, y, _ = (low + high) / 2
    patches = walk.floor.patches_near(x, y, radius=min(float(np.max(high - low)) + 2, 40.0))
    rectangles = [(patch.x, patch.y, patch.length, patch.width) for patch in patches]
    simulated = SimulatedTruth(truth["velocity"], truth["calf_length"], truth["slip_speed"], rectangles, 1 / joints)
    write_report(args.out / "report.html", walk.log, walk.trajectory, metrics, walk.poses, simulated, fusion=fusion)
    common.warn(*notes)
    print(f"{markdown(score_rows(metrics))}\nSaved to {args.out}; open {args.out / 'report.html'}", flush=True)
