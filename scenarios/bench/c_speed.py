"""The exported C library's time for a step, called from C."""

import ctypes
import platform
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

from estimator import Estimator, Log
from estimator.export.library import OBJECT, library_files
from estimator.export.machine_code import TARGETS
from scenarios.bench.timing import seconds

LOOP = """#include "go2_estimator.h"
void replay(const go2_sample *samples, long count) {
    static _Alignas(64) go2_estimator filter;
    go2_state state;
    go2_reset(&filter);
    for (long n = 0; n < count; n++) go2_step(&filter, samples + n, &state);
}
"""


def can_compile(*programs: str) -> bool:
    return platform.system() == "Linux" and platform.machine() in TARGETS and all(map(shutil.which, programs))


def write_export(estimator: Estimator, folder: Path) -> None:
    for name, content in library_files(estimator, platform.machine()).items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(content)


def c_timer(estimator: Estimator, log: Log) -> Callable[[], float] | None:
    """A function that replays the log, and returns the µs for each sample. None without a C compiler for Linux."""
    if not can_compile("cc"):
        return None
    with tempfile.TemporaryDirectory() as folder:
        write_export(estimator, Path(folder))
        Path(folder, "loop.c").write_text(LOOP)
        subprocess.run(
            ["cc", "-O2", "-shared", "-fPIC", "loop.c", OBJECT, "-lm", "-o", "loop.so"], cwd=folder, check=True
        )
        replay, rows = ctypes.CDLL(f"{folder}/loop.so").replay, log.rows()
    return lambda: (
        1e6 * seconds(lambda: replay(ctypes.c_void_p(rows.ctypes.data), ctypes.c_long(len(rows)))) / len(rows)
    )
