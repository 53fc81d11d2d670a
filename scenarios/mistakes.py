"""A typing mistake in a scenario's file gets one line, which says where it is."""

import sys
import traceback
from pathlib import Path
from types import TracebackType

from estimator import InputError
from estimator.custom.sources import OURS

_ROOT = Path(__file__).parents[1]


def described(error: BaseException) -> str:
    """With the last place that it passed in the user's own code."""
    frames = traceback.extract_tb(error.__traceback__)
    ours = tuple(str(_ROOT / package / "_")[:-1] for package in OURS)
    places = [(frame.filename, frame.lineno) for frame in frames if not frame.filename.startswith((*ours, "<"))]
    text = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    if isinstance(error, SyntaxError):
        places, text = [(error.filename or "", error.lineno)], error.msg
    return f"{Path(places[-1][0]).name}, line {places[-1][1]}: {text}" if places else text


def report_plainly() -> None:
    """For a script that ends on bad input in its outermost statements, or on a mistake in one of them."""
    usual = sys.excepthook

    def report(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        is_outermost = isinstance(error, Exception) and trace is not None and trace.tb_next is None
        if hasattr(sys, "ps1") or not (isinstance(error, InputError) or is_outermost):
            usual(kind, error, trace)
            return
        print(f"error: {described(error)}", file=sys.stderr)
        sys.exit(2)

    sys.excepthook = report
