"""Estimate from a GO2's LowState as it comes, and publish ROS 2 odometry. Nothing is ever sent to the robot."""

import argparse
import math
import signal
import sys
import threading
import time
from dataclasses import fields
from pathlib import Path

import numpy as np

from estimator import Conventions, InputError, read_log
from estimator.commands import common, run
from estimator.live import Listener, Outputs
from estimator.live.network import MAX_DOMAIN, is_loopback
from estimator.live.odometry import trust_in
from estimator.poses import conjugate, rotate
from estimator.report.outputs import RUN_FILES, prepare_folder

PATIENCE = 3.0
"""s of silence before it says what to check."""


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--interface", metavar="NAME", default="", help="the robot's network interface; required")
    parser.add_argument("--domain", type=common.number(int, 0, MAX_DOMAIN), default=0, help="default: 0, the robot's")
    common.add_robot_flag(parser)
    common.add_filter_flags(parser, solver=False)
    parser.add_argument("--duration", type=common.number(float, 0.01), metavar="S", help="default: until Ctrl-C")
    parser.add_argument("--out", type=Path, metavar="DIR", help="record log.csv there, and at the end a run's files")
    parser.add_argument("--rate", type=common.number(), default=Outputs.rate, metavar="HZ", help="default: 100")
    for field in fields(Outputs)[1:]:
        none = "; '' for none" * field.name.endswith("topic")
        flag = "--" + field.name.replace("_", "-")
        parser.add_argument(flag, default=field.default, metavar="NAME", help=f"default: {field.default}{none}")


def main(args: argparse.Namespace) -> None:
    is_loopback(args.interface)
    config, outputs = common.load_config(args), Outputs(**{f.name: getattr(args, f.name) for f in fields(Outputs)})
    if config.log != Conventions():
        raise InputError("[log] in --config is for files; a live LowState is taken as the robot defines it")
    if args.out:
        prepare_folder(args.out, ["log.csv", *RUN_FILES], common.input_files(args))
    filter, record = (config.filter, config.model, config.settings), args.out and args.out / "log.csv"
    with Listener(args.interface, args.domain, common.stated_robot(args), *filter, outputs, record) as listener:
        print(f"Listening on {args.interface}, domain {args.domain}; Ctrl-C stops", flush=True)
        _watch(listener, args.duration or math.inf)
    if not listener.choice:
        raise InputError(listener.what_to_check())
    print(f"{listener.received:,} messages received, {listener.lost} lost, {listener.malformed} malformed", flush=True)
    if args.out:
        if listener.recorder.written < 2:
            raise InputError(f"nothing could be recorded in {record}: {listener.recorder.error or 'too few messages'}")
        log = read_log(record, progress=common.is_long(record), robot=listener.choice.robot)
        common.warn(*log.warnings)
        run.estimate_and_save(args.out, log, listener.estimator, listener.choice)


def _watch(listener: Listener, duration: float) -> None:
    """Show the status until the time is up, or Ctrl-C or a polite kill comes."""
    stop, tty = threading.Event(), sys.stderr.isatty()
    signals = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    usual = {number: signal.signal(number, lambda *_: stop.set()) for number in signals}
    began = heard = shown = time.monotonic()
    counted, announced, advised, clear = 0, False, False, "\r\x1b[K" * tty
    try:
        while not stop.wait(min(0.1, max(began + duration - time.monotonic(), 0))):
            now, state = time.monotonic(), listener.latest
            if listener.choice and not announced:
                print(f"{clear}{listener.choice}", flush=True)
                announced = True
            heard, advised = (now, False) if state else (heard, advised)
            if now - heard > PATIENCE and not advised:
                print(f"{clear}warning: {listener.what_to_check()}", file=sys.stderr)
                advised = True
            if now - shown >= (0.5 if tty else 2.0):
                line = _status(listener, (listener.received - counted) / (now - shown))
                print(f"{clear}{line}", end="" if tty else "\n", file=sys.stderr, flush=True)
                shown, counted = now, listener.received
            if now - began >= duration:
                break
    finally:
        print(clear, end="", file=sys.stderr)
        for number, handler in usual.items():
            signal.signal(number, handler)


def _status(listener: Listener, rate: float) -> str:
    state = listener.latest
    velocity = rotate(conjugate(state.quat_wxyz), state.velocity) if state else np.zeros(0)
    parts = [
        f"{rate:4.0f} Hz",
        f"lost {listener.lost}",
        *[f"malformed {listener.malformed}"] * bool(listener.malformed),
    ]
    parts += [f"v {' '.join(f'{value:+.2f}' for value in velocity)} m/s"] * bool(state)
    parts += ["NOT RECORDING"] * bool(listener.recorder and listener.recorder.error)
    return " | ".join([*parts, trust_in(state)])
