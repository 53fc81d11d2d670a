"""The benchmark's tables: medians over seeds, with their spread."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from estimator.io.tables import Row
from estimator.scoring.contenders import CUSTOM, GTSAM, PLAIN_EKF, Contender, everyone, marked
from estimator.scoring.labels import LABELS
from estimator.scoring.ranking import notable, ranked
from scenarios.bench.intervals import median_interval

PAPER_SCORES = ("ate_m", "mpd_m", "drift_percent")
SLIP_SCORES = ("slip_f1", "friction_error", "position_within_3_sigma", "position_error_over_sigma")
PATROL_SCORES = ("relative_error_10m_percent", "heading_drift_deg_per_min")
CONFIDENCE_SCORES = ("velocity_nees", "position_nees", "attitude_nees", "contact_f1")
UNTIL_A_FALL = ("duration_s", "distance_m")
BY_CASE = {
    "robustness": ("ate_m", "drift_percent", "velocity_rmse_mps", "calf_rmse_m"),
    "feedback": ("distance_m", "tracking_rmse_mps", "drift_percent"),
    "standing": ("mpd_m", "heading_error_deg"),
    "fusion": ("ate_m", "drift_percent"),
    "alarms": ("ate_m", "drift_percent"),
    "transfer": ("distance_m", "ate_m", "drift_percent", "velocity_rmse_mps", "velocity_nees", "contact_f1", "slip_f1"),
}
"""The suites that run one filter, and their scores."""
TITLES = {
    "comparison": "Comparison",
    "soft": "Soft contact",
    "paper": "A walk like the paper's",
    "ablation": "Ablation",
    "beta": "Sweep of β",
    "robustness": "The default, under other conditions",
    "policy": "The learnt gait",
    "feedback": "The gait on slippery_floor, by the state that it is given",
    "standing": "Standing",
    "fusion": "The legs alone, on the walks with outside poses",
    "alarms": "The legs alone, on the long walks",
    "sweep": "Sweep",
    "ice": "Ice",
    "patrol": "A used robot on a long walk",
    "transfer": "The default's estimate, on those walks",
}
OWN_TITLES = {
    "robustness": "Under other conditions",
    "feedback": "The gait on slippery_floor, walking on your estimate",
    "standing": "Standing",
    "sweep": "Sweep",
    "transfer": "The estimate on those walks",
}
"""Of those suites' tables for a user's estimator."""
CONTROLLER_SCORES = ("duration_s", "distance_m", "tracking_rmse_mps", "turn_tracking_rmse_radps")
SUMMARY_SCORES = (
    *(*PAPER_SCORES, "velocity_rmse_mps", "calf_rmse_m", "scale_error_percent", *CONTROLLER_SCORES[2:]),
    *(*SLIP_SCORES, *PATROL_SCORES, *CONFIDENCE_SCORES),
)


@dataclass(frozen=True)
class Table:
    title: str
    rows: list[dict[str, Any]]
    first: list[int] | None = None
    """The rows that the page shows at first. By default, all."""
    is_detail: bool = False
    """The page folds it away."""


def grouped(rows: Iterable[Row], *keys: str) -> dict[tuple, list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(row.get(key) for key in keys)].append(row)
    return groups


def values(rows: Iterable[Row], key: str) -> np.ndarray:
    """A walk that fell has no score, since errors over a part of the route would pass for small ones."""
    found = np.array([row.get(key) for row in rows if key in UNTIL_A_FALL or not row.get("fell")], dtype=float)
    return found[~np.isnan(found)]


def spread(rows: Iterable[Row], key: str) -> str | None:
    """The median, and of several values the quartiles in brackets."""
    if not len(found := values(rows, key)):
        return None
    return bracketed(*np.percentile(found, [50, 25, 75] if len(found) > 1 else [50]))


def bracketed(*numbers: float) -> str:
    first, *rest = (
        f"{value:.3g}" if abs(value) >= 1 else f"{value:.{2 + (abs(value) < 0.2) + (abs(value) < 0.02)}f}"
        for value in numbers
    )
    return f"{first} [{', '.join(rest)}]" if rest else first


def tables(rows: Sequence[Row]) -> list[Table]:
    """One table for each kind of walk, with a row for each filter; one table for all, where one filter ran."""
    result = []
    keys: tuple[str, ...]
    for (suite,), members in grouped(rows, "suite").items():
        if _is_by_case(members):
            keys = BY_CASE.get(suite, BY_CASE["transfer"])
            for (name,), runs in grouped(members, "name").items():
                title = TITLES[suite] if name == Contender().label else f"{OWN_TITLES[suite]}: {name}"
                result.append(Table(title, _lines(runs, "case", "Case", keys)))
            continue
        keys = (*PAPER_SCORES, "velocity_rmse_mps", "scale_error_percent")
        if suite == "ablation":
            keys += ("calf_rmse_m",)
        if suite == "ice":
            keys += SLIP_SCORES
        if suite == "patrol":
            keys += (*PATROL_SCORES, "heading_error_deg", "position_within_3_sigma", "position_error_over_sigma")
        for title, walks in by_filter(members):
            if len(distances := values(walks, "distance_m")):
                title += f", {np.median(distances):.1f} m"
            if suite == "ice" and len(shares := values(walks, "slip_fraction")):
                title += f", {np.median(shares):.0%} of stance slipping"
            if suite != "beta":  # That one stays in the order of β.
                walks = best_first(walks)
            result.append(Table(title, _lines(walks, "name", "Filter", keys), notable_lines(walks)))
    return result


def by_filter(rows: Sequence[Row]) -> Iterator[tuple[str, list[Row]]]:
    """The title and the runs of each table that has a line for each filter."""
    for (suite,), members in grouped(rows, "suite").items():
        if not _is_by_case(members):
            for (case, sensors), walks in grouped(members, "case", "sensors").items():
                yield f"{TITLES[suite]}: {case}, {sensors} sensors", walks


def _is_by_case(members: Sequence[Row]) -> bool:
    suite = members[0]["suite"]
    return suite in BY_CASE or (suite == "sweep" and len(grouped(members, "name", "sensors")) == 1)


def best_first(rows: Sequence[Row]) -> list[Row]:
    """The runs of each filter together, by its median ATE. One that failed in any comes after all that did not."""
    groups = grouped(rows, "name")
    errors = {key: np.median(found) if len(found := values(runs, "ate_m")) else None for key, runs in groups.items()}
    order = sorted(ranked(errors), key=lambda key: any("error" in run for run in groups[key]))
    return [run for key in order for run in groups[key]]


def notable_lines(rows: Sequence[Row]) -> list[int]:
    """In a table with a line for each name. A variant of a filter, as in an ablation, counts as a user's own."""
    usual = {contender.label: contender for contender in everyone()}
    contenders = [usual.get(name) or Contender(name, CUSTOM) for (name,) in grouped(rows, "name")]
    return [contenders.index(contender) for contender in notable(contenders)]


