"""Run every filter and model on one recording."""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

from estimator.commands import common
from estimator.io.progress import progress_bar
from estimator.io.tables import as_csv, markdown
from estimator.report.outputs import prepare_folder, write_text, write_tum
from estimator.scoring import peer
from estimator.scoring.contenders import Contender, everyone
from estimator.scoring.scores import LABELS, log_scores


def add_flags(parser: argparse.ArgumentParser) -> None:
    common.add_log_flags(parser)
    common.add_truth_flags(parser)
    common.add_config_flag(parser)
    parser.add_argument("--out", type=Path, metavar="DIR", help="default: out/ and the log's name")


def main(args: argparse.Namespace) -> None:
    from estimator.report.overlay import Track, overlay
    from estimator.report.page import Page

    config, folder = common.load_config(args), args.out or common.default_folder(args.log, "-compare")
    configured = Contender(config.filter, config.model)
    contenders = [replace(c, settings=tuple(config.settings.items())) if c == configured else c for c in everyone()]
    paths = {c: f"{c.filter}-{c.model}.tum" for c in contenders}
    prepare_folder(folder, ["compare.md", "compare.csv", "report.html", *paths.values()], common.input_files(args))
    ((log, truth),), choice = common.load_recordings(args, config, [args.log], [args.truth])
    notes = peer.absence_notes()
    rows: list[dict[str, Any]] = []
    tracks, disputes = {}, list[str]()
    with progress_bar("comparing", len(contenders), "filters") as bar:
        for contender in contenders:
            try:
                trajectory = contender.run(log, choice.robot)
            except peer.Diverged as error:
                notes.append(f"GTSAM failed on this log: {error}")
                continue
            disputes = common.check_truth(args, trajectory, truth) if contender == Contender() else disputes
            tracks[contender] = Track.of(trajectory, truth)
            write_tum(folder / paths[contender], trajectory)
            scores = {**log_scores(trajectory, truth), "step_us": trajectory.step_us}
            rows.append({"filter": contender.filter, "model": contender.model, **scores, "robot": choice.robot.name})
            bar.update()
    common.warn(*notes)
    shown = (
        "ate_m",
        "mpd_m",
        "drift_percent",
        "relative_error_per_m",
        "scale_error_percent",
        "estimated_distance_m",
        "step_us",
    )
    table = [
        {"Filter": c.label, **{LABELS[k]: row[k] for k in shown if k in row}}
        for c, row in zip(tracks, rows, strict=True)
    ]
    basis = (
        f"Scored against the {truth.kind}, over {rows[0]['distance_m']:.1f} m."
        if truth
        else "There is no truth to score against."
    )
    basis += f" The robot is {choice.robot.name}."
    write_text(folder / "compare.md", f"{basis}\n\n{markdown(table)}\n")
    write_text(folder / "compare.csv", as_csv(rows, last=("scale_error_percent", "robot")))
    page = Page(log.source, "Every filter and model on one recording")
    page.heading("Scores", basis)
    page.table(table)
    page.warnings([*log.warnings, *disputes, *notes])
    page.figure("Paths", "", overlay(tracks, truth.kind if truth else ""))
    page.write(folder / "report.html")
    print(f"{basis}\n{markdown(table)}\nSaved to {folder}; open {folder / 'report.html'}")
