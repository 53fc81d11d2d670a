"""Retired from the reports, and from `run`."""

import base64
import io
from html import escape
from pathlib import Path
from typing import Any

import numpy as np

from estimator import Estimator, Localizer, Log, Poses, Trajectory
from estimator.commands.run import _save
from estimator.logs.outside import Outside
from estimator.report.overlay import Track, overlay_charts
from estimator.robot.choice import Choice
from estimator.scoring.contenders import Contender
from estimator.scoring.truth_check import TruthFlags

MAX_POINTS = 6000


def thinned(count: int) -> np.ndarray:
    """Indices of at most `MAX_POINTS` evenly spaced samples."""
    return np.unique(np.linspace(0, count - 1, min(count, MAX_POINTS)).astype(int))


def overlay(tracks: dict[Contender, Track], kind: str = "truth") -> Any:
    """Several estimators' paths and errors, as a Matplotlib figure."""
    from estimator.report.static import as_figure

    return as_figure(*overlay_charts(tracks, kind, tracks))


def image(title: str, figure: Any) -> str:
    figure.savefig(png := io.BytesIO(), format="png", dpi=110, metadata={"Software": None})
    return f'<img alt="{escape(title)}" src="data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}">'


def estimate_and_save(
    folder: Path,
    log: Log,
    estimator: Estimator,
    choice: Choice,
    truth: Poses | None = None,
    flags: TruthFlags | None = None,
    poses: tuple[Outside, Localizer] | None = None,
) -> Trajectory:
    """Write a run's files, and print its scores."""
    _save(folder, log, trajectory := estimator.run(log, progress=True), estimator, choice, truth, flags, poses)
    return trajectory
