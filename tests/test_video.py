import os
import resource
import subprocess
import sys

import gymnasium
import imageio.v2 as imageio
import numpy as np
import pytest

import scenarios
from estimator import Estimator, Log
from scenarios import cli
from sim.render.backend import NoOpenGL, working_backend
from sim.render.video import Film, write_video


@pytest.fixture
def opengl():
    try:
        working_backend()
    except NoOpenGL as error:
        pytest.skip(str(error))


@pytest.mark.parametrize("source", ["walk", "log with truth", "log alone"])
def test_a_video_is_h264_in_real_time(opengl, walk, tmp_path, source):
    log = Log(walk.log.data[:1800])
    film = Film(
        log,
        Estimator().run(log),
        "ours",
        None if source == "log alone" else walk.poses,
        walk if source == "walk" else None,
    )
    film.t = film.t[:250]
    write_video(tmp_path / "video.mp4", film)
    with imageio.get_reader(tmp_path / "video.mp4") as video:
        facts, frames = video.get_meta_data(), np.array([frame for frame in video], dtype=int)
    assert (facts["codec"], facts["fps"], len(frames)) == ("h264", 25, 13)
    _, green, blue = frames[-1, 100:400, 300:660].transpose(2, 0, 1)
    assert np.mean(green > blue + 30) > 0.03, "the ghosts are in the middle of the picture"
    assert [file.name for file in tmp_path.iterdir()] == ["video.mp4"]


@pytest.mark.parametrize("name", ["sim:Go2Walk-v0", "sim:Go2Command-v0", "sim:Go2Walk-v1"])
def test_environments_render(opengl, name):
    with gymnasium.make(name, render_mode="rgb_array") as env:
        env.reset(seed=0)
        first = env.render()
        for _ in range(10):
            env.step(np.ones(env.action_space.shape))
        assert (first.shape, first.dtype) == ((480, 640, 3), np.uint8)
        assert np.mean(first != env.render()) > 0.005


def test_without_opengl_the_results_are_saved_and_the_message_says_what_to_install(saved, tmp_path):
    command = [sys.executable, "-m", "estimator", "run", saved / "log.csv", "--video", "--out", tmp_path]
    result = subprocess.run(command, env={**os.environ, "MUJOCO_GL": "broken"}, capture_output=True, text=True)
    assert result.returncode == 0
    assert "apt install" in result.stderr
    assert (tmp_path / "metrics.json").exists()
    assert not (tmp_path / "video.mp4").exists()


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere there is always a display")
def test_the_viewer_needs_a_display(refusal, monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    assert "no display" in refusal(lambda words: cli.main(scenarios.load("slope"), words), "--viewer")


@pytest.mark.skipif(sys.platform != "linux", reason="the limit on a file's size is Linux's")
def test_a_video_that_cannot_be_written_is_an_error_and_is_not_kept(opengl, short_log, tmp_path):
    film, usual = Film(short_log, Estimator().run(short_log), "ours"), resource.getrlimit(resource.RLIMIT_FSIZE)
    film.t = film.t[:100]
    resource.setrlimit(resource.RLIMIT_FSIZE, (5000, usual[1]))
    try:
        with pytest.raises(OSError, match="ffmpeg could not write"):
            write_video(tmp_path / "video.mp4", film)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert not list(tmp_path.iterdir())
