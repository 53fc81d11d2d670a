"""A scenario's command with another program at the controls: `--controller dds`, and `--controller sport`."""

import argparse
import os

from estimator import InputError
from estimator.commands import common
from scenarios.flags import SPORT
from sim import Scenario, Walk
from sim.body.truth import FALLEN_HEIGHT
from sim.clock import RATE
from sim.dds.controller import DdsController
from sim.dds.remote import STICK_RANGE, Press, Remote
from sim.loop.run import WATCH_TICKS


def make_controller(args: argparse.Namespace, scenario: Scenario, duration: float, domain: int) -> DdsController:
    remote = Remote([Press.parse(text) for text in args.keys or ()], args.stick_range or STICK_RANGE)
    if late := [press.t for press in remote.presses if press.t >= duration]:
        raise InputError(f"--keys presses one at {late[0]:g} s, and the run ends at {duration:g} s")
    is_sport = args.controller == SPORT
    if not is_sport:
        for move in reversed(
            scenario.route
        ):  # Refuse a route that the sticks cannot follow, and end at its first move.
            remote.steer(move.command)
    elif (stated := os.environ.get("ROS_DOMAIN_ID", "").strip()) not in ("", str(domain)):
        common.warn(f"ROS_DOMAIN_ID is {stated}, but ROS 2 will find the robot only on its --domain, which is {domain}")
    return DdsController(args.publish, domain, remote, scenario.gait, sport=is_sport)


def announce(interface: str, domain: int) -> None:
    hint = " Unitree's examples need --domain 0." if domain else ""
    print(f"The robot answers on {interface}, in domain {domain}.{hint} Ctrl-C ends the run and saves it.", flush=True)


def notes(dds: DdsController, walk: Walk) -> list[str]:
    if not dds.is_sport:
        return dds.notes() + _lying_notes(walk)
    start, end = walk.log.t[[0, -1]]
    return dds.notes() + (
        [f"the files hold only the run's end, from {start:.0f} to {end:.0f} s"] if start > 0.1 else []
    )


def _lying_notes(walk: Walk) -> list[str]:
    """For a run in which that was no fall."""
    truth = walk.truth[::WATCH_TICKS]
    lying = [z - walk.floor.height(x, y, z) <= FALLEN_HEIGHT for x, y, z in truth["position"].tolist()]
    if walk.fell or not any(lying):
        return []
    total, first = sum(lying) * WATCH_TICKS / RATE, truth["t"][lying.index(True)]
    return [f"the robot lay on its belly for {total:.1f} s in all, first at {first:.1f} s"]
