"""The simulator obeying a controller in another process, on loopback."""

import multiprocessing
import time
from collections.abc import Iterator

import numpy as np

import scenarios
from controllers import Gait
from controllers.stance import stance
from estimator import Log
from estimator.live import lowstate
from estimator.live.idl import dds_type
from estimator.live.network import LOW_STATE_TOPIC, Network, taken
from estimator.live.wire import wire_of
from estimator.logs.formats.bags.messages import LOW_STATE
from estimator.sample.reading import WIDTH
from scenarios.bench.timing import Line, line
from sim import simulate
from sim.clock import DT
from sim.dds.controller import DdsController
from sim.dds.messages import LOW_CMD

DOMAIN, DURATION = 78, 60.0
TOPIC = "rt/benchmark_commands"
"""Not a robot's: nothing in this package writes `rt/lowcmd`."""


def sway() -> None:
    """Answer each state with a command to bob up and down, until the states stop."""
    network, wire, row = Network("lo", DOMAIN), wire_of(LOW_CMD), np.empty(WIDTH)
    states, commands = network.reader(LOW_STATE_TOPIC, LOW_STATE), network.writer(TOPIC, LOW_CMD)
    data, deadline = wire.blank(), time.monotonic() + 60
    while time.monotonic() < deadline:
        time.sleep(0.0003)
        if (arrived := taken(states, 20)) and (header := lowstate.decode(arrived[-1].data, row)):
            (q, _, kp, kd, tau), deadline = stance(Gait.height + 0.03 * np.sin(header[0] / 200)), time.monotonic() + 1
            for k in range(12):  # A motor's q, dq, tau, kp and kd lie side by side.
                wire.put(data, f"motor_cmd.{k}.q", *(np.broadcast_to(x, 12)[k] for x in (q, 0, tau, kp, kd)))
            commands.write(dds_type(LOW_CMD)(bytes(data)))


def dds_speed(_: Log) -> Iterator[Line]:
    dds = DdsController("lo", DOMAIN, topic=TOPIC)
    peer = multiprocessing.get_context("spawn").Process(target=sway, daemon=True)
    peer.start()
    dds.broadcast.wait_for_listener(60)
    began, cpu = time.perf_counter(), time.process_time()
    walk = simulate(scenarios.load("slippery_floor"), duration=DURATION, controller=dds, tap=dds.tap, may_lie_down=True)
    share = (time.process_time() - cpu) / (time.perf_counter() - began)
    peer.join()
    name, delays = f"--controller dds for {DURATION:g} s", np.array(dds.commands.delays) / DT
    yield line(f"{name}: times real time", walk.realtime_factor, at_least=0.995)
    yield line(f"{name}: commands used", len(delays), at_least=0.5 * DURATION / DT)
    yield line(f"{name}: from sending a command to its torque, median (ticks)", float(np.median(delays)), at_most=2)
    yield line(f"{name}: the same, 99th percentile (ticks)", float(np.percentile(delays, 99)))
    yield line(f"{name}: share of a core (%)", 100 * share)
