"""Modules that a release had under another name. Importing the old name gives the module itself, not a copy."""

import importlib
import sys
from collections.abc import Callable
from functools import partial
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED = {
    "estimator.calibration": "estimator.fitting.calibration",
    "estimator.casadi_solver": "estimator.reference.solver",
    "estimator.contenders": "estimator.scoring.contenders",
    "estimator.fusion.referee": "estimator.fusion.gating",
    "estimator.logs.arrays": "estimator.logs.formats.arrays",
    "estimator.logs.assembly": "estimator.logs.formats.assembly",
    "estimator.logs.bag": "estimator.logs.formats.bags.bag",
    "estimator.logs.bag_log": "estimator.logs.formats.bags.bag_log",
    "estimator.logs.bag_truth": "estimator.logs.formats.bags.bag_truth",
    "estimator.logs.bursts": "estimator.logs.repairs.bursts",
    "estimator.logs.cells": "estimator.logs.formats.cells",
    "estimator.logs.columns": "estimator.logs.formats.columns",
    "estimator.logs.consistency": "estimator.logs.checks.consistency",
    "estimator.logs.conventions": "estimator.logs.repairs.conventions",
    "estimator.logs.csv_log": "estimator.logs.formats.csv_log",
    "estimator.logs.evidence": "estimator.logs.checks.evidence",
    "estimator.logs.feet": "estimator.logs.checks.feet",
    "estimator.logs.limits": "estimator.logs.formats.limits",
    "estimator.logs.mcap": "estimator.logs.formats.bags.mcap",
    "estimator.logs.messages": "estimator.logs.formats.bags.messages",
    "estimator.logs.mocap": "estimator.logs.formats.mocap",
    "estimator.logs.nested": "estimator.logs.formats.nested",
    "estimator.logs.rate": "estimator.logs.checks.rate",
    "estimator.logs.repair": "estimator.logs.repairs.repair",
    "estimator.logs.ros_streams": "estimator.logs.formats.bags.ros_streams",
    "estimator.logs.salvage": "estimator.logs.formats.bags.salvage",
    "estimator.logs.storage": "estimator.logs.formats.bags.storage",
    "estimator.logs.table": "estimator.logs.formats.table",
    "estimator.logs.units": "estimator.logs.checks.units",
    "estimator.logs.zstandard": "estimator.logs.formats.bags.zstandard",
    "estimator.outputs": "estimator.report.outputs",
    "estimator.peer": "estimator.scoring.peer",
    "estimator.progress": "estimator.io.progress",
    "estimator.report.summary": "estimator.report.verdict",
    "estimator.robot.anatomy": "estimator.robot.files.anatomy",
    "estimator.robot.markup": "estimator.robot.files.markup",
    "estimator.robot.mjcf": "estimator.robot.files.formats",
    "estimator.robot.tree": "estimator.robot.files.tree",
    "estimator.robot.urdf": "estimator.robot.files.formats",
    "estimator.scores": "estimator.scoring.scores",
    "estimator.symbolic": "estimator.reference.symbolic",
    "estimator.tables": "estimator.io.tables",
    "estimator.text": "estimator.io.text",
    "estimator.toolkit.crew": "estimator.toolkit.thread_pool",
    "estimator.truth_check": "estimator.scoring.truth_check",
    "estimator.tuning": "estimator.fitting.tuning",
    "scenarios.routes": "sim.catalogue",
    "sim.broadcast": "sim.dds.broadcast",
    "sim.compiled_loop": "sim.loop.driver",
    "sim.dds.attitude": "sim.sensors.attitude",
    "sim.drive": "sim.released",
    "sim.driver": "sim.loop.driver",
    "sim.envs.herd": "sim.envs.robot_batch",
    "sim.floor": "sim.terrain.floor",
    "sim.handle": "sim.released",
    "sim.model": "sim.loop.model",
    "sim.rig": "sim.released",
    "sim.robot": "sim.loop.robot",
    "sim.truth": "sim.body.truth",
    "sim.wear": "sim.sensors.wear",
    "sim.world": "sim.loop.world",
}
SPLIT = {
    "estimator.logs.repair": ("estimator.logs.repairs.coverage",),
    "estimator.report.summary": ("estimator.report.advice",),
    "sim.drive": ("sim.loop.driver", "sim.loop.tick", "estimator.toolkit.stopwatch"),
    "sim.loop": ("sim.loop.run", "sim.loop.robot", "sim.scenario"),
    "sim.model": ("sim.body.probes", "sim.terrain.shapes"),
    "sim.scenario": ("sim.body.legs",),
    "sim.sensors": ("sim.sensors.profiles", "sim.sensors.readings"),
    "sim.truth": ("estimator.scoring.slip",),
    "sim.world": ("sim.clock", "sim.body.truth", "controllers.stance", "sim.released"),
}
"""Where else the names of a module are now."""
RENAMED = {"estimator.fusion.referee": {"Referee": "PoseGate"}, "sim.envs.herd": {"Herd": "RobotBatch"}}
"""Classes of those modules, and what they are called now."""
RETIRED: dict[str, dict[str, Any]] = {
    "estimator.robot.mjcf": {
        "MAX_INCLUDES": 100,
        "ORIENTATIONS": ("quat", "axisangle", "euler", "xyaxes", "zaxis"),
        "Attributes": dict[str, str],
    },
    "estimator.robot.urdf": {"DENSITY": 1000.0},
}
"""Constants of those modules that nothing uses any more."""


class _Redirect(MetaPathFinder, Loader):
    def find_spec(self, fullname: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return ModuleSpec(fullname, self) if fullname in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = now = importlib.import_module(MOVED[module.__name__])
        vars(now).update(RETIRED.get(module.__name__, {}))
        vars(now).update({old: getattr(now, new) for old, new in RENAMED.get(module.__name__, {}).items()})
        if module.__name__ in SPLIT:
            vars(now)["__getattr__"] = finder(module.__name__)


def attribute(package: str, name: str) -> Any:
    """For a package's `__getattr__`, so that `estimator.scores` also works without an import of its own."""
    if f"{package}.{name}" in MOVED:
        return importlib.import_module(f"{package}.{name}")
    is_submodule = any(part == f"{package}.{name}" for parts in SPLIT.values() for part in parts)
    for part in SPLIT.get(package, ()) if not (name.startswith("__") or is_submodule) else ():
        if name in (names := vars(importlib.import_module(part))):
            return names[name]
    raise AttributeError(f"module {package!r} has no attribute {name!r}")


def finder(module: str) -> Callable[[str], Any]:
    return partial(attribute, module)


sys.meta_path.insert(0, _Redirect())
