"""A job records one walk, and scores several filters on it."""

import hashlib
import shlex
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from controllers.deployed.folder import PolicyFolder
from controllers.deployed.policy import BeyondTraining
from estimator import Log, Poses, Trajectory
from estimator.custom.faults import FAILURES, fault_of
from estimator.custom.spec import Spec
from estimator.report.overlay import Track
from estimator.scoring import peer
from estimator.scoring.contenders import Contender
from estimator.scoring.scores import compare, distance_travelled
from estimator.scoring.slip import SLIP_SPEED
from scenarios.bench.fusion import alarm_rows, fusion_rows, kind_rows
from scenarios.conditions import as_flags
from sim import Scenario, Walk, simulate
from sim.body.truth import STANCE_FORCE
from sim.clock import RATE
from sim.metrics import progress, succeeded, tracking_metrics, walk_metrics
from sim.sensors.profiles import SensorProfile

Result = dict[str, Any]
Gait = str | Spec | PolicyFolder
"""A controller that can be sent to a worker."""
OURS = Contender()
MOST_FALLS = 50
BY_TRUTH, BY_FILTER = "truth", "filter"
STUCK_SPEED = 0.02
"""m/s. A slower foot is truly stuck."""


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
    grid: tuple[tuple[str, Any], ...] = ()
    """Its place in a sweep."""
    controller: Gait = "trot"
    feedback: Contender | None = OURS
    """The filter that the controller walks on, or None for the truth."""
    thinning: int = 0
    """If not 0, the filters are given the log at this rate in Hz, as a batched simulator would."""
    rates_controller: bool = False
    """The tables also say how well the controller walked."""
    command: tuple[str, ...] = field(default=(), repr=False, compare=False)
    """The module and the flags that make its scenario. Empty if none do."""

    def seeded(self, seeds: range) -> list["Job"]:
        return [replace(self, seed=seed) for seed in seeds]

    @property
    def replay(self) -> str:
        """The command that walks it again and films it, if there is one."""
        if not self.command or self.feedback not in (OURS, None):
            return ""
        gait = self.controller if isinstance(self.controller, str) else self.controller.text
        words = [*self.command, "--controller", gait, "--seed", str(self.seed)]
        words += ["--sensors", self.sensors] if self.sensors != self.scenario.sensors else []
        words += as_flags({"duration": self.duration}) if self.duration else []
        words += [] if self.feedback else ["--feedback", "truth"]
        return shlex.join(["python", "-m", *words, "--video"])

    @property
    def has_own_code(self) -> bool:
        """A user's. It may read files and libraries that `key` knows nothing of."""
        contenders = (self.feedback or OURS, *(contender for _, contender in self.entries))
        is_plain = type(self.scenario) is Scenario and not isinstance(self.controller, Spec)
        return not is_plain or any(contender.spec for contender in contenders)

    @property
    def key(self) -> str:
        """The same for the same job on the same code, so that a saved result can stand in for it."""
        return hashlib.sha256(f"{self!r}{code_digest()}".encode()).hexdigest()[:20]


def label_of(gait: Gait) -> str:
    return gait if isinstance(gait, str) else gait.label


def run_job(job: Job) -> Result:
    """Plain data, the same on any worker: it holds no timings.

    Its "faults" are those of a user's parts, each a message and a traceback.
    """
    fed, faults = job.feedback or OURS, list[list[str]]()
    try:
        walk = walk_of(job)
    except FAILURES as error:
        if not (fault := fault_of(error)):
            raise
        return failed_result(job, fault.message, fault.so_far) | {"faults": [[fault.message, fault.traceback]]}
    where, success = _where(job), succeeded(walk)
    result: Result = {"rows": [], "tracks": {}, "fusion": [], "faults": faults}
    if job.rates_controller:
        result["controller"] = {**where, **_controller_scores(walk), "failed": False, "success": success}
    walk = _thinned(walk, job.thinning) if job.thinning else walk
    for name, contender in job.entries:
        result["rows"].append(row := {**where, **_names(name, contender), "fell": walk.fell, "success": success})
        try:
            trajectory = (
                walk.trajectory if contender == fed and not job.thinning else contender.run(_log_for(contender, walk))
            )
        except FAILURES as error:
            if fault := fault_of(error):
                faults.append([fault.message, fault.traceback])
            elif not isinstance(error, peer.Diverged):
                raise
            row["error"] = fault.message if fault else str(error)
            continue
        row |= _scores(walk, trajectory)
        if job.suite == "comparison":
            track = Track.of(trajectory, walk.poses)
            result["tracks"][name] = [np.round(part, 4).tolist() for part in (track.estimate, np.asarray(track.truth))]
    if job.suite == "fusion":
        result["fusion"] = [
            row for rows in (fusion_rows, kind_rows) for row in rows(walk.trajectory, walk.poses, job.seed)
        ]
    if job.suite == "alarms":
        result["fusion"] = alarm_rows(_until_time_is_up(job, walk), job.seed)
    return result


