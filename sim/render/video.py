"""A video of an estimate against the truth, from a simulated walk or a real log."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

import imageio_ffmpeg
import numpy as np

from estimator import Log, Poses, Trajectory
from estimator.io.progress import progress_bar
from estimator.report.outputs import replacing
from estimator.robot import FOOT_RADIUS, GO2, LEGS
from estimator.robot.kinematics import foot_positions
from estimator.scoring.contenders import PLAIN_EKF
from estimator.scoring.fusion import Fusion
from estimator.scoring.scores import compare, scored_samples
from estimator.scoring.slip import SLIP_SPEED
from estimator.state.poses import Alignment, interpolate, rotate
from sim.loop.run import Walk
from sim.render.camera import Camera
from sim.render.scene import BASELINE, ESTIMATE, FUSED, ICE, PUSH, SLIP, SOURCE, TRUTH, Body, Moment
from sim.render.strip import Panel, Strip

FPS = 25
WIDTH, PICTURE_HEIGHT, STRIP_HEIGHT = 960, 480, 192
RIVAL = PLAIN_EKF
DOTTED = 8.0
"""s of the outside and the fused poses that are shown."""
PUSH_SHOWN = 0.3
"""s that a push's arrow stays after it."""
DOUBTED = 0.3
"""Without true slip, a planted foot lights up below this weight."""


