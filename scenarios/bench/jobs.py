"""A job records one walk, and scores several filters on it."""

import hashlib
from dataclasses import dataclass, replace
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from estimator import Estimator
from estimator.report.overlay import Track
from estimator.scoring import peer
from estimator.scoring.contenders import Contender
from estimator.scoring.scores import compare
from scenarios.bench.fusion import fusion_rows
from sim import Scenario, Walk, simulate
from sim.metrics import walk_metrics
from sim.sensors import SensorProfile
from sim.world import RATE

Result = dict[str, Any]
OURS = Contender()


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
    controller: str = "trot"
    feedback: Contender | None = OURS
    """The filter that the controller walks on, or None for the truth."""
    thinning: int = 0
    """If not 0, the filters are given the log at this rate in Hz, as a batched simulator would."""

    def seeded(self, seeds: range) -> list["Job"]:
        return [replace(self, seed=seed) for seed in seeds]

    @property
    def key(self) -> str:
        """The same for the same job on the same code, so that a saved result can stand in for it."""
        return hashlib.sha256(f"{self!r}{code_digest()}".encode()).hexdigest()[:20]


def run_job(job: Job) -> Result:
    """Plain data, the same on any worker: it holds no timings."""
    fed, feedback = job.feedback or OURS, "estimate" if job.feedback else "truth"
    run = (job.seed, job.duration, job.profile or job.sensors, Estimator(fed.filter, fed.model), feedback)
    walk = simulate(job.scenario, *run, controller=job.controller)
    walk = _thinned(walk, job.thinning) if job.thinning else walk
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
            trajectory = walk.trajectory if contender == fed and not job.thinning else contender.run(walk.log)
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
    fusion = fusion_rows(walk.trajectory, walk.poses, job.seed) if job.suite == "fusion" else []
    return {"rows": rows, "tracks": tracks, "fusion": fusion}


def _thinned(walk: Walk, rate: int) -> Walk:
    rows = np.round(np.arange(0, len(walk.log) - 1, RATE / rate)).astype(int)
    commands = None if walk.commands is None else walk.commands[rows]
    return replace(walk, log=walk.log[rows], truth=walk.truth[rows], commands=commands)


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
        "scenarios/bench/fusion.py",
    ):
        for path in sorted(root.glob(pattern)):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    for library in ("mujoco", "numba", "gtsam") if peer.available() else ("mujoco", "numba"):
        digest.update(version(library).encode())
    return digest.hexdigest()
