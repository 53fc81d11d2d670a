"""`go2_node` beside Python's node: each in a process of its own, hearing the same messages on loopback."""

import contextlib
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from scipy.spatial import KDTree

from estimator import Estimator, Log
from estimator.commands import common
from estimator.live import lowstate
from estimator.live.idl import store
from estimator.live.messages import ODOMETRY
from estimator.live.network import DEPTH, Network, taken
from estimator.sample.reading import WIDTH
from scenarios.bench.c_speed import can_compile, write_export
from scenarios.bench.timing import Line, line

DOMAIN, RATE = 78, 500
STARTS = 5
ROBOT = """#include <iostream>
#include <iterator>
#include <vector>
#include "node/intake.hpp"
int main(int, char **argv) {
    const std::string all(std::istreambuf_iterator<char>(std::cin), {});
    std::vector<double> sent(std::atoi(argv[2]));
    Network network("lo", std::atoi(argv[1]));
    const dds_entity_t writer = network.writer(live::LOW_STATE_TOPIC, LOW_STATE);
    dds_sleepfor(DDS_SECS(2));
    std::cout << "sending" << std::endl;
    const dds_time_t began = dds_time();
    for (size_t n = 0; n < sent.size(); n++) {
        std::string message = all.substr(n * live::LOW_STATE_SIZE % all.size(), live::LOW_STATE_SIZE);
        const uint32_t tick = 2 * n;
        std::memcpy(&message[live::TICK_AT], &tick, sizeof tick);
        dds_sleepfor(began + DDS_MSECS(tick + 2) - dds_time());
        sent[n] = time_of_day();
        send(writer, message);
    }
    std::fwrite(sent.data(), sizeof(double), sent.size(), stdout);
}
"""
"""Sends the messages on its input over and over, and then prints when. In C++, to leave the cores to the nodes."""
ROBOT_TARGET = """
add_executable(robot robot.cpp)
target_include_directories(robot PRIVATE ${go2_dds_includes})
target_link_libraries(robot go2_estimator ${go2_dds_library})
"""


def node_speed(log: Log) -> Iterator[Line]:
    with _built_node() as program:
        if program:
            yield from _side_by_side(program, log, minutes=2)
            yield line("go2_node: from its start to the first odometry (s)", _slowest_start(program, log), at_most=1)


def node_memory(log: Log) -> Iterator[Line]:
    with _built_node() as program:
        if program:
            yield from _side_by_side(program, log, minutes=11)


@contextlib.contextmanager
def _built_node() -> Iterator[Path | None]:
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder, "build/go2_node")
        if can_compile("cmake", "c++"):
            write_export(Estimator(), Path(folder))
            Path(folder, "robot.cpp").write_text(ROBOT)
            with Path(folder, "CMakeLists.txt").open("a") as targets:
                targets.write(ROBOT_TARGET)
            for words in (["-S", ".", "-B", "build"], ["--build", "build"]):
                subprocess.run(["cmake", *words], cwd=folder, check=True, stdout=subprocess.DEVNULL)
        if not program.exists():
            common.warn("go2_node is not measured: it needs Linux, CMake, a C++ compiler and Cyclone DDS 0.10")
        yield program if program.exists() else None


def _robot(program: Path, log: Log, count: int) -> "subprocess.Popen[bytes]":
    """It has begun to send when this returns."""
    (folder := program.parent).joinpath("messages").write_bytes(b"".join(lowstate.encode(row, 0) for row in log.data))
    with (folder / "messages").open("rb") as messages:
        robot = subprocess.Popen([folder / "robot", str(DOMAIN), str(count)], stdin=messages, stdout=subprocess.PIPE)
    assert robot.stdout
    robot.stdout.readline()
    return robot


class _Watched:
    """A node, with topics of its own, and the odometry that it has published."""

    def __init__(self, network: Network, name: str, *command: Any) -> None:
        self.reader, self.samples, self.sizes = network.reader(f"rt/{name}/odom", ODOMETRY), list[Any](), list[float]()
        flags = [f"--{topic}-topic=/{name}/{topic}" for topic in ("odom", "tf", "diagnostics")]
        flags += ["--interface=lo", f"--domain={DOMAIN}", f"--ros-domain={DOMAIN}"]
        self.process = psutil.Popen([*command, *flags], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)

    def look(self) -> None:
        self.samples += taken(self.reader, DEPTH)
        self.sizes.append(self.process.memory_info().rss / 1e6)

    def processor_time(self) -> float:
        return float(sum(self.process.cpu_times()[:2]))

    def stop(self) -> None:
        self.process.terminate()
        self.process.communicate()


