"""Fit the noise settings and β to recordings that have a truth."""

import argparse
from dataclasses import replace
from pathlib import Path

from estimator import InputError, score
from estimator.commands import common
from estimator.filter.config import read_config
from estimator.fitting.tuning import Split, fit
from estimator.io.tables import markdown
from estimator.report.folder import claim_file
from estimator.report.outputs import write_text


def add_flags(parser: argparse.ArgumentParser) -> None:
    common.add_log_flags(parser, many=True)
    common.add_truth_flags(parser, many=True)
    common.add_filter_flags(parser, solver=False)
    parser.add_argument(
        "--trials", type=common.number(int, 1), default=200, metavar="N", help="how many settings to try (default: 200)"
    )
    parser.add_argument(
        "--held-out",
        type=common.number(float, 0.1, 0.9),
        default=0.3,
        metavar="SHARE",
        help="the share at the end of each log that is kept for testing (default: 0.3)",
    )
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("out/tuned.toml"),
        metavar="PATH",
        help="a .toml file for --config, or a folder for tuned.toml (default: out/tuned.toml)",
    )


def _is_tuned(path: Path) -> bool:
    """Nobody writes a file by hand exactly as we would."""
    return read_config(path).to_toml().encode() == path.read_bytes().replace(b"\r\n", b"\n")


def main(args: argparse.Namespace) -> None:
    truths = args.truth or ([None] * len(args.log) if args.truth_topic else [])
    if len(truths) != len(args.log):
        raise InputError(
            f"tune needs one --truth for each log: there are {len(args.log)} logs and {len(truths)} truths"
        )
    config = common.load_config(args)
    target = args.out if args.out.suffix.lower() == ".toml" else args.out / "tuned.toml"
    claim_file(target, "tune", _is_tuned, common.input_files(args))
    recordings, choice = common.load_recordings(args, config, args.log, truths)
    robot = choice.robot
    splits = [Split.of(log, truth, args.held_out) for log, truth in recordings if truth]
    before = common.make_estimator(config, robot=robot)
    for split, (_, truth) in zip(splits, recordings, strict=True):
        common.check_truth(args, before.run(split.log), truth, split.log)
    tuned = replace(config, settings={**config.settings, **fit(splits, before, args.trials, progress=True)})
    rows = []
    for split in splits:
        old, new = before.run(split.log), common.make_estimator(tuned, robot=robot).run(split.log)
        for part, truth in (("tuned on", split.early), ("held out", split.late)):
            scores = {
                "ATE before (m)": score(old, truth)["ate_m"] or 0.0,
                "ATE after (m)": score(new, truth)["ate_m"] or 0.0,
            }
            rows.append({"Log": split.log.source, "Part": part, **scores})
    write_text(target, tuned.to_toml())
    print(f"{markdown(rows)}\nSaved to {target}; use it with --config")
    if sum(row["ATE after (m)"] - row["ATE before (m)"] for row in rows[1::2]) > 0:  # type: ignore[operator]
        common.warn("the tuned settings do worse on the held-out part: keep the old ones, or record more")