def failed_result(job: Job, reason: str, so_far: Walk | None = None) -> Result:
    """It has no scores, since errors over a part of the route would pass for small ones."""
    rows = [
        {**_where(job), **_names(*entry), "fell": False, "error": reason, "success": False} for entry in job.entries
    ]
    result: Result = {"rows": rows, "tracks": {}, "fusion": [], "faults": []}
    if job.rates_controller:
        result["controller"] = {**_where(job), **_controller_scores(so_far), "failed": True, "success": False}
    return result


def _where(job: Job) -> dict[str, Any]:
    where = {"suite": job.suite, "case": job.case, "sensors": job.sensors, "seed": job.seed, **dict(job.grid)}
    return where | {"controller": label_of(job.controller), "scenario": job.scenario.name}


def _log_for(contender: Contender, walk: Walk) -> Log:
    if contender.told == BY_TRUTH:
        stuck = (walk.truth["foot_force"] > STANCE_FORCE) & (walk.truth["slip_speed"] < STUCK_SPEED)
        return replace(walk.log, stable_contact=stuck)
    if contender.told == BY_FILTER:
        return replace(walk.log, stable_contact=OURS.run(walk.log).slip_speed < SLIP_SPEED)
    return walk.log


def walk_of(job: Job) -> Walk:
    run = (job.seed, job.duration, job.profile or job.sensors, (job.feedback or OURS).estimator())
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", BeyondTraining)  # It is told once, with the results.
        return simulate(job.scenario, *run, "estimate" if job.feedback else "truth", controller=job.controller)


def _until_time_is_up(job: Job, walk: Walk) -> Iterator[tuple[Trajectory, Poses]]:
    """On ice the robot falls sooner or later. It then starts again, with another seed."""
    left = job.duration or 0.0
    for again in range(1, MOST_FALLS):
        yield walk.trajectory, walk.poses
        if not walk.fell or (left := left - walk.log.t[-1]) < 1:
            return
        walk = walk_of(replace(job, seed=job.seed + 10_000 * again, duration=left))


def _names(name: str, contender: Contender) -> dict[str, Any]:
    return {"name": name, "filter": contender.filter, "model": contender.model, **dict(contender.settings)}


def _scores(walk: Walk, trajectory: Trajectory) -> dict[str, Any]:
    turn = compare(trajectory, walk.poses).heading_error
    return {**walk_metrics(walk, trajectory), "heading_error_deg": float(np.degrees(np.abs(turn).max()))}


def _controller_scores(walk: Walk | None) -> dict[str, Any]:
    """Up to the end, a fall or a fault."""
    if walk is None:
        return {"fell": False, "duration_s": 0.0, "distance_m": 0.0}
    distance = float(distance_travelled(walk.log.t, walk.truth["position"])[1][-1])
    scores = {"fell": walk.fell, "duration_s": float(walk.log.t[-1]), "distance_m": distance, **tracking_metrics(walk)}
    return scores | {"progress": progress(walk)}


def _thinned(walk: Walk, rate: int) -> Walk:
    rows = np.round(np.arange(0, len(walk.log) - 1, RATE / rate)).astype(int)
    commands = None if walk.commands is None else walk.commands[rows]
    return replace(walk, log=walk.log[rows], truth=walk.truth[rows], commands=commands)


@cache
def code_digest() -> str:
    """Of all that a result depends on: the sources, the presets, the weights and the libraries that compute."""
    root, digest = Path(__file__).parents[2], hashlib.sha256()
    files = [path for package in ("estimator", "controllers", "assets", "sim") for path in (root / package).rglob("*")]
    files += [root / "scenarios" / "bench" / name for name in ("jobs.py", "fusion.py")]
    for path in sorted(path for path in files if path.suffix in (".py", ".toml", ".npz", ".xml")):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    for library in ("mujoco", "numba", "gtsam") if peer.available() else ("mujoco", "numba"):
        digest.update(version(library).encode())
    return digest.hexdigest()
