import os
import resource
import subprocess
import sys
from functools import cache
from importlib.metadata import distribution

import gymnasium
import imageio_ffmpeg
import numpy as np
import pytest

import scenarios
from estimator import Estimator, Log
from estimator.__main__ import main
from estimator.report.outputs import write_log
from estimator.robot import LEGS
from scenarios import cli
from sim import Move, Payload, Push, Scenario, replay, simulate
from sim.loop.model import build_model
from sim.render import meshes
from sim.render.backend import NoOpenGL, working_backend
from sim.render.camera import Camera
from sim.render.scene import ESTIMATE, TRUTH, Body, Moment, Stage
from sim.render.strip import Panel, Strip
from sim.render.video import Film, write_video


@pytest.fixture
def opengl():
    try:
        working_backend()
    except NoOpenGL as error:
        pytest.skip(str(error))


@pytest.mark.slow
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
    facts, *frames = imageio_ffmpeg.read_frames(str(tmp_path / "video.mp4"))
    frames = np.frombuffer(b"".join(frames), np.uint8).reshape(-1, *facts["size"][::-1], 3).astype(int)
    assert (facts["codec"], facts["fps"], len(frames)) == ("h264", 25, 13)
    red, green, blue = frames[-1, 100:400, 300:660].transpose(2, 0, 1)
    assert np.mean((green > blue + 30) | (red > blue + 60)) > 0.01, "the outlines are in the middle of the picture"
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


@pytest.mark.slow
def test_a_payload_a_push_a_stand_and_a_terrain_show(opengl, tmp_path):
    (tmp_path / "red.xml").write_text(
        '<mujoco><worldbody><geom type="box" size="1 1 .01" rgba="1 0 0 1"/></worldbody></mujoco>'
    )
    parts = {"payload": Payload(5), "pushes": (Push(0, (100, 0, 0)),), "terrain": tmp_path / "red.xml"}

    def picture(**part):
        walk = simulate(Scenario("shown", (Move(0.02),), **{"hung": True, **part}))
        film, camera = Film(walk.log, walk.trajectory, "ours", walk.poses, walk), Camera(walk.floor, 240, 180)
        image = camera.shoot(film.moment(5, np.zeros(4, bool))).astype(int)
        camera.close()
        return image

    plain = picture()
    for name, part in {**parts, "hung": False}.items():
        assert np.mean(np.abs(picture(**{name: part}) - plain).max(axis=2) > 40) > 0.003, name


@pytest.mark.slow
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


def standing(calf=0.213, colour=TRUTH):
    return Body(np.array([0, 0, 0.3]), np.array([1.0, 0, 0, 0]), np.full(4, calf), colour)


def picture(camera, robot, *ghosts):
    camera.restart(camera.stage.floor)
    return camera.shoot(Moment(robot, np.tile([0, 0.8, -1.6], 4), np.zeros(4, bool), list(ghosts))).astype(int)


@pytest.fixture(params=["meshes", "shapes"])
def camera(request, opengl, monkeypatch):
    if request.param == "shapes":
        monkeypatch.setattr(meshes, "go2_pieces", tuple)
    else:
        pytest.importorskip("trimesh")
    camera = Camera(None, 480, 320)
    assert (camera.stage.model.nmesh > 0) == (request.param == "meshes")
    yield camera
    camera.close()


def test_the_robot_is_plain_to_see_under_its_estimate_with_a_shadow_and_calves_that_shorten(camera):
    alone = picture(camera, standing())
    ground = np.median(alone)
    robot = alone.min(axis=2) > 1.3 * ground
    covered = picture(camera, standing(), standing(colour=ESTIMATE))
    changed = np.abs(covered - alone).max(axis=2) > 10
    assert robot.mean() > 0.04
    assert changed[robot].mean() < 0.1
    assert np.mean(covered[changed][:, 1] > covered[changed][:, 0]) > 0.95
    assert changed.mean() > 0.01
    assert np.mean(alone.max(axis=2) < 0.7 * ground) > 0.02, "the shadow"

    def lowest_row(calf):
        picture(camera, standing(calf=calf))
        return np.flatnonzero(camera._silhouette(camera.stage.data).any(axis=1))[-1]

    assert lowest_row(0.213) - lowest_row(0.198) >= 2


def test_the_meshes_feet_are_where_the_simulated_ones_are():
    pytest.importorskip("trimesh")
    stage = Stage(None)
    stage.pose(Moment(standing(calf=0.2), np.linspace(-1, 0.5, 12), np.zeros(4, bool)))
    model, data = stage.model, stage.data
    for leg in LEGS:
        rubber = min(
            np.flatnonzero(model.geom_bodyid == model.body(f"{leg}_foot").id), key=lambda k: model.geom_rgba[k, 0]
        )
        assert np.linalg.norm(data.geom_xpos[rubber] - data.site(f"{leg}_foot").xpos) < 0.015
    assert build_model(None, np.zeros(4, bool)).nmesh == 0


@pytest.mark.parametrize("missing", ["trimesh", "collada", "the package", "its files"])
def test_without_the_meshes_the_shapes_stay_and_one_warning_says_how_to_get_them(monkeypatch, missing):
    for name in ("go2_pieces", "_load"):
        monkeypatch.setattr(meshes, name, cache(getattr(meshes, name).__wrapped__))
    monkeypatch.setitem(sys.modules, missing, None)
    if missing == "the package":
        monkeypatch.setattr(meshes, "distribution", lambda _: distribution("no-such-package"))
    elif missing == "its files":
        monkeypatch.setattr(meshes, "URDF", "elsewhere/go2.urdf")
    with pytest.warns(UserWarning, match=r"pip install \"\.\[meshes\]\"") as caught:
        assert Stage(None).model.nmesh == Stage(None).model.nmesh == 0
    assert len(caught) == 1


@pytest.mark.slow
def test_run_renders_in_its_own_process(opengl, short_log, tmp_path, monkeypatch):
    write_log(tmp_path / "log.csv", short_log[:100])
    films, save = [], replay.save_video
    monkeypatch.setattr(replay, "save_video", lambda path, film: (films.append(film), save(path, film)))
    main(["run", str(tmp_path / "log.csv"), "--video", "--out", str(tmp_path)])
    assert len(films) == 1
    assert imageio_ffmpeg.count_frames_and_secs(tmp_path / "video.mp4")[0] == 5


def test_a_charts_scale_is_round_and_holds_its_curves():
    t = np.linspace(0, 1, 50)
    panels = [Panel("", [(TRUTH, values[:, None])], scrolls=False) for values in (0.187 * t, -3.3 * t, 0 * t)]
    panels.append(Panel("", [(TRUTH, np.linspace(201.2, 213, 50)[:, None])]))
    assert np.ravel(Strip(t, panels, [], 100).ranges) == pytest.approx([0, 0.2, -3.5, 0, 0, 0.0002, 200, 214])
