"""The files of an export."""

import hashlib
from importlib.resources import files

from estimator.core import kernels
from estimator.export import node_header
from estimator.export.header import FUNCTIONS, header
from estimator.export.machine_code import object_code
from estimator.filter.estimator import Estimator, fresh_copy
from estimator.toolkit.jit import source_digest

HEADER, OBJECT, NODE_HEADER = "go2_estimator.h", "go2_estimator.o", "node/go2_live.hpp"
_SOURCES = files(__package__) / "c"
COPIED = (
    *("CMakeLists.txt", "lowstate.hpp", "lowstate_example.cpp", "replay.cpp"),
    *("package.xml", "colcon.pkg", "launch/go2_node.launch.py", "go2_node.service"),
    *sorted(f"node/{file.name}" for file in (_SOURCES / "node").iterdir()),
)
_EARLIER = {
    *("1f4b606b99004e77", "88d0d9450d0f024d", "0273451377a69dba", "d06b10652b4c4a75"),
    *("a54c311682f9a18d", "9cc12ab5957f0bd6", "c1d56f4c188c581a"),
    *("c09352e8b8c20e57", "bf8d0e37de44a75c"),
    *("1b558008c77d99eb", "1f00392eb9c03f4f", "e710e0fb83f722ab"),
}
"""How the SHA-256 of each earlier version of a copied file begins. Add to it when a released one changes."""


def is_earlier_copy(content: bytes) -> bool:
    """Whether an earlier export wrote it, and nobody has edited it since."""
    return hashlib.sha256(content).hexdigest()[:16] in _EARLIER


def library_files(estimator: Estimator, target: str) -> dict[str, bytes]:
    """The content of each file, by its path in the folder, for a filter that is set up as this one is."""
    memory, functions = fresh_copy(estimator).memory.view("u1").tobytes(), FUNCTIONS | node_header.FUNCTIONS
    code = "".join(map(source_digest, (kernels.step_native, *functions.values())))
    digest = hashlib.sha256(memory + f"{target}{code}".encode()).hexdigest()[:12]
    about = f"Filter: {estimator.filter}, {estimator.model}. Robot: {estimator.robot.name}. Target: {target}."
    return {
        OBJECT: object_code(memory, digest, target, functions),
        HEADER: header(digest, about).encode(),
        NODE_HEADER: node_header.node_header(digest, estimator.robot).encode(),
        **{name: (_SOURCES / name).read_bytes() for name in COPIED},
    }
