"""A job records one walk, and scores several filters on it."""

import hashlib
from dataclasses import dataclass, replace
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from estimator import peer
from estimator.contenders import Contender
from estimator.report.overlay import Track
from estimator.scores import compare
from sim import Scenario, simulate
from sim.metrics import walk_metrics
from sim.sensors import SensorProfile

Result = dict[str, Any]


@dataclass(frozen=True)
class Job:
    suite: str
    case: str
    """What the tables call this kind of walk."""
    scenario: Scenario
    entries: tuple[tuple[str, Contender], ...]
    """Each filter to run, under its name in the tables."""
    sensors: str = "go2"
    profile: SensorProfile | None = None
    """Replaces the profile that `sensors` names."""
    duration: float | None = None
    seed: int = 0
    grid: tuple[tuple[str, float], ...] = ()
    """Its place in a sweep."""

    def seeded(self, seeds: range) -> list["Job"]:
        return [replace(self, seed=seed) for seed in seeds]

    @property
    def key(self) -> str:
        """The same for the same job on the same code, so that a saved result can stand in for it."""
        return hashlib.sha256(f"{self!r}{code_digest()}".encode()).hexdigest()[:20]


def run_job(job: Job) -> Result:
    """Plain data, the same on any worker: it holds no timings."""
    walk = simulate(job.scenario, job.seed, job.duration, job.profile or job.sensors)
    where = {"suite": job.suite, "case": job.case, "sensors": job.sensors, "seed": job.seed, **dict(job.grid)}
    rows, tracks = [], {}
    for name, contender in job.entries:
        row = {
            **where,
            "name": name,
            "filter": contender.filter,
            "model": contender.model,
            **dict(contender.settings),
            "fell": walk.fell,
        }
        try:
            trajectory = walk.trajectory if contender == Contender() else contender.run(walk.log)
        except peer.Diverged as error:
            rows.append({**row, "error": str(error)})
            continue
        pair = compare(trajectory, walk.poses)
        assert pair.headings
        turn = np.angle(np.exp(1j * (pair.headings[0] + pair.alignment.yaw - pair.headings[1])))
        row |= {**walk_metrics(walk, trajectory), "heading_error_deg": float(np.degrees(np.abs(turn).max()))}
        rows.append(row)
        if job.suite == "comparison":
            track = Track.of(trajectory, walk.poses)
            tracks[name] = [np.round(part, 4).tolist() for part in (track.estimate, np.asarray(track.truth))]
    return {"rows": rows, "tracks": tracks}


@cache
def code_digest() -> str:
    """Of all that a result depends on: the sources, the presets, the weights and the libraries that compute."""
    root, digest = Path(__file__).parents[2], hashlib.sha256()
    for pattern in (
        "estimator/**/*.py",
        "estimator/*.toml",
        "controllers/*.*",
        "assets/*.*",
        "sim/*.py",
        "scenarios/bench/jobs.py",
    ):
        for path in sorted(root.glob(pattern)):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    for library in ("mujoco", "numba", "gtsam") if peer.available() else ("mujoco", "numba"):
        digest.update(version(library).encode())
    return digest.hexdigest()
