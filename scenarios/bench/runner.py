"""Run jobs on the local cores or on a Dask cluster. Each result is saved as it comes, so a sweep can resume."""

import contextlib
import json
import logging
import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from estimator import InputError
from estimator.io.progress import progress_bar
from estimator.report.outputs import write_text
from scenarios.bench.jobs import Job, Result, code_digest, run_job
from scenarios.bench.workers import each_outcome, in_new_process

Work = Callable[[Job], Result]
Outcomes = Iterator[tuple[Job, Result | BaseException]]


def run_all(
    jobs: Sequence[Job],
    folder: Path,
    workers: int = 1,
    scheduler: str | None = None,
    work: Work = run_job,
    reuse_own: bool = False,
) -> tuple[dict[Job, Result], dict[Job, str]]:
    """The results, in the jobs' order, and why each of the rest failed. `saved_results` says which are not run."""
    folder.mkdir(exist_ok=True)
    results, failures = saved_results(jobs, folder, reuse_own), {}
    if results:
        print(
            f"Resuming: {len(results)} of {len(jobs)} walks are already done, and are taken from {folder}.", flush=True
        )
    if waiting := [job for job in jobs if job not in results]:
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        outcomes: Any = _on_cluster(waiting, scheduler, work) if scheduler else each_outcome(work, waiting, workers)
        with contextlib.closing(outcomes), progress_bar("benchmark", len(waiting), "walks") as bar:
            for job, outcome in outcomes:
                path = folder / f"{job.key}.json"
                if isinstance(outcome, BaseException):
                    failures[job] = f"{type(outcome).__name__}: {outcome}"
                    path.unlink(missing_ok=True)
                else:
                    write_text(path, json.dumps(outcome))
                    results[job] = outcome
                bar.update()
    return {job: results[job] for job in jobs if job in results}, failures


def saved_results(jobs: Sequence[Job], folder: Path, reuse_own: bool) -> dict[Job, Result]:
    """Those that can stand in for a run. What a user's code depends on is not known, so it takes `reuse_own`."""
    results = {}
    for job in jobs:
        if reuse_own or not job.has_own_code:
            with contextlib.suppress(OSError, ValueError):
                results[job] = json.loads((folder / f"{job.key}.json").read_text(encoding="utf-8"))
    return {job: result for job, result in results.items() if not result.get("faults")}


def _on_same_code(digest: str, work: Work, job: Job) -> Result:
    if digest != code_digest():
        raise RuntimeError("the worker has other code, presets or libraries than this machine; install the same there")
    return in_new_process(work, job) if job.has_own_code else work(job)


def _on_cluster(jobs: list[Job], address: str, work: Work) -> Outcomes:
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask: install the dask extra, or pip install distributed") from None
    logging.getLogger("distributed").setLevel(logging.ERROR)
    try:
        client = distributed.Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        if not client.nthreads():
            print(f"Waiting for a worker to join {address}.")
        futures = {client.submit(_on_same_code, code_digest(), work, job, pure=False): job for job in jobs}
        for future in distributed.as_completed(futures):
            try:
                yield futures[future], future.result()
            except Exception as error:
                yield futures[future], error
