"""Find an OpenGL backend that works here."""

import importlib
import os
import subprocess
import sys
from functools import cache
from typing import Any

_PROBE = """
import mujoco
context = mujoco.GLContext(64, 64)
context.make_current()
mujoco.MjrContext(mujoco.MjModel.from_xml_string("<mujoco/>"), 100).free()
context.free()
"""


class NoOpenGL(RuntimeError):
    """Nothing can be drawn on this machine. The message says what to install."""


def has_display() -> bool:
    return sys.platform != "linux" or bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))


@cache
def working_backend() -> str:
    """Each is tried in a process of its own, since a broken one can abort it. MUJOCO_GL, if set, is the only one."""
    chosen = os.environ.get("MUJOCO_GL", "").strip().lower()
    linux = ["glfw", "egl", "osmesa"] if has_display() else ["egl", "osmesa"]
    automatic = {"linux": linux, "darwin": ["cgl"]}.get(sys.platform, ["glfw"])
    for backend in [chosen] if chosen else automatic:
        probe = subprocess.run(
            [sys.executable, "-c", _PROBE], env={**os.environ, "MUJOCO_GL": backend}, capture_output=True
        )
        if probe.returncode == 0:
            return backend if backend in ("egl", "osmesa", "cgl") else "glfw"
    tried = (
        f"MUJOCO_GL={chosen} does not work here; unset it, or install"
        if chosen
        else "no OpenGL backend works here; install"
    )
    raise NoOpenGL(f"{tried} Mesa's EGL or OSMesa (Debian, Ubuntu: apt install libegl1 libgl1-mesa-dri libosmesa6)")


def new_context(width: int, height: int) -> Any:
    context = importlib.import_module(f"mujoco.{working_backend()}").GLContext(width, height)
    context.make_current()
    return context