def _lines(rows: Sequence[Row], by: str, heading: str, keys: Sequence[str]) -> list[dict[str, Any]]:
    troubled = any(r["fell"] or "error" in r or r["suite"] == "feedback" for r in rows)
    lines, has_short = [], any(map(is_short, rows))
    for (name,), runs in grouped(rows, by).items():
        line = {heading: marked(name), **{LABELS[key]: spread(runs, key) for key in keys}}
        if troubled:
            line["Falls or failures"] = f"{sum(r['fell'] or 'error' in r for r in runs)} of {len(runs)}"
        if has_short:
            line["Short of the way"] = f"{sum(map(is_short, runs))} of {len(runs)}"
        lines.append(line)
    return lines


def is_short(run: Row) -> bool:
    """It stayed up, and did not get far enough."""
    return not (run.get("success", True) or run["fell"] or run.get("failed") or "error" in run)


def controller_table(name: str, walks: Sequence[Row]) -> Table:
    """A line for each kind of walk. The duration and the distance run up to a fall, if there is one."""
    lines = []
    for (suite, case, sensors), runs in grouped(walks, "suite", "case", "sensors").items():
        line = {
            "Suite": suite,
            "Case": case.removeprefix(f"{name}, "),
            "Sensors": sensors,
            "Successes": f"{sum(r['success'] for r in runs)} of {len(runs)}",
            "Falls": f"{sum(r['fell'] for r in runs)} of {len(runs)}",
        }
        if any(walk["failed"] for walk in walks):
            line["Failures"] = f"{sum(run['failed'] for run in runs)} of {len(runs)}"
        lines.append(line | {LABELS[key]: spread(runs, key) for key in (*CONTROLLER_SCORES, "progress")})
    return Table(f"The controller, {name}: falls, and how well it follows the commands", lines, is_detail=True)


