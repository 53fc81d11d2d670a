"""Build go2_node, and run it on loopback."""

import contextlib
import os
import subprocess
import time

import pytest

from estimator.live.network import status_of
from sim.dds.broadcast import Broadcast
from tests.support.on_loopback import until

STRICT = "-Wall -Wextra -pedantic -Werror"
SANITIZERS = "-fsanitize=address,undefined -fno-sanitize-recover=all"


def cmake(folder, *options, target="all", build="build"):
    """What CMake said while it configured."""
    said = subprocess.run(["cmake", "-S", ".", "-B", build, *options], cwd=folder, capture_output=True, text=True)
    assert said.returncode == 0, said.stderr
    if target == "go2_node" and "go2_node is not built" in said.stderr:
        pytest.skip("needs Cyclone DDS 0.10: apt install cyclonedds-dev")
    subprocess.run(["cmake", "--build", build, "--target", target], cwd=folder, check=True)
    return " ".join(said.stderr.split())


@contextlib.contextmanager
def running(command, domain, *words, **variables):
    """A node that is listening. It must end cleanly on SIGTERM, after which `out` and `err` are what it said."""
    process = subprocess.Popen(
        [str(word) for word in (*command, "--interface", "lo", "--domain", domain, *words)],
        env=os.environ | variables,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )
    try:
        assert "Listening" in process.stdout.readline(), process.communicate()[1]
        yield process
        process.terminate()
        process.out, process.err = process.communicate(timeout=30)
        assert process.returncode == 0, process.err
    finally:
        process.kill()


def robot_heard_by(count, domain):
    robot = Broadcast("lo", domain)
    until(lambda: status_of(robot._readings, "publication_matched").current_count >= count)
    time.sleep(0.3)
    return robot
