"""Replay a recording as a video, and write nothing else."""

from pathlib import Path

from estimator import Log, Poses, Trajectory
from estimator.commands import common, fusing, run
from estimator.report.folder import add_result
from estimator.report.outputs import VIDEO_FILE
from estimator.scoring.fusion import Fusion, fuse
from sim.render.backend import NoOpenGL
from sim.render.video import Film, write_video


def save_video(path: Path, film: Film) -> None:
    try:
        write_video(path, film, progress=True)
        print(f"Saved {path}")
    except NoOpenGL as error:
        common.warn(f"the results are saved, but there is no video: {error}")


def render_run(
    path: Path, log: Log, trajectory: Trajectory, label: str, truth: Poses | None, fusion: Fusion | None
) -> None:
    """What `python -m estimator run LOG --video` ends with."""
    save_video(path, Film(log, trajectory, label, truth, fusion=fusion))


def main(argv: list[str] | None = None) -> None:
    parser = common.Parser(prog="python -m sim.replay", description=__doc__)
    run.add_flags(parser)
    with common.clear_errors():
        args = parser.parse_args(argv)
        if args.mcap:
            common.warn("--mcap is not used: this writes only a video, and go2-estimator run writes both")
        config = common.load_config(args)
        folder = common.claimed_folder(args, common.default_folder(args.log), "replay", [VIDEO_FILE])
        ((log, truth),), choice = common.load_recordings(args, config, [args.log], [args.truth], run.check_filmable)
        estimator = common.own_estimator(args, config) or common.make_estimator(config, args.solver, choice.robot)
        trajectory = estimator.run(log)
        label, poses = common.label_of(estimator), fusing.recorded_poses(args)
        fusion = fuse(trajectory, *poses, truth) if poses else None
        render_run(folder / VIDEO_FILE, log, trajectory, label, truth, fusion)
        add_result(folder / VIDEO_FILE, "replay")


if __name__ == "__main__":
    main()
