"""Helpers for the live tests. Each test has a domain of its own on loopback, without multicast."""

import signal
import subprocess
import sys
import time

import numpy as np

from estimator.live.idl import Raw, store
from sim.dds.broadcast import Broadcast


def live(domain, *words, **options):
    command = [sys.executable, "-m", "estimator", "live", "--interface", "lo", "--domain", domain, *words]
    return subprocess.Popen(
        list(map(str, command)), stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options
    )


def robot_for(domain):
    robot = Broadcast("lo", domain)
    assert robot.wait_for_listener(100)
    time.sleep(0.5)
    return robot


def play_with_a_stall(robot, walk, process):
    """The process is stopped from 3 to 4.4 s of the walk. Returns the time of day at which the walk began."""
    robot(walk.log.data[:1500])
    began = time.time() - 3.0
    process.send_signal(signal.SIGSTOP)
    robot(walk.log.data[1500:2200])
    process.send_signal(signal.SIGCONT)
    robot(walk.log.data[2200:2700])
    return began


def taken(reader, msgtype):
    return [store().deserialize_cdr(sample.data, msgtype) for sample in reader.take(2000) if isinstance(sample, Raw)]


def until(condition, seconds=20):
    end = time.time() + seconds
    while not condition():
        assert time.time() < end
        time.sleep(0.02)


def latched(network, name, msgtype):
    from cyclonedds.qos import Policy, Qos
    from cyclonedds.sub import DataReader

    qos = Qos(Policy.Reliability.Reliable(0), Policy.Durability.TransientLocal)
    return DataReader(network.participant, network._topic(name, msgtype), qos)


def first(reader, msgtype):
    found = []
    until(lambda: found.extend(taken(reader, msgtype)) or found)
    return found[-1]


def seconds(header):
    return header.stamp.sec + header.stamp.nanosec / 1e9


def vector(v):
    return np.array([v.x, v.y, v.z])


def quat(q):
    return np.array([q.w, q.x, q.y, q.z])
