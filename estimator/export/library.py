"""The files of an export."""

import hashlib
from importlib.resources import files

from estimator.core import kernels
from estimator.export.header import header
from estimator.export.machine_code import object_code
from estimator.filter import Estimator
from estimator.toolkit.jit import source_digest

HEADER, OBJECT = "go2_estimator.h", "go2_estimator.o"
COPIED = ("CMakeLists.txt", "lowstate.hpp", "lowstate_example.cpp", "replay.cpp")


def library_files(estimator: Estimator, target: str) -> dict[str, bytes]:
    """The content of each file, for a filter that is set up as this one is."""
    fresh = Estimator(
        estimator.filter, estimator.model, estimator.settings, parts=estimator.parts, robot=estimator.robot
    )
    memory = fresh.memory.view("u1").tobytes()
    digest = hashlib.sha256(memory + f"{target}{source_digest(kernels.step_native)}".encode()).hexdigest()[:12]
    about = f"Filter: {estimator.filter}, {estimator.model}. Robot: {estimator.robot.name}. Target: {target}."
    return {
        OBJECT: object_code(memory, digest, target),
        HEADER: header(digest, about).encode(),
        **{name: (files(__package__) / "c" / name).read_bytes() for name in COPIED},
    }