def _side_by_side(program: Path, log: Log, minutes: int) -> Iterator[Line]:
    network, count = Network("lo", DOMAIN), 60 * RATE * minutes
    with contextlib.ExitStack() as stack:
        nodes = [_Watched(network, "c", program), _Watched(network, "py", sys.executable, "-m", "estimator", "live")]
        for node in nodes:
            stack.callback(node.stop)
            node.process.stdout.readline()  # It is listening.
        robot = _robot(program, log, count)
        stack.callback(robot.kill)
        began, spent = time.monotonic(), np.array([node.processor_time() for node in nodes])
        while time.monotonic() < began + 60 * minutes:
            time.sleep(1)
            for node in nodes:
                node.look()
        shares = 100 * ([node.processor_time() for node in nodes] - spent) / (time.monotonic() - began)
        sent = np.frombuffer(robot.communicate()[0])

    states = _replay(log, count)
    (ours, our_error), (pythons, pythons_error) = (_delays(node.samples, states, sent) for node in nodes)
    name, (ours_99, pythons_99) = f"go2_node for {minutes} minutes", (np.percentile(d, 99) for d in (ours, pythons))
    yield line(f"{name}: share of a core (%)", shares[0])
    yield line(f"{name}: the same for Python's node (%)", shares[1])
    yield line(f"{name}: its share over Python's", shares[0] / shares[1], at_most=1 / 6)
    yield line(f"{name}: from a message to its odometry, median (ms)", float(np.median(ours)))
    yield line(f"{name}: the same for Python's node (ms)", float(np.median(pythons)))
    yield line(f"{name}: from a message to its odometry, 99th percentile (ms)", ours_99)
    yield line(f"{name}: the same percentile for Python's node (ms)", pythons_99)
    yield line(f"{name}: its percentile over Python's", ours_99 / pythons_99, at_most=1 / 3)
    yield line(f"{name}: odometry messages a second", len(ours) / (60 * minutes), at_least=99)
    yield line(f"{name}: difference from Python's positions (mm)", 1e3 * (our_error + pythons_error), at_most=1)
    yield line(f"{name}: the most memory (MB)", max(nodes[0].sizes), at_most=20)
    yield line(f"{name}: the most for Python's node (MB)", max(nodes[1].sizes))
    yield line(f"{name}: memory gained after the first minute (MB)", nodes[0].sizes[-1] - nodes[0].sizes[60], at_most=0)


def _replay(log: Log, count: int) -> np.ndarray:
    """The position and angular velocity after each message, by which an odometry shows whose it is."""
    rows = np.empty((len(log), WIDTH))
    for row, exact in zip(rows, log.data, strict=True):
        lowstate.decode(lowstate.encode(exact, 0), row)
    rows = np.resize(rows, (count, WIDTH))
    rows[:, 0] = time.time() + 2 * np.arange(count) / 1e3
    track = Estimator().run(rows)
    return np.column_stack([track.position, track.angular_velocity])


def _delays(samples: list[Any], states: np.ndarray, sent: np.ndarray) -> tuple[np.ndarray, float]:
    """ms from the writing of each message to that of its odometry, and m by which any is off the replay."""
    messages = [store().deserialize_cdr(sample.data, ODOMETRY) for sample in samples]
    seen = np.array(
        [[x for v in (m.pose.pose.position, m.twist.twist.angular) for x in (v.x, v.y, v.z)] for m in messages]
    )
    causes = KDTree(states).query(seen)[1]
    written = np.array([sample.sample_info.source_timestamp for sample in samples]) / 1e9
    return 1e3 * (written - sent[causes]), float(np.linalg.norm(seen[:, :3] - states[causes, :3], axis=1).max())


def _slowest_start(program: Path, log: Log) -> float:
    """s until a subscriber has the first odometry, with the robot on already. Discovery is included."""
    network, times, robot = Network("lo", DOMAIN), [], _robot(program, log, 10 * RATE)
    for n in range(STARTS):
        began, node = time.monotonic(), _Watched(network, f"start{n}", program)
        while not node.samples and time.monotonic() < began + 10:
            time.sleep(0.002)
            node.look()
        times.append(time.monotonic() - began)
        node.stop()
    robot.kill()
    robot.wait()
    return max(times)