def targets(rows: Sequence[Row]) -> Table:
    """The default against the project's targets, as far as the suites that ran can say."""
    runs = grouped(
        (r for r in rows if r["suite"] in ("comparison", "standing") and r["sensors"] == "go2"), "case", "name"
    )
    cases = [case for case in dict.fromkeys(case for case, _ in runs) if case != "standing"]

    def median(case: str, key: str, who: Contender = Contender()) -> float:  # noqa: B008
        found = values(runs.get((case, who.label), []), key)
        return float(np.median(found)) if len(found) else np.nan

    def worst(key: str, pick: Callable = np.max) -> float:
        return float(pick([median(case, key) for case in cases] or [np.nan]))

    def share(case: str, other: Contender) -> float:
        return median(case, "ate_m") / median(case, "ate_m", other)

    at_most = [
        ("Drift, worst scenario (%)", worst("drift_percent"), 1.0),
        ("ATE on slip_and_flex ÷ the published QEKF's", share("slip_and_flex", PLAIN_EKF), 0.25),
        ("ATE on slip_and_flex ÷ the refined QEKF's", share("slip_and_flex", Contender("qekf")), 0.6),
        ("ATE ÷ GTSAM's, worst scenario", float(np.max([share(case, GTSAM) for case in cases] or [np.nan])), 1.0),
        ("Velocity RMSE, worst scenario (m/s)", worst("velocity_rmse_mps"), 0.02),
        ("Calf length in stance on soft_calves (mm RMS)", 1e3 * median("soft_calves", "calf_rmse_m"), 2.5),
        ("Height gained on slope, error (%)", median("slope", "height_error_percent"), 5.0),
        ("Standing, largest position error (mm)", 1e3 * median("standing", "mpd_m"), 10.0),
        ("Standing, largest heading error (°)", median("standing", "heading_error_deg"), 0.5),
        ("True velocity outside 3σ, worst scenario (%)", 100 * (1 - worst("velocity_within_3_sigma", np.min)), 5.0),
        ("RMS σ ÷ RMS velocity error, worst scenario", worst("velocity_sigma_over_error"), 3.0),
    ]
    lines = [
        {"Measure": name, "Median": value, "At most": limit, "Met": value <= limit}
        for name, value, limit in at_most
        if np.isfinite(value)
    ]
    return Table("Targets for the default, with go2 sensors", lines)


def summary_rows(rows: Sequence[Row]) -> list[dict[str, Any]]:
    """The same medians and quartiles as numbers, with intervals. They are over the runs with no fall or failure."""
    keys, result = ("suite", "case", "sensors", "name", "filter", "model"), []
    for group, runs in grouped(rows, *keys).items():
        line = {**dict(zip(keys, group, strict=True)), "runs": len(runs), "falls": sum(run["fell"] for run in runs)}
        for key in SUMMARY_SCORES:
            if len(found := values(runs, key)):
                line |= zip((key, f"{key}_q1", f"{key}_q3"), np.percentile(found, [50, 25, 75]).tolist(), strict=True)
                line |= zip((f"{key}_low", f"{key}_high"), median_interval(found) or (None, None), strict=False)
        interval = median_interval(values(runs, "ate_m"))
        result.append(line | {"failures": sum("error" in run for run in runs), "confidence": interval and interval[2]})
    return result
