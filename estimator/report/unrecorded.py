"""Recognise the results in a folder that has no record of them, as the releases up to 9f79fa4 left it."""

import contextlib
import csv
import json
import re
from collections.abc import Iterator
from pathlib import Path

from estimator.report.outputs import FUSED_FILES, RUN_FILES

FILMING = 3600.0
"""s after its report, within which a run's video was written."""


def unrecorded_results(folder: Path) -> dict[str, str]:
    """The command that wrote each."""
    owners: dict[str, str] = {}
    for find in (_of_a_run, _of_a_table):
        with contextlib.suppress(OSError, ValueError, LookupError, TypeError, csv.Error):
            for command, names in find(folder):
                owners |= {name: command for name in names if Path(name).name == name and (folder / name).is_file()}
    return owners


def _of_a_run(folder: Path) -> Iterator[tuple[str, list[str]]]:
    metrics = json.loads((folder / "metrics.json").read_bytes())
    if metrics["format"] != 1 or "filter" not in metrics:
        return
    if metrics["model"] == "trajectory":
        yield "score", ["metrics.json", "report.html"]
        return
    command = "a scenario" if "scenario" in metrics else "run"
    yield command, [*RUN_FILES, *FUSED_FILES]
    if "scenario" in metrics:
        end = _last_time(folder / "estimate.tum")
        yield command, [name for name in ("log.csv", "truth.tum", "truth.csv") if _last_time(folder / name) == end]
        yield command, ["poses.csv"] if "lidar" in metrics else []
    if 0 <= (folder / "video.mp4").stat().st_mtime - (folder / "report.html").stat().st_mtime < FILMING:
        yield command, ["video.mp4"]


def _of_a_table(folder: Path) -> Iterator[tuple[str, list[str]]]:
    if (folder / "speed.md").exists() and (folder / "speed.csv").exists():
        yield "speed", ["speed.md", "speed.csv"]
    if (folder / "runs").is_dir() and (folder / "benchmark.md").exists() and (folder / "runs.csv").exists():
        names = ["benchmark.md", "benchmark.csv", "runs.csv", "recordings.csv", "controller.csv", "report.html"]
        yield "benchmark", [*names, *(path.name for path in folder.glob("error_against_*.png"))]
    if (folder / "compare.md").exists():
        rows = csv.DictReader((folder / "compare.csv").read_text(encoding="utf-8").splitlines())
        ran = [(row["filter"], row["model"]) for row in rows if row["model"] != "trajectory"]
        stems = [
            re.sub(r"[^\w.]+", "_", name).strip("._") if model == "custom" else f"{name}-{model}" for name, model in ran
        ]
        yield "compare", ["compare.md", "compare.csv", "report.html", *(f"{stem}.tum" for stem in stems)]


def _last_time(path: Path) -> bytes:
    if not path.exists():
        return b""
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 4096, 0))
        return re.split(b"[ ,]", file.read().strip().rpartition(b"\n")[2])[0]
