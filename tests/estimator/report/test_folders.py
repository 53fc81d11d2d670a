"""A folder holds one run, and no other file in it is ever lost."""

import errno
import shutil
from functools import partial
from pathlib import Path

import pytest

import scenarios
from estimator.__main__ import main
from estimator.report.folder import RECORD, add_result
from estimator.report.outputs import write_log, write_tum
from scenarios import cli
from scenarios.results import COMMAND

scenario = partial(cli.main, scenarios.load("flat_ground"))


def walk_into(folder, *flags):
    scenario(["--duration", "0.5", "--out", str(folder), *flags])


def content(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    walk_into(folder := tmp_path_factory.mktemp("first"), "--lidar", "clean")
    (folder / "video.mp4").write_bytes(b"frames")
    add_result(folder / "video.mp4", COMMAND)
    return folder


@pytest.fixture(params=["recorded", "of an earlier release"])
def folder(request, first_run, tmp_path):
    shutil.copytree(first_run, tmp_path / "out")
    if request.param != "recorded":
        (tmp_path / "out" / RECORD).unlink()
    return tmp_path / "out"


@pytest.mark.parametrize("name", ["log.csv", "truth.tum"])
def test_a_users_own_file_is_never_replaced(saved, folder, tmp_path, refusal, name):
    (mine := tmp_path / "mine").mkdir()
    for place in (mine, folder):
        shutil.copy(saved / name, place)
        before = content(place)
        assert f"{place / name} is not as a scenario wrote it" in refusal(scenario, "--out", place)
        assert content(place) == before


def test_a_second_run_takes_the_place_of_the_whole_first(folder):
    (folder / "notes.txt").write_text("mine")
    walk_into(folder)
    results = {"estimate.csv", "estimate.tum", "log.csv", "metrics.json", "report.html", "truth.tum", "truth.csv"}
    assert set(content(folder)) == {*results, RECORD, "notes.txt"}


def test_another_commands_results_are_kept(folder, refusal, monkeypatch):
    before, log = content(folder), folder / "log.csv"
    assert "is a result of a scenario" in refusal(main, "run", log, "--out", folder)
    assert "is a result of a scenario" in refusal(main, "compare", log, "--out", folder)
    monkeypatch.chdir(folder.parent)
    folder.rename("walk"), Path("out").mkdir(), Path("walk").rename("out/walk")
    main(["run", "out/walk/log.csv"])
    assert (content(Path("out/walk")), Path("out/walk-run/estimate.tum").exists()) == (before, True)


def test_a_full_disk_names_the_file_and_leaves_the_last_run_whole(folder, capsys, monkeypatch):
    def fills_up(path, text, **_):
        path.write_bytes(text[:100].encode())
        raise OSError(errno.ENOSPC, "No space left on device")

    before = content(folder)
    monkeypatch.setattr(Path, "write_text", fills_up)
    with pytest.raises(SystemExit, match="2"):
        walk_into(folder, "--seed", "1")
    said = capsys.readouterr().err.splitlines()[-1]
    assert (said, content(folder)) == (
        f"error: cannot write {folder / 'metrics.json'}: No space left on device",
        before,
    )


@pytest.mark.parametrize(("command", "text"), [("tune", "[settings]\nbeta = 0.4\n"), ("calibrate", 'like = "go2"\n')])
def test_a_file_that_was_written_by_hand_is_kept(saved, tmp_path, refusal, command, text):
    (path := tmp_path / "mine.toml").write_text(text)
    assert f"is not as {command} wrote it" in refusal(
        main, command, saved / "log.csv", "--truth", saved / "truth.tum", "--out", path
    )
    assert path.read_text() == text


@pytest.mark.slow
@pytest.mark.parametrize(("command", "flags"), [("tune", ["--trials", "1"]), ("calibrate", [])])
def test_its_own_file_is_replaced(walk, tmp_path, command, flags):
    write_log(tmp_path / "log.csv", walk.log[:5000])
    write_tum(tmp_path / "truth.tum", walk.poses.between(0, 10))
    path, written = tmp_path / "dog.toml", []
    for _ in range(2):
        main([command, f"{tmp_path}/log.csv", "--truth", f"{tmp_path}/truth.tum", *flags, "--out", str(path)])
        written.append(path.stat().st_ino)
    assert written[0] != written[1]
