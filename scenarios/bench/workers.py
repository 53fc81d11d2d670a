"""Processes that do one job at a time, so that one that dies is known by its job, and costs no other."""

import contextlib
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any

from tqdm import tqdm

LOOK = 1.0
"""s between looks at the workers. A worker's own children can keep its pipe open after its death."""


def each_outcome(work: Callable[[Any], Any], jobs: Sequence[Any], count: int) -> Iterator[tuple[Any, Any]]:
    """Each job with its result or its exception, as they end. No worker outlives this, however it ends."""
    waiting, workers = list(reversed(jobs)), list[_Worker]()
    try:
        while waiting or workers:
            while waiting and len(workers) < count:
                workers.append(_Worker(work))
                workers[-1].give(waiting.pop())
            wait([worker.pipe for worker in workers], LOOK)
            for worker in [worker for worker in workers if worker.pipe.poll() or not worker.process.is_alive()]:
                yield worker.job, worker.outcome()
                if waiting and worker.process.is_alive():
                    worker.give(waiting.pop())
                else:
                    worker.end(LOOK)
                    workers.remove(worker)
    finally:
        for worker in workers:
            worker.end(0.0)


class _Worker:
    def __init__(self, work: Callable[[Any], Any]) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self.process, self.job = context.Process(target=_serve, args=(work, theirs)), None
        self.process.start()
        theirs.close()

    def give(self, job: Any) -> None:
        self.job = job
        with contextlib.suppress(OSError):  # It has died, as its outcome will say.
            self.pipe.send(job)

    def outcome(self) -> Any:
        with contextlib.suppress(EOFError, OSError):
            if self.pipe.poll():
                return self.pipe.recv()
        self.end(LOOK)
        return _death(self.process.exitcode or 0)

    def end(self, patience: float) -> None:
        self.pipe.close()
        self.process.join(patience)
        self.process.kill()
        self.process.join()


def _serve(work: Callable[[Any], Any], pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # A terminal sends it to all, and the parent ends us.
    tqdm.set_lock(threading.RLock())  # Its own is a semaphore, which a worker that is killed would leak.
    with contextlib.suppress(EOFError, OSError):
        while True:
            pipe.send(_attempt(work, pipe.recv()))


def _attempt(work: Callable[[Any], Any], job: Any) -> Any:
    try:
        return work(job)
    except Exception as error:
        try:
            return pickle.loads(pickle.dumps(error))
        except Exception:
            return RuntimeError(f"{type(error).__name__}: {error}")


def _death(code: int) -> BrokenProcessPool:
    if code >= 0:
        return BrokenProcessPool(f"its worker ended with the exit code {code}")
    cause = ", as when memory runs out" if signal.Signals(-code).name == "SIGKILL" else ""
    return BrokenProcessPool(f"its worker was killed by {signal.Signals(-code).name}{cause}")


def in_new_process(work: Callable[[Any], Any], job: Any) -> Any:
    """For a cluster's worker, which would keep what a user's modules had read for an earlier job."""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "job")).write_bytes(pickle.dumps((work, job)))
        settings = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
        code = subprocess.run([sys.executable, "-m", __name__, path], env=settings, check=False).returncode
        outcome = pickle.loads(done.read_bytes()) if (done := path.with_suffix(".done")).exists() else _death(code)
    if isinstance(outcome, Exception):
        raise outcome
    return outcome


if __name__ == "__main__":
    Path(sys.argv[1]).with_suffix(".done").write_bytes(
        pickle.dumps(_attempt(*pickle.loads(Path(sys.argv[1]).read_bytes())))
    )
