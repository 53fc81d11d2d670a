"""The flags that every scenario's command takes, and the checks on how they go together."""

import argparse
import math
from dataclasses import replace
from pathlib import Path

from estimator import Conventions, InputError
from estimator.commands import common
from estimator.custom.spec import FORM
from estimator.filter.config import Config
from scenarios.conditions import CONDITIONS, add_flags, stiffness, under
from sim import IdealMotors, Motors, Scenario
from sim.dds.remote import PRESS_TIME
from sim.lidar import FAULTS
from sim.loop.robot import FEEDBACK
from sim.scenario import CONTACTS
from sim.sensors.profiles import PROFILES

DDS, SPORT = "dds", "sport"
ON_DDS = (DDS, SPORT)
MOTORS = {"go2": Motors, "ideal": IdealMotors}
BY_JOINT = ("stiffness", "joint_stiffness")
"""These flags take a value for each calf, or kind of joint."""


def make_parser(scenario: Scenario) -> argparse.ArgumentParser:
    parser = common.Parser(
        prog=f"python -m scenarios.{scenario.name}", description="Walk a simulated GO2, and score its estimate."
    )
    parser.add_argument(
        "--seed",
        type=common.number(int, 0),
        default=0,
        metavar="N",
        help="draws the floor, the calves' stiffness and the sensors' errors (default: 0)",
    )
    parser.add_argument(
        "--duration",
        type=common.number(),
        metavar="S",
        help="how long to simulate (default: the route, once; in sport mode, until Ctrl-C)",
    )
    common.add_filter_flags(parser)
    common.add_estimator_flag(parser)
    parser.add_argument(
        "--sensors",
        choices=list(PROFILES),
        default=scenario.sensors,
        help="go2 has a real robot's noise and biases, worn also a used one's flaws, and ideal only light noise "
        f"(default: {scenario.sensors})",
    )
    parser.add_argument(
        "--feedback",
        choices=FEEDBACK,
        default="estimate",
        help="the state that the controller is given (default: estimate)",
    )
    add_flags(parser, ["friction"])
    parser.add_argument(
        "--stiffness",
        type=stiffness,
        nargs="+",
        metavar="N/M",
        help="the calves' stiffness: one value, or four for FR, FL, RR and RL; or rigid",
    )
    parser.add_argument(
        "--joint-stiffness",
        type=stiffness,
        nargs="+",
        metavar="N·M/RAD",
        help="the joints' stiffness: one value, or three for hip, thigh and knee; or rigid",
    )
    parser.add_argument("--speed", type=common.number(), metavar="M/S", help="the route's top speed")
    parser.add_argument("--period", type=common.number(), metavar="S", help="the time of one stride of the trot")
    parser.add_argument(
        "--contact",
        choices=CONTACTS,
        help="the floor: on a soft one, which is MuJoCo's default, feet sink in and creep (default: stiff)",
    )
    parser.add_argument(
        "--motors",
        choices=list(MOTORS),
        help="ideal ones have no delay and no speed limit, and legs that pass through each other (default: go2)",
    )
    add_flags(parser, [name for name in CONDITIONS if name not in ("friction", *BY_JOINT)])
    parser.add_argument(
        "--controller",
        default=scenario.controller,
        metavar="trot|policy|march|dds|sport|FOLDER|SPEC",
        help="policy is a learnt gait, march a crude one that slips, dds obeys your program's rt/lowcmd, sport "
        "its SportClient or /cmd_vel, a FOLDER "
        "holds a policy of unitree_rl_lab, unitree_rl_mjlab or rl_sar, and a SPEC is your own, as "
        f"{FORM} (default: {scenario.controller})",
    )
    parser.add_argument(
        "--weights", type=Path, metavar="FILE.npz", help="for --controller policy: weights from examples/train.py"
    )
    parser.add_argument(
        "--publish",
        metavar="INTERFACE",
        help="send LowState over DDS on this network interface, in real time, as a robot does",
    )
    parser.add_argument(
        "--domain",
        type=common.number(int, 0),
        metavar="N",
        help="the DDS domain for --publish (default: 1; the examples in Unitree's SDK need 0)",
    )
    parser.add_argument(
        "--keys",
        nargs="+",
        action="extend",
        metavar="KEY@S",
        help=f"for --controller dds or sport: press the remote's keys for {PRESS_TIME} s, as in start@1 L2+A@3",
    )
    parser.add_argument(
        "--stick-range",
        type=common.number(float, 0.01),
        nargs=3,
        metavar=("FORWARD", "SIDEWAYS", "TURN"),
        help="for --controller dds: the speeds, in m/s and rad/s, that a full stick means to it (default: 1 1 1)",
    )
    parser.add_argument(
        "--lidar",
        nargs="?",
        const="clean",
        choices=FAULTS,
        metavar="KIND",
        help=f"also fuse simulated outside poses, clean by default; KIND is one of {', '.join(FAULTS)}",
    )
    parser.add_argument("--video", action="store_true", help="also write video.mp4, of the robot and its estimate")
    common.add_mcap_flag(parser)
    parser.add_argument("--viewer", action="store_true", help="watch live in MuJoCo's viewer")
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("out", scenario.name),
        metavar="DIR",
        help="the folder for the results (default: out/ and the scenario's name)",
    )
    return parser


def varied(scenario: Scenario, args: argparse.Namespace) -> Scenario:
    """As the flags ask."""
    values = {name: getattr(args, name) for name in (*CONDITIONS, "speed", "period", "contact")}
    values |= {name: tuple(given) if given[1:] else given[0] for name in BY_JOINT if (given := values[name])}
    if args.motors and type(scenario.motors) is not MOTORS[args.motors]:
        scenario = replace(scenario, motors=MOTORS[args.motors](strength=scenario.motors.strength))
    return under(scenario, values)


def duration_of(args: argparse.Namespace, scenario: Scenario) -> float:
    usual = math.inf if args.controller == SPORT else scenario.duration
    return usual if args.duration is None else float(args.duration)


def check_flags(args: argparse.Namespace, scenario: Scenario, config: Config) -> None:
    """Refuse, or warn of, what would have no effect."""
    if args.period and args.controller == "policy":
        raise InputError("--period is the trot's; the policy keeps the period that it was trained with")
    if args.period and args.controller not in ("trot", SPORT):
        raise InputError(f"--period is the trot's, and cannot go with --controller {args.controller}")
    if args.weights and args.controller != "policy":
        raise InputError("--weights needs --controller policy")
    if args.domain is not None and args.publish is None:
        raise InputError("--domain needs --publish")
    if args.controller in ON_DDS and args.publish is None:
        raise InputError(f"--controller {args.controller} needs --publish, such as --publish lo")
    if args.controller not in ON_DDS and (args.keys or args.stick_range):
        raise InputError("--keys and --stick-range need --controller dds")
    if args.controller == SPORT:
        common.warn_unused(args, ["speed", "stick_range"], "sport mode does not follow the route")
    if config.columns or config.log != Conventions():
        common.warn("[columns] and [log] in --config are not used: they are for recordings")
    duration = duration_of(args, scenario)
    if late := [
        push.t for push in scenario.pushes if push.t >= duration and (not args.push or push is scenario.pushes[0])
    ]:
        common.warn(f"the push at {min(late):g} s is not used: the run ends at {duration:g} s")
    if not any(move.forward for move in scenario.route):
        common.warn_unused(args, ["speed"], "the route never goes forwards or backwards")
