"""The report of several estimators on one recording."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from estimator.io.tables import Row
from estimator.report.overlay import Track, overlay_charts
from estimator.report.page import Page
from estimator.report.summary import length
from estimator.sample import Log
from estimator.scoring.contenders import Contender
from estimator.scoring.labels import COLUMN_MEANINGS, LABELS
from estimator.scoring.ranking import notable

WHO_IS_WHO = (
    '"Published" filters follow the paper, and "refined" ones add our models of feet and legs. QEKF is a plain EKF, '
    "and UKF-OR a UKF that rejects outliers. β filters weigh down a slipping foot, and dual ones also learn how the "
    'legs flex. "GTSAM, peer" is the legged EKF of that library; "GTSAM, unbent" is also given the joint compliance '
    "that ours learns."
)


def write_comparison(
    path: Path,
    log: Log,
    table: Mapping[Contender, Row],
    tracks: Mapping[Contender, Track],
    chosen: Contender,
    kind: str,
    basis: str,
    warnings: Sequence[str],
) -> None:
    """`table` is in order, the best first. `kind` is the truth's, or empty without one."""
    ranking, page = list(table), Page(log.source, "Every filter and model on one recording", float(log.t[0]))
    shown = notable(ranking, chosen)
    page.summary([_standings(table, shown) if kind else _spread(table), basis])
    page.warnings(warnings)
    page.heading("Scores", "A click on a heading sorts the table.")
    page.table(list(table.values()), [ranking.index(contender) for contender in shown], COLUMN_MEANINGS)
    page.paragraph(WHO_IS_WHO)
    page.time_bar("The pale entries are hidden at first.")
    page.charts(*overlay_charts({contender: tracks[contender] for contender in ranking}, kind, shown))
    page.write(path)


def _standings(table: Mapping[Contender, Row], shown: Sequence[Contender]) -> str:
    places = [
        f"{contender.label} ({length(row[LABELS['ate_m']])}) is " + ("the best" if place == 1 else f"number {place}")
        for place, (contender, row) in enumerate(table.items(), 1)
        if contender in shown
    ]
    return f"Of {len(table)} estimators, by RMS error: {'; '.join(places)}."


def _spread(table: Mapping[Contender, Row]) -> str:
    distances = [row[LABELS["estimated_distance_m"]] for row in table.values()]
    return (
        f"By these {len(table)} estimators, the path is from {length(min(distances))} to {length(max(distances))} long."
    )
