"""The C library, compiled and run."""

import hashlib
import platform
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from estimator import Estimator, Log, Status
from estimator.__main__ import main
from estimator.core.kernels import SNAPSHOT
from estimator.export import library
from estimator.report.outputs import write_log
from tests.support.c_library import MAIN, build, compare
from tests.support.c_node import STRICT, cmake

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(platform.system() != "Linux" or not shutil.which("cc"), reason="needs Linux and cc"),
]


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    main(["export", "--out", str(folder := tmp_path_factory.mktemp("export"))])
    return folder


def test_c_gives_pythons_numbers(exported, walk):
    assert build(exported, exported, "cc").stderr == ""
    compare([exported / "main"], Estimator(), walk)


def test_c_gives_pythons_numbers_on_ice_and_marks_a_stable_contact_out_of_range(exported, rink):
    assert build(exported, exported, "cc").stderr == ""
    compare([exported / "main"], Estimator(), rink)
    call = "go2_step_with_contact(&filter, &sample, NULL, sample.t < 1 ? NULL : (double[]){1, 1, 2, 1}, &state)"
    assert build(exported, exported, "cc", source=MAIN.replace("go2_step(&filter, &sample, &state)", call)).stderr == ""
    output = subprocess.check_output([exported / "main"], input=rink.log.data[:1000].tobytes())
    bad = np.frombuffer(output, SNAPSHOT)["state"]["status"] & Status.BAD_SAMPLE > 0
    assert not bad[:500].any() and bad[500:].all()


def test_another_export_has_its_own_numbers_and_does_not_link_with_this_header(exported, walk, tmp_path, monkeypatch):
    (tmp_path / "mine.toml").write_text("contact_force = 30")
    (tmp_path / "CMakeLists.txt").write_text("mine")
    (tmp_path / "lowstate.hpp").write_text("an earlier release's")
    monkeypatch.setattr(library, "_EARLIER", {hashlib.sha256(b"an earlier release's").hexdigest()[:16]})
    words = ["--filter", "dual-qekf", "--robot", "go2-real", "--config", tmp_path / "mine.toml", "--out", tmp_path]
    main(["export", *map(str, words)])
    assert build(tmp_path, tmp_path, "cc").returncode == 0
    compare([tmp_path / "main"], Estimator("dual-qekf", settings={"contact_force": 30}, robot="go2-real"), walk)
    assert "go2_step_" in build(tmp_path, exported, "cc").stderr
    assert (tmp_path / "CMakeLists.txt").read_text() == "mine"
    assert (tmp_path / "lowstate.hpp").read_text() == (exported / "lowstate.hpp").read_text()


def test_the_object_has_no_variables_and_assumes_no_more_than_avx2(exported):
    subprocess.run(
        ["cc", "-shared", "-Wl,-z,defs,-z,text", "go2_estimator.o", "-lm", "-o", "a.so"], cwd=exported, check=True
    )
    listing = subprocess.run(["objdump", "-hd", "go2_estimator.o"], cwd=exported, capture_output=True, text=True).stdout
    assert " .text " in listing
    assert not any(word in listing for word in (" .data ", " .bss ", "%zmm", "%k1"))


@pytest.mark.skipif(not (shutil.which("cmake") and shutil.which("c++")), reason="needs CMake and c++")
def test_with_foxys_cyclone_alone_cmake_builds_the_examples_and_says_why_not_the_node(exported, saved, walk, tmp_path):
    (tmp_path / "include/dds").mkdir(parents=True)
    (tmp_path / "include/dds/version.h").write_text('#define DDS_VERSION "0.7.0"')
    said = cmake(exported, f"-DCYCLONEDDS_HOME={tmp_path}")
    assert "go2_node is not built: Cyclone DDS 0.10 was not found" in said
    assert ("is 0.7.0. Set CYCLONEDDS_HOME" in said, (exported / "build/go2_node").exists()) == (True, False)
    assert subprocess.check_output(exported / "build/lowstate_example", text=True).startswith("trusted, 0.3")
    lines = subprocess.check_output([exported / "build/replay", saved / "log.csv"], text=True).splitlines()
    assert_allclose(np.loadtxt(lines)[:, 1:4], walk.trajectory.position[:3000], atol=1e-9)
    slow = Log(walk.log.data[:3000:20], quat_wxyz=walk.poses.quat_wxyz[:3000:20])
    write_log(exported / "slow.csv", slow)
    lines = subprocess.check_output([exported / "build/replay", exported / "slow.csv"], text=True).splitlines()
    assert_allclose(np.loadtxt(lines)[:, 1:4], Estimator().run(slow).position, atol=1e-9)
    told = Log(walk.log.data[:3000], stable_contact=np.random.default_rng(0).random((3000, 4)))
    write_log(exported / "told.csv", told)
    lines = subprocess.check_output([exported / "build/replay", exported / "told.csv"], text=True).splitlines()
    assert_allclose(np.loadtxt(lines)[:, 1:4], Estimator().run(told).position, atol=1e-9)
    assert subprocess.run([exported / "build/replay", saved / "truth.tum"], capture_output=True).returncode == 2


@pytest.mark.skipif(not shutil.which("c++"), reason="needs c++")
def test_lowstate_hpp_sees_through_bursts_and_rezero_is_pythons(exported, walk):
    command = ["c++", "-std=c++11", *STRICT.split(), "-I.", Path(__file__).with_name("bursts.cpp"), "go2_estimator.o"]
    subprocess.run([*command, "-o", "bursts"], cwd=exported, check=True)
    rows = walk.log.data[:6000]
    output = subprocess.run([exported / "bursts", "5000"], input=rows.tobytes(), capture_output=True, check=True).stdout
    by_tick, by_arrival = np.frombuffer(output, SNAPSHOT)["state"].reshape(-1, 2).T
    estimator = Estimator()
    before = estimator.run(rows[:5000])
    estimator.rezero()
    after = estimator.run(rows[5000:], go_on=True)
    assert_allclose(by_tick["position"], np.concatenate([before.position, after.position]), atol=1e-9)
    assert (by_tick["rezeros"][-1], before.position[-1, 0] > 3 > 2 > after.position[-1, 0]) == (1, True)
    assert np.mean(by_tick["status"] > 0) < 0.05 < 0.3 < np.mean(by_arrival["status"] > 0)
