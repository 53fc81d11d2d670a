"""Write many simulated walks as Parquet, each with its sensors' log, its truth and its labels."""

import argparse
import contextlib
import hashlib
import json
import re
import sys
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from estimator.commands import common
from estimator.io.progress import progress_bar
from estimator.io.tables import as_csv
from estimator.report.folder import claim, saving
from estimator.report.outputs import log_columns, write_text
from estimator.robot import LEGS
from estimator.scoring.slip import SLIP_SPEED
from estimator.toolkit.thread_pool import local_cores
from scenarios.bench.choosing import beyond_training, check_starts, choice_of, jobs_of
from scenarios.bench.flags import add_walk_flags
from scenarios.bench.jobs import Job, label_of, walk_of
from scenarios.bench.own_parts import chosen_controllers
from scenarios.bench.workers import each_outcome
from sim import Walk, simulate
from sim.body.truth import STANCE_FORCE
from sim.body.truth_file import truth_columns
from sim.metrics import progress, succeeded

COMMAND, FORMAT = "dataset", 1
LOG, TRUTH, INDEX = "log.parquet", "truth.parquet", "index.csv"
SCENARIOS = ("flexing_joints", "slippery_floor", "slip_and_flex", "rough_ground")
GAITS, SEEDS = ("trot", "policy", "march"), 3
LONGEST_NAME = 100


def _parser() -> argparse.ArgumentParser:
    parser = common.Parser(prog="python -m scenarios.dataset", description=__doc__)
    add_walk_flags(parser, str(SEEDS), ", ".join(SCENARIOS), ", ".join(GAITS), "each scenario's own")
    parser.add_argument(
        "--out", type=Path, default=Path("out/dataset"), metavar="DIR", help="its folder (default: out/dataset)"
    )
    return parser


def main(argv: list[str] | None = None) -> None:
    """Exits with 1 if a walk could not be made. A fall is data."""
    with common.clear_errors():
        args = _parser().parse_args(argv)
        choice, gaits = choice_of(args), chosen_controllers(args.controller or GAITS)
        jobs = jobs_of("sweep", replace(choice, names=choice.names or SCENARIOS), gaits, args, SEEDS)
        check_starts(jobs)
        claim(args.out, COMMAND, [INDEX])
        tasks = [(job, args.out / name) for job, name in zip(jobs, _names(jobs), strict=True)]
        for _, folder in tasks:
            claim(folder, COMMAND, [LOG, TRUTH])
        rows, problems = _run(tasks, args.workers or local_cores())
        with saving(args.out, COMMAND) as new:
            write_text(new / INDEX, as_csv(rows))
        if others := {path.parent.name for path in args.out.glob(f"*/{LOG}")} - {row["walk"] for row in rows}:
            common.warn(f"{args.out} also holds {len(others)} walks that {INDEX} does not list, such as {min(others)}")
        common.warn(*problems, *beyond_training(jobs))
        minutes, falls = sum(row["duration_s"] for row in rows) / 60, sum(row["fell"] for row in rows)
        print(f"Saved {len(rows)} walks, {minutes:.1f} minutes with {falls} falls, to {args.out}; {INDEX} lists them")
        if problems:
            sys.exit(1)


def _names(jobs: Sequence[Job]) -> list[str]:
    """Of their folders. A digest tells apart those that would be alike."""
    titles = [", ".join(map(str, _about(job).values())) for job in jobs]
    plain = [f"{label_of(job.controller)} {job.case.removeprefix(f'{label_of(job.controller)}, ')}" for job in jobs]
    plain = [re.sub(r"[^a-z0-9.]+", "_", name.lower()).strip("._")[:LONGEST_NAME] for name in plain]
    plain = [f"{name}_{job.sensors}_seed{job.seed}" for name, job in zip(plain, jobs, strict=True)]
    counts, digests = Counter(plain), (hashlib.sha256(title.encode()).hexdigest()[:8] for title in titles)
    return [f"{name}_{digest}" if counts[name] > 1 else name for name, digest in zip(plain, digests, strict=True)]


def _run(tasks: Sequence[tuple[Job, Path]], workers: int) -> tuple[list[dict[str, Any]], list[str]]:
    simulate(tasks[0][0].scenario, duration=0.1)  # Compile once here, and not in every worker.
    outcomes: Any = each_outcome(write_walk, tasks, workers)
    found = {}
    with contextlib.closing(outcomes), progress_bar(COMMAND, len(tasks), "walks") as bar:
        for (_, folder), outcome in outcomes:
            if isinstance(outcome, OSError):
                raise outcome
            found[folder] = outcome
            bar.update()
    rows = [found[folder] for _, folder in tasks if isinstance(found[folder], dict)]
    failed = {folder: error for folder, error in found.items() if isinstance(error, BaseException)}
    return rows, [f"{folder.name} failed: {type(error).__name__}: {error}" for folder, error in failed.items()]


def write_walk(task: tuple[Job, Path]) -> dict[str, Any]:
    """Returns its row of the index."""
    job, folder = task
    walk = walk_of(job)
    row = {"walk": folder.name, **_about(job), "duration_s": float(walk.log.t[-1]), "fell": walk.fell}
    row |= {"progress": progress(walk), "success": succeeded(walk), "replay": job.replay, "format": FORMAT}
    with saving(folder, COMMAND) as new:
        _write(new / LOG, log_columns(walk.log), row)
        _write(new / TRUTH, _truth(walk) | _labels(walk), row)
    return row


def _about(job: Job) -> dict[str, Any]:
    about = {"scenario": job.scenario.name, "controller": label_of(job.controller), "sensors": job.sensors}
    return about | {"feedback": "estimate" if job.feedback else "truth", "seed": job.seed, **dict(job.grid)}


def _truth(walk: Walk) -> dict[str, np.ndarray]:
    """Only the time and the pose need double precision."""
    table = truth_columns(walk.truth)
    whole = [name for name in table if name == "t" or name.startswith(("position", "quat")) or name.endswith("knocks")]
    return {name: values if name in whole else values.astype(np.float32) for name, values in table.items()}


def _labels(walk: Walk) -> dict[str, np.ndarray]:
    assert walk.commands is not None
    contact = walk.truth["foot_force"] > STANCE_FORCE
    feet = {"contact": contact, "slipping": contact & (walk.truth["slip_speed"] > SLIP_SPEED)}
    labels = {f"{name}_{leg}": values[:, k] for name, values in feet.items() for k, leg in enumerate(LEGS)}
    return labels | {f"command_{name}": walk.commands[:, k] for k, name in enumerate(("forward", "sideways", "turn"))}


def _write(path: Path, columns: Mapping[str, np.ndarray], about: Mapping[str, Any]) -> None:
    plain = {name: "rigid" if value == np.inf else value for name, value in about.items()}
    table = pa.table(dict(columns), metadata={"go2": json.dumps(plain)})
    parquet.write_table(table, path, compression="zstd", use_dictionary=False)


if __name__ == "__main__":
    main()
