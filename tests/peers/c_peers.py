"""Build the C programs of this folder, against the system's Cyclone DDS."""

import subprocess
from pathlib import Path

HERE = Path(__file__).parent


def compiled(name, folder):
    subprocess.run(["idlc", HERE / "go2.idl"], cwd=folder, check=True)
    subprocess.run(["cc", "-I.", HERE / f"{name}.c", "go2.c", "-lddsc", "-lm", "-o", name], cwd=folder, check=True)
    return folder / name
