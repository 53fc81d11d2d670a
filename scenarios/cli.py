"""The command line that every scenario shares."""

import argparse
import contextlib
import sys
import warnings
from collections.abc import Callable, Iterator

from controllers import Policy
from controllers.checked import CheckedController
from controllers.deployed.folder import PolicyFolder, is_path
from controllers.deployed.policy import BeyondTraining
from controllers.trot import MAX_COMMAND, TOO_FAST, TOP_COMMAND, too_fast
from estimator import InputError
from estimator.commands import common, stopping
from estimator.custom.faults import FAILURES, fault_of
from estimator.report.folder import add_result, claim
from estimator.report.outputs import FUSED_FILES, MCAP_FILE, RUN_FILES, VIDEO_FILE
from scenarios import mistakes, on_dds, results
from scenarios.flags import ON_DDS, SPORT, check_flags, duration_of, make_parser, varied
from sim import Scenario, simulate
from sim.body.truth_file import TRUTH_FILE
from sim.dds.broadcast import DOMAIN, Broadcast
from sim.dds.session import serve
from sim.loop.robot import Robot
from sim.loop.run import MAX_DURATION, Part, check_run, is_named, set_up
from sim.loop.world import check_start
from sim.scenario import CONTROLLERS
from sim.sensors.profiles import with_wear

mistakes.report_plainly()  # A scenario's file imports this module before it makes its scenario.


def main(scenario: Scenario, argv: list[str] | None = None) -> None:
    """Exits with 2 on bad input, and with 1 after a fall or an exception in a user's code."""
    with common.clear_errors():
        if not isinstance(scenario, Scenario):
            raise InputError(f"main takes a sim.Scenario, not a {type(scenario).__name__}")
        args = make_parser(scenario).parse_args(argv)
        scenario = varied(scenario, args)
        duration, is_sport = duration_of(args, scenario), args.controller == SPORT
        check_run(args.seed, min(duration, MAX_DURATION) if is_sport else duration, args.feedback)
        check_start(scenario)
        config = common.load_config(args)
        has_name = is_named(args.controller, (*CONTROLLERS, *ON_DDS))
        check_flags(args, scenario, config)
        own, domain = common.own_estimator(args, config), DOMAIN if args.domain is None else args.domain
        dds = on_dds.make_controller(args, scenario, duration, domain) if args.controller in ON_DDS else None
        controller = dds or _controller(args, has_name)
        tap = dds.tap if dds else None if args.publish is None else Broadcast(args.publish, domain)
        failure, is_ours = None, args.controller in CONTROLLERS
        if is_ours:  # It is told with the results.
            warnings.filterwarnings("ignore", TOO_FAST)
        if isinstance(controller, PolicyFolder):
            warnings.filterwarnings("ignore", category=BeyondTraining)
        with _watcher(args.viewer) as watch:
            files = [*RUN_FILES, "log.csv", "truth.tum", TRUTH_FILE, *([VIDEO_FILE] if args.video else [])]
            files += [MCAP_FILE] if args.mcap else []
            claim(
                args.out, results.COMMAND, [*files, *(("poses.csv", *FUSED_FILES) if args.lidar else ())], [args.config]
            )
            estimator = own or common.make_estimator(config, args.solver)
            sensors = args.sensors if args.wear is None else with_wear(args.sensors, args.wear)
            parts = (sensors, estimator, args.feedback)
            try:
                if is_sport:
                    driver = set_up(scenario, args.seed, *parts, controller)
                    on_dds.announce(args.publish, domain)
                    walk = serve(driver, duration, args.out, True, watch)
                else:
                    walk = simulate(
                        scenario, args.seed, duration, *parts, True, watch, controller, tap, dds is not None
                    )
                notes = []
            except FAILURES as error:
                if not (fault := fault_of(error)) or not fault.so_far:
                    raise
                failure, walk, notes = error, fault.so_far, [f"{fault.message}; the run so far is saved"]
            except KeyboardInterrupt as stop:
                if not (fault := fault_of(stop)):
                    raise
                walk, notes = fault.so_far, [fault.message]
        if is_ours and walk.commands is not None:
            is_fast = args.controller == "trot" and not scenario.motors.is_ideal
            notes += too_fast(walk.commands, TOP_COMMAND if is_fast else MAX_COMMAND)
        if isinstance(controller, PolicyFolder):
            notes += controller.warnings_for(walk.commands)
        notes += on_dds.notes(dds, walk) if dds else results.stuck_notes(walk)
        fusion = results.fuse_lidar(walk, args)
        more, told = (dds.metrics(), dds.complaints.notes()) if dds else ({}, [])
        results.save(walk, estimator, args, fusion, notes, more, told)
        if args.video:
            from sim.render.video import Film
            from sim.replay import save_video

            film = Film(walk.log, walk.trajectory, common.label_of(estimator), walk.poses, walk, fusion)
            save_video(args.out / VIDEO_FILE, film)
            add_result(args.out / VIDEO_FILE, results.COMMAND)
        if failure:
            raise failure
        if walk.fell:
            sys.exit(1)


def _controller(args: argparse.Namespace, has_name: bool) -> Policy | Part:
    if has_name:
        return Policy(args.weights) if args.weights else args.controller
    if not is_path(args.controller):
        return CheckedController.new(args.controller)
    print((folder := PolicyFolder.read(args.controller)).summary(), flush=True)
    return folder


@contextlib.contextmanager
def _watcher(with_viewer: bool) -> Iterator[Callable[[Robot], bool]]:
    """Once the robot walks, Ctrl-C, SIGTERM or closing the viewer ends the run, and what there is so far is saved."""
    viewer, stop, walks = None, stopping.Stop(), False
    with contextlib.ExitStack() as at_the_end:
        if with_viewer:
            from sim.render.live import Viewer

            at_the_end.callback((viewer := Viewer()).close)

        def watch(robot: Robot) -> bool:
            nonlocal walks
            if not walks:
                walks = True
                at_the_end.enter_context(stopping.handled(stop))
                at_the_end.callback(stop.cancel)
            if not stop.asked and (viewer is None or viewer(robot)):
                return True
            stop.cancel()  # The loop ends by itself, however long its recording then takes to gather.
            common.note("saving the run; another Ctrl-C would discard it")
            return False

        yield watch