class Film:
    """Everything in a video, in the frame of the truth or, without one, of the floor under the first pose."""

    def __init__(
        self,
        log: Log,
        trajectory: Trajectory,
        label: str,
        truth: Poses | None = None,
        walk: Walk | None = None,
        fusion: Fusion | None = None,
    ) -> None:
        self.floor = walk.floor if walk else None
        baseline = RIVAL.run(log)
        covered = scored_samples(log.t, truth) if truth else np.arange(len(log))
        rows = slice(covered[0], covered[-1] + 1)
        self.t = log.t[rows]
        known = np.isfinite(log.q).all(axis=1)
        self.q = interpolate(self.t, log.t[known], log.q[known])
        estimates = [(trajectory, ESTIMATE), (baseline, BASELINE)]
        frames = [compare(estimate, truth).alignment if truth else Alignment() for estimate, _ in estimates]
        if not truth:  # A user's estimator may start anywhere.
            start, our_start = ((e.position[0], e.quat_wxyz[0]) for e in (baseline, trajectory))
            frames[1] = Alignment.between(start, our_start)
        self.bodies = [
            Body(frame.point(e.position[rows]), frame.quat(e.quat_wxyz[rows]), e.calf_length[rows], colour)
            for (e, colour), frame in zip(estimates, frames, strict=True)
        ]
        ours, theirs = self.bodies
        self.legend = [(ESTIMATE, label), (BASELINE, RIVAL.label)]
        weight = np.where(trajectory.contact[rows], trajectory.weight[rows], np.nan)
        weights, calves = [(ESTIMATE, weight)], [(ESTIMATE, ours.calf_length)]
        self.slipping = (weight < DOUBTED) & (weight > 0)
        if walk:
            self.slipping = walk.truth["slip_speed"][rows] > SLIP_SPEED
            weights.insert(0, (SLIP, np.minimum(walk.truth["slip_speed"][rows], 1.0)))
            calves.insert(0, (TRUTH, walk.truth["calf_length"][rows]))
        if walk or trajectory.has("weight"):
            self.legend.append((SLIP, "foot slipping" if walk else "low leg weight"))
        if walk and (walk.floor.scenario.tiles or walk.floor.scenario.patches):
            self.legend.append((ICE, "ice"))
        self.pushes = walk.truth["push"][rows] if walk else np.zeros((len(self.t), 3))
        if self.pushes.any():
            self.legend.append((PUSH, "push"))
        self.tracks = [(SOURCE, 0.012, fusion.source), (FUSED, 0.007, fusion.fused)] if fusion else []
        if fusion:
            self.legend += [(SOURCE, "outside poses"), (FUSED, "fused")]
        if truth:
            true = truth.at(self.t)
            quat = ours.quat_wxyz if true.quat_wxyz is None else true.quat_wxyz
            self.bodies.insert(0, Body(true.position, quat, calves[0][1]))
            self.legend.insert(0, (TRUTH, truth.kind))
            errors = [(b.colour, np.linalg.norm(b.position - true.position, axis=1)[:, None]) for b in (theirs, ours)]
            if fusion:
                errors.append(
                    (FUSED, np.linalg.norm(fusion.fused.at(self.t).position - true.position, axis=1)[:, None])
                )
            first = Panel("Position error (m)", errors, scrolls=False)
        else:
            first = Panel("Height (m)", [(b.colour, b.position[:, 2:].copy()) for b in (theirs, ours)], scrolls=False)
        self.panels = [first]
        if trajectory.has("weight"):
            self.panels.append(Panel("Leg weight, and true slip (m/s)" if walk else "Leg weight", weights, LEGS))
        if trajectory.has("calf_length"):
            title = "Calf length (mm), estimated and true" if walk else "Calf length (mm)"
            self.panels.append(Panel(title, [(colour, 1e3 * lengths) for colour, lengths in calves], LEGS))
        self.lift = 0.0
        if not walk:
            self._stand_on_floor(np.nan_to_num(weight[:, 0]) > 0.5)

    def moment(self, n: int, slipping: np.ndarray) -> Moment:
        robot, *ghosts = (Body(b.position[n], b.quat_wxyz[n], b.calf_length[n], b.colour) for b in self.bodies)
        if robot.colour != TRUTH:  # Without a truth the solid robot is the estimate, and is outlined in its colour.
            ghosts.insert(0, robot)
        dots = []
        for colour, radius, track in self.tracks:
            rows = np.unique(np.searchsorted(track.t, self.t[n] // 0.1 * 0.1 - np.arange(0, DOTTED, 0.1), "right") - 1)
            dots.append((colour, radius, track.position[rows[rows >= 0]] + (0.0, 0.0, self.lift)))
        pushes = self.pushes[np.searchsorted(self.t, self.t[n] - PUSH_SHOWN) : n + 1]
        return Moment(robot, self.q[n], slipping, ghosts, dots, pushes[np.abs(pushes).sum(axis=1).argmax()])

    def _stand_on_floor(self, planted: np.ndarray) -> None:
        """A recording does not say where its floor is: put it under the first foot's lower footholds."""
        robot = self.bodies[0]
        foot = foot_positions(GO2, self.q)[:, 0]
        heights = (robot.position + rotate(robot.quat_wxyz, foot))[planted if planted.any() else slice(None), 2]
        self.lift = FOOT_RADIUS - np.percentile(heights, 10)
        for body in self.bodies:
            body.position[:, 2] += self.lift


@contextlib.contextmanager
def _checked(file: Path, name: Path, frames: int) -> Iterator[None]:
    """ffmpeg's failure is not reported by its writer, so count the frames that can be read back."""
    try:
        yield
        if imageio_ffmpeg.count_frames_and_secs(file)[0] == frames:
            return
    except (OSError, RuntimeError):
        pass
    raise OSError(f"ffmpeg could not write {name}, so there is no video; is the disk full, or the file's size limited?")


def write_video(path: Path, film: Film, progress: bool = False) -> None:
    """H.264 in real time, a frame at a time. Raises `NoOpenGL` where nothing can be drawn."""
    camera = Camera(film.floor, WIDTH, PICTURE_HEIGHT)
    strip = Strip(film.t, film.panels, film.legend, STRIP_HEIGHT)
    samples = np.searchsorted(film.t, np.arange(film.t[0], film.t[-1], 1 / FPS))
    size = (WIDTH, PICTURE_HEIGHT + STRIP_HEIGHT)
    tuning = ["-preset", "veryfast", "-crf", "23", "-movflags", "+faststart"]
    options = {"fps": FPS, "codec": "libx264", "quality": None, "ffmpeg_log_level": "error", "output_params": tuning}
    try:
        with (
            replacing(path) as partial,
            _checked(partial, path, len(samples)),
            contextlib.closing(imageio_ffmpeg.write_frames(str(partial.resolve()), size, **options)) as writer,
            progress_bar(path.name, len(samples), "frames", progress) as bar,
        ):
            writer.send(None)
            for previous, n in zip(np.r_[0, samples], samples, strict=False):
                # A slip can be briefer than a frame. It shows if it fills a fifth of one.
                slipping = film.slipping[previous : n + 1].mean(axis=0) > 0.2
                writer.send(np.ascontiguousarray(strip.compose(camera.shoot(film.moment(n, slipping)), n)))
                bar.update()
    finally:
        camera.close()
