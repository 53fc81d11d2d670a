"""The report of several estimators on one recording."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from estimator.io.concerns import Bearing, Concern, bearing_on
from estimator.io.tables import Row
from estimator.report.opening import Figure, Level, Verdict, causes, cures
from estimator.report.overlay import Track, overlay_charts
from estimator.report.page import Page
from estimator.report.phrases import Text, length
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
APART = "Not ranked: they cover only part of the walk"
COVERED, SAME_PART = "Share of the walk covered (%)", "The default's ATE on that part (m)"
MEANINGS = COLUMN_MEANINGS | {SAME_PART: "Aligned at the start of that part, as the trajectory is."}


@dataclass(frozen=True)
class Standings:
    ranked: Mapping[Contender, Row]
    """In order, the best first."""
    apart: Mapping[Contender, Row]
    """Trajectories that have had less time to drift."""
    chosen: Contender
    kind: str
    """The truth's, or empty without one."""
    basis: str


def write_comparison(
    path: Path, log: Log, standings: Standings, tracks: Mapping[Contender, Track], warnings: Sequence[str]
) -> None:
    ranking, page = list(standings.ranked), Page(log.source, standings.basis, float(log.t[0]))
    shown = notable(ranking, standings.chosen)
    page.verdict(_verdict(standings, shown, warnings))
    page.warnings(warnings)
    page.time_bar("Evidence", "The pale entries are hidden at first.")
    page.section("drift", "Errors and paths" if standings.kind else "Heights and paths")
    in_order = {contender: tracks[contender] for contender in (*ranking, *standings.apart)}
    page.charts(*overlay_charts(in_order, standings.kind, [*shown, *standings.apart])[::-1])
    page.section("", "Scores", "A click on a heading sorts the table.")
    page.table(list(standings.ranked.values()), [ranking.index(contender) for contender in shown], MEANINGS)
    if standings.apart:
        page.section("", APART, "A shorter walk has had less time to drift.")
        page.table(list(standings.apart.values()), meanings=MEANINGS)
    page.heading("Details")
    page.section("", "The filters", WHO_IS_WHO, "open")
    page.write(path)


def _verdict(standings: Standings, shown: Sequence[Contender], warnings: Sequence[str]) -> Verdict:
    table, reasons, figures = standings.ranked, list[Text | Concern](), []
    if standings.kind:
        level, headline = Level.GOOD, f"{next(iter(table)).shown_as} is the closest to the {standings.kind}."
        reasons.append([f"That is by the RMS error, on this one walk, of {len(table)} estimators."])
        for place, (contender, row) in enumerate(table.items(), 1):
            if contender in shown:
                figures.append(Figure(contender.shown_as, length(row[LABELS["ate_m"]]), f"Number {place}"))
    else:
        paths = [row[LABELS["estimated_distance_m"]] for row in table.values()]
        level, headline = Level.UNKNOWN, "Without a truth, none can be called the best."
        reasons.append(
            [f"By {len(table)} estimators, the path is from {length(min(paths))} to {length(max(paths))} long."]
        )
    for contender, row in standings.apart.items():
        reasons.append(
            [f"The trajectory {contender.label} covers only {row[COVERED]:.0f}% of the walk, and is not ranked."]
        )
    if grave := bearing_on(warnings, Bearing.WRONG, Bearing.SCORES):
        headline = "Mend the input before you go by this comparison."
        return Verdict(Level.CARE, headline, [*causes(grave), *reasons], figures, cures(grave))
    steps: list[Text | Concern] = [] if standings.kind else [["To rank them, add --truth."]]
    return Verdict(level, headline, reasons, figures, steps)
