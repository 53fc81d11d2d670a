"""The C library, compiled and run."""

import platform
import shutil
import subprocess

import numpy as np
import pytest
from c_library import build, compare
from numpy.testing import assert_allclose

from estimator import Estimator, Log
from estimator.__main__ import main
from estimator.report.outputs import write_log

pytestmark = pytest.mark.skipif(platform.system() != "Linux" or not shutil.which("cc"), reason="needs Linux and cc")


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    main(["export", "--out", str(folder := tmp_path_factory.mktemp("export"))])
    return folder


def test_c_gives_pythons_numbers(exported, walk):
    assert build(exported, exported, "cc").stderr == ""
    compare([exported / "main"], Estimator(), walk)


def test_another_export_has_its_own_numbers_and_does_not_link_with_this_header(exported, walk, tmp_path):
    (tmp_path / "mine.toml").write_text("contact_force = 30")
    (tmp_path / "CMakeLists.txt").write_text("mine")
    words = ["--filter", "dual-qekf", "--robot", "go2-real", "--config", tmp_path / "mine.toml", "--out", tmp_path]
    main(["export", *map(str, words)])
    assert build(tmp_path, tmp_path, "cc").returncode == 0
    compare([tmp_path / "main"], Estimator("dual-qekf", settings={"contact_force": 30}, robot="go2-real"), walk)
    assert "go2_step_" in build(tmp_path, exported, "cc").stderr
    assert (tmp_path / "CMakeLists.txt").read_text() == "mine"


def test_the_object_has_no_variables_and_assumes_no_more_than_avx2(exported):
    subprocess.run(
        ["cc", "-shared", "-Wl,-z,defs,-z,text", "go2_estimator.o", "-lm", "-o", "a.so"], cwd=exported, check=True
    )
    listing = subprocess.run(["objdump", "-hd", "go2_estimator.o"], cwd=exported, capture_output=True, text=True).stdout
    assert " .text " in listing
    assert not any(word in listing for word in (" .data ", " .bss ", "%zmm", "%k1"))


@pytest.mark.skipif(not (shutil.which("cmake") and shutil.which("c++")), reason="needs CMake and c++")
def test_cmake_builds_the_examples(exported, saved, walk):
    for words in (["-S", ".", "-B", "build"], ["--build", "build"]):
        subprocess.run(["cmake", *words], cwd=exported, check=True, capture_output=True)
    assert subprocess.check_output(exported / "build/lowstate_example", text=True).startswith("trusted, 0.3")
    lines = subprocess.check_output([exported / "build/replay", saved / "log.csv"], text=True).splitlines()
    assert_allclose(np.loadtxt(lines)[:, 1:4], walk.trajectory.position[:3000], atol=1e-9)
    slow = Log(walk.log.data[:3000:20], quat_wxyz=walk.poses.quat_wxyz[:3000:20])
    write_log(exported / "slow.csv", slow)
    lines = subprocess.check_output([exported / "build/replay", exported / "slow.csv"], text=True).splitlines()
    assert_allclose(np.loadtxt(lines)[:, 1:4], Estimator().run(slow).position, atol=1e-9)
    assert subprocess.run([exported / "build/replay", saved / "truth.tum"], capture_output=True).returncode == 2
