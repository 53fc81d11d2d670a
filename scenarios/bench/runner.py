"""Run jobs on the local cores or on a Dask cluster. Each result is saved as it comes, so a sweep can resume."""

import contextlib
import json
import logging
import multiprocessing
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path

from estimator import InputError
from estimator.io.progress import progress_bar
from estimator.report.outputs import write_text
from estimator.toolkit.thread_pool import local_cores
from scenarios.bench.jobs import Job, Result, code_digest, run_job

__all__ = ["Outcomes", "Work", "local_cores", "run_all"]

Work = Callable[[Job], Result]
Outcomes = Iterator[tuple[Job, Result | BaseException]]


def run_all(
    jobs: Sequence[Job], folder: Path, workers: int = 1, scheduler: str | None = None, work: Work = run_job
) -> tuple[dict[Job, Result], dict[Job, str]]:
    """The results, in the jobs' order, and why each of the rest failed.

    A failed job, or one in which a user's part was at fault, is tried again next time.
    """
    folder.mkdir(exist_ok=True)
    results, failures = {}, {}
    for job in jobs:
        with contextlib.suppress(OSError, ValueError):
            results[job] = json.loads((folder / f"{job.key}.json").read_text(encoding="utf-8"))
    results = {job: result for job, result in results.items() if not result.get("faults")}
    waiting = [job for job in jobs if job not in results]
    if results:
        print(f"Resuming: {len(results)} of {len(jobs)} walks are already done.")
    if waiting:
        outcomes = _on_cluster(waiting, scheduler, work) if scheduler else _locally(waiting, workers, work)
        with progress_bar("benchmark", len(waiting), "walks") as bar:
            for job, outcome in outcomes:
                if isinstance(outcome, BaseException):
                    failures[job] = f"{type(outcome).__name__}: {outcome}"
                else:
                    write_text(folder / f"{job.key}.json", json.dumps(outcome))
                    results[job] = outcome
                bar.update()
    return {job: results[job] for job in jobs if job in results}, failures


def _locally(jobs: list[Job], workers: int, work: Work) -> Outcomes:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    pool = ProcessPoolExecutor(min(workers, len(jobs)), multiprocessing.get_context("spawn"))
    orphans = []
    try:
        futures = {pool.submit(work, job): job for job in jobs}
        for future in as_completed(futures):
            if isinstance(future.exception(), BrokenProcessPool) and len(jobs) > 1:
                orphans.append(futures[future])
            else:
                yield futures[future], future.exception() or future.result()
    finally:
        pool.shutdown(cancel_futures=True)
    # A worker that dies takes the pool with it. Halving what is left finds the job to blame, and saves the others.
    for half in filter(None, (orphans[::2], orphans[1::2])):
        yield from _locally(half, workers, work)


def _on_same_code(digest: str, work: Work, job: Job) -> Result:
    if digest != code_digest():
        raise RuntimeError("the worker has other code, presets or libraries than this machine; install the same there")
    return work(job)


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
