"""go2_node between a C publisher on Cyclone 0.10 and rclpy on Fast DDS, on loopback, in each way that it is built."""

import os
import shutil
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from c_peers import compiled
from ros_peer import DOMAIN, check_what_ros_heard, start_ros_node

from estimator import Estimator
from estimator.__main__ import main
from estimator.sample.reading import FOOT_FORCE
from tests.support.c_node import SANITIZERS, STRICT, cmake, running

USER = {
    "package.xml": """<package format="3"><name>mine</name><version>0.0.0</version><description>A user's</description>
        <maintainer email="a@example.invalid">A test</maintainer><license>MIT</license><depend>go2_estimator</depend>
        <export><build_type>cmake</build_type></export></package>""",
    "CMakeLists.txt": """cmake_minimum_required(VERSION 3.10)
        project(mine CXX)
        find_package(go2_estimator REQUIRED)
        add_executable(mine mine.cpp)
        target_link_libraries(mine go2_estimator)
        install(TARGETS mine)""",
}


def check_between_peers(command, walk, folder, tolerance=1e-12):
    robot, ros, rows = compiled("publisher", folder), start_ros_node(folder / "odom.jsonl"), walk.log.data[:3000]
    try:
        with running(command, DOMAIN, "--joints-topic", "/joint_states", "--imu-topic", "/imu") as node:
            assert subprocess.run([robot, str(DOMAIN)], input=rows.tobytes(), timeout=120).returncode == 0
            assert ros.wait(110) == 0
    finally:
        ros.kill()
    assert "3000 messages received, 0 lost, 0 malformed" in node.out
    as_sent = rows.astype(np.float32).astype(float)
    as_sent[:, 0], as_sent[:, FOOT_FORCE:] = time.time() + 2 * np.arange(3000) / 1e3, np.trunc(rows[:, FOOT_FORCE:])
    check_what_ros_heard(folder / "odom.jsonl", Estimator().run(as_sent), tolerance)


def test_built_by_colcon_beside_a_users_package(walk, tmp_path):
    main(["export", "--out", str(ours := tmp_path / "src/go2_estimator")])
    (tmp_path / "src/mine").mkdir()
    for name, text in {**USER, "mine.cpp": (ours / "lowstate_example.cpp").read_text()}.items():
        (tmp_path / "src/mine" / name).write_text(text)
    python = Path(os.environ["ROS_PYTHON"])
    subprocess.run([python.with_name("colcon"), "build"], cwd=tmp_path, check=True)
    assert subprocess.check_output(tmp_path / "install/mine/bin/mine", text=True).startswith("trusted")
    find = "import ament_index_python as index; print(index.get_package_prefix('go2_estimator'))"
    found = subprocess.check_output(["sh", "-c", '. install/setup.sh; "$0" -c "$1"', python, find], cwd=tmp_path)
    prefix = Path(found.decode().strip())
    assert (prefix / "share/go2_estimator/launch/go2_node.launch.py").exists()
    check_between_peers([prefix / "lib/go2_estimator/go2_node"], walk, tmp_path)


def test_built_with_the_sanitizers(walk, tmp_path):
    main(["export", "--out", str(tmp_path)])
    cmake(tmp_path, f"-DCMAKE_CXX_FLAGS={STRICT} {SANITIZERS}")
    check_between_peers([tmp_path / "build/go2_node"], walk, tmp_path)


def test_cross_built_for_a_jetson_and_run_under_qemu(walk, tmp_path):
    main(["export", "--target", "aarch64", "--out", str(tmp_path)])
    native = subprocess.run(["cmake", "-S", ".", "-B", "native"], cwd=tmp_path, capture_output=True, text=True)
    assert "This export is for aarch64, and the compiler is not" in native.stderr
    root = Path(os.environ["ARM64_ROOT"])
    tools = ["-DCMAKE_C_COMPILER=aarch64-linux-gnu-gcc", "-DCMAKE_CXX_COMPILER=aarch64-linux-gnu-g++"]
    cmake(tmp_path, "-DCMAKE_SYSTEM_NAME=Linux", *tools, f"-DCYCLONEDDS_HOME={root}/usr", f"-DCMAKE_CXX_FLAGS={STRICT}")
    qemu = ["qemu-aarch64", "-cpu", "cortex-a53", "-L", root, tmp_path / "build/go2_node"]
    check_between_peers(qemu, walk, tmp_path, tolerance=1e-9)


@pytest.mark.skipif("OLD_TOOLS" not in os.environ, reason="needs OLD_TOOLS, as docs/node.md says")
def test_built_by_ubuntu_20_04s_tools_against_the_folder_of_unitrees_sdk(walk, tmp_path, monkeypatch):
    """That folder has Cyclone's headers and library, and no idlc or CMake package. The system's copy stands in."""
    sdk, tools = tmp_path / "unitree_sdk2/thirdparty", Path(os.environ["OLD_TOOLS"], "bin")
    for headers in ("/usr/include/dds", "/usr/include/x86_64-linux-gnu/dds"):
        shutil.copytree(headers, sdk / "include/dds", dirs_exist_ok=True)
    (sdk / "lib/x86_64").mkdir(parents=True)
    shutil.copy("/usr/lib/x86_64-linux-gnu/libddsc.so", sdk / "lib/x86_64")
    main(["export", "--out", str(tmp_path)])
    with monkeypatch.context() as old:
        old.setenv("PATH", f"{tools}:{os.environ['PATH']}")
        old.setenv("CC", "x86_64-conda-linux-gnu-gcc")
        old.setenv("CXX", "x86_64-conda-linux-gnu-g++")
        old.setenv("LDFLAGS", "-Wl,--allow-shlib-undefined")  # The stand-in was built for a later glibc.
        cmake(tmp_path, f"-DCYCLONEDDS_HOME={sdk.parent}", f"-DCMAKE_CXX_FLAGS={STRICT}")
    check_between_peers([tmp_path / "build/go2_node"], walk, tmp_path)
