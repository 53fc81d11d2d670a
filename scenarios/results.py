"""Write a scenario's files, and print its scores."""

import argparse
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from estimator import Estimator
from estimator.commands import common
from estimator.custom.checked import CheckedEstimator
from estimator.export.bag.writer import write_mcap
from estimator.io.concerns import Concern
from estimator.io.tables import markdown
from estimator.logs.outside import POSES_COLUMNS
from estimator.report.folder import saving
from estimator.report.outputs import MCAP_FILE, run_metrics, write_columns, write_log, write_run, write_tum
from estimator.report.run import SimulatedTruth, write_report
from estimator.scoring.fusion import Fusion, fuse
from estimator.scoring.scores import score_rows
from estimator.scoring.slip import friction_where_slid
from scenarios.flags import SPORT
from sim import RIGID, Scenario, Walk
from sim.body.truth import STANCE_FORCE
from sim.body.truth_file import TRUTH_FILE, write_truth
from sim.lidar import DELAY, lidar_poses, localizer_for
from sim.metrics import ends_stuck, progress, succeeded, walk_metrics

COMMAND = "a scenario"
"""All count as one, in a folder of results."""


def fuse_lidar(walk: Walk, args: argparse.Namespace) -> Fusion | None:
    if not args.lidar:
        return None
    if walk.log.t[-1] < 2 * DELAY:
        common.warn("--lidar is not used: the run ended before its first poses")
        return None
    outside = lidar_poses(walk.poses, args.lidar, args.seed)
    return fuse(walk.trajectory, outside, localizer_for(args.lidar), walk.poses)


def stuck_notes(walk: Walk) -> list[str]:
    if walk.fell or walk.floor.scenario.hung or succeeded(walk):
        return []
    share = f"{progress(walk):.0%} of the commanded way"
    text = f"the robot stayed up, but {'got stuck after' if ends_stuck(walk) else 'made only'} {share}"
    return [Concern(text, "velocity")]


def _body(scenario: Scenario) -> dict[str, Any]:
    motors, terrain = scenario.motors, scenario.own_terrain
    return {
        "motors": "ideal" if motors.is_ideal else "go2",
        "latency": float(motors.latency),
        "motor_strength": float(motors.strength),
        "payload": float(scenario.payload.mass) if scenario.payload else 0.0,
        "push": max((math.hypot(*push.force) for push in scenario.pushes), default=0.0),
        "terrain": str(terrain.file) if terrain else None,
        "hung": bool(scenario.hung),
        "stairs": float(scenario.stairs.rise) if scenario.stairs else 0.0,
        "slope": float(scenario.hill.angle_deg) if scenario.hill else 0.0,
        "bumps": float(scenario.bumps.height) if scenario.bumps else 0.0,
    }


def save(
    walk: Walk,
    estimator: Estimator | CheckedEstimator,
    args: argparse.Namespace,
    fusion: Fusion | None,
    remarks: Sequence[str],
    more: Mapping[str, Any],
    told: Sequence[str] = (),
) -> None:
    """`remarks` are further warnings, of which those `told` are not printed again. `more` goes into metrics.json."""
    end, truth = walk.log.t[-1], walk.truth
    cause = "the physics became unstable" if walk.unstable else "the robot fell"
    notes: list[str] = []
    is_sport = args.controller == SPORT  # It goes on after a fall, and Ctrl-C is its usual end.
    if walk.unstable or (walk.fell and not is_sport):
        notes.append(Concern(f"{cause} at {end:.2f} s; the run so far is saved", "attitude"))
    if walk.interrupted and not (is_sport and args.duration is None):
        notes.append(f"the run was stopped at {end:.2f} s; the run so far is saved")
    notes += [*remarks, *(fusion.warnings if fusion else [])]
    run = {
        name: getattr(args, name)
        for name in ("seed", "sensors", "feedback", "friction", "speed", "period", "controller")
    }
    scores = {**walk_metrics(walk, walk.trajectory), "fell": walk.fell, "realtime_factor": walk.realtime_factor}
    calves = [None if value == RIGID else value for value in walk.stiffness.tolist()]
    metrics = run_metrics(
        estimator,
        walk.trajectory,
        {**scores, "scenario": walk.log.source, **run, "stiffness": calves, "contact": walk.floor.scenario.contact},
        notes,
    )
    joints = walk.floor.scenario.joints.each
    metrics["joint_stiffness"] = [None if value == RIGID else value for value in joints.tolist()]
    metrics |= {"lidar": args.lidar, **fusion.metrics} if fusion else {}
    metrics |= {**more, **_body(walk.floor.scenario), "wear": args.wear, "success": succeeded(walk)}
    low, high = truth["position"].min(axis=0), truth["position"].max(axis=0)
    x, y, _ = (low + high) / 2
    patches = walk.floor.patches_near(x, y, radius=min(float(np.max(high - low)) + 2, 40.0))
    rectangles = [(patch.x, patch.y, patch.length, patch.width) for patch in patches]
    friction = friction_where_slid(truth["friction"], truth["slip_speed"] * (truth["foot_force"] > STANCE_FORCE))
    simulated = SimulatedTruth(
        truth["velocity"], truth["calf_length"], truth["slip_speed"], rectangles, 1 / joints, friction
    )
    with saving(args.out, COMMAND) as new:
        write_log(new / "log.csv", walk.log)
        write_tum(new / "truth.tum", walk.poses)
        write_truth(new / TRUTH_FILE, truth)
        if fusion and fusion.outside:
            write_columns(new / "poses.csv", fusion.outside.columns(), POSES_COLUMNS)
        write_run(new, walk.trajectory, metrics, fused=fusion.track if fusion else None)
        if args.mcap:
            fused = fusion.track.trusted() if fusion else None
            write_mcap(new / MCAP_FILE, walk.log, walk.trajectory, estimator, walk.poses, fused)
        shown = (walk.log, walk.trajectory, metrics, walk.poses, simulated)
        verdict = write_report(new / "report.html", *shown, fusion=fusion)
    common.warn(*(note for note in notes if note not in told))
    print(f"{markdown(score_rows(metrics))}\n{verdict}")
    print(f"Saved to {args.out}; open {args.out / 'report.html'}", flush=True)
