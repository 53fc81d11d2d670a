"""Ctrl-C and SIGTERM, which mean the same to every command."""

import contextlib
import math
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

SIGNALS = (signal.SIGINT, signal.SIGTERM)
GRACE, STUCK = 1.0, 5.0
"""s after a signal: for a loop to end by itself, and for compiled code to give Python its turn."""


class Terminated(KeyboardInterrupt):
    """SIGTERM, as a job scheduler sends it."""


def exit_code(stop: KeyboardInterrupt) -> int:
    return 128 + (signal.SIGTERM if isinstance(stop, Terminated) else signal.SIGINT)


def interrupt(number: int) -> None:
    raise Terminated if number == signal.SIGTERM else KeyboardInterrupt


class _Handler:
    last_called = -math.inf

    def __init__(self, action: Callable[[int], None]) -> None:
        self.action = action

    def __call__(self, number: int, _: Any) -> None:
        _Handler.last_called = time.monotonic()
        self.action(number)


@contextlib.contextmanager
def handled(action: Callable[[int], None], signals: Sequence[int] = SIGNALS) -> Iterator[None]:
    """Only the main thread gets signals."""
    is_main = threading.current_thread() is threading.main_thread()
    usual = {number: signal.signal(number, _Handler(action)) for number in signals if is_main}
    try:
        yield
    finally:
        for number, handler in usual.items():
            signal.signal(number, handler)


@contextlib.contextmanager
def interruptible() -> Iterator[None]:
    """Either signal raises `KeyboardInterrupt`. If a call into compiled code never returns, the process is ended."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    heard, told = socket.socketpair()
    told.setblocking(False)
    usual = signal.set_wakeup_fd(told.fileno())
    threading.Thread(target=_watch, args=(heard,), daemon=True).start()
    try:
        with handled(interrupt, [number for number in SIGNALS if signal.getsignal(number) != signal.SIG_IGN]):
            yield
    finally:
        signal.set_wakeup_fd(usual)
        told.close()


def _watch(heard: socket.socket) -> None:
    with heard:
        while number := heard.recv(1):
            came, is_ours = time.monotonic(), isinstance(signal.getsignal(number[0]), _Handler)
            while is_ours and _Handler.last_called < came - GRACE / 2:
                if time.monotonic() > came + STUCK:
                    print("\ninterrupted, in a call that does not return", file=sys.stderr, flush=True)
                    os._exit(128 + number[0])
                time.sleep(0.05)


def _as_usual_in_a_fork() -> None:
    """A pool ends its workers with SIGTERM, which must not pass for ours."""
    if isinstance(signal.getsignal(signal.SIGTERM), _Handler):
        signal.set_wakeup_fd(-1)
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_as_usual_in_a_fork)


class Stop:
    """A loop that looks at `asked` ends in good order. If it does not come to look, it is interrupted where it is."""

    def __init__(self) -> None:
        self.asked, self._since = False, math.inf
        self._timer: threading.Timer | None = None

    def __call__(self, number: int) -> None:
        if time.monotonic() > self._since + GRACE / 2:
            interrupt(number)
        if not self.asked:
            self.asked, self._since = True, time.monotonic()
            self._timer = threading.Timer(GRACE, os.kill, (os.getpid(), number))
            self._timer.start()

    def cancel(self) -> None:
        if self._timer:
            self._timer.cancel()
