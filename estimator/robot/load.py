"""From a name or a file to a description. A parser is imported only when its kind of file is given."""

import os
from pathlib import Path

from estimator.errors import InputError
from estimator.io.text import read_toml
from estimator.robot.builtin import NAMED
from estimator.robot.description import Description
from estimator.robot.toml_file import from_toml

RobotSource = Description | str | os.PathLike[str]
DEFAULT_ROBOT = "go2"


def load_robot(source: RobotSource = DEFAULT_ROBOT) -> Description:
    """A named robot, or the one in a URDF, an MJCF or our own TOML. Raises `InputError` with the reason."""
    if isinstance(source, Description):
        return source
    if isinstance(source, str) and (name := source.lower().replace("_", "-")) in NAMED:
        return NAMED[name]
    if not isinstance(source, str | os.PathLike) or not Path(source).is_file():
        raise InputError(f"unknown robot {str(source)!r}; give {', '.join(NAMED)}, or a URDF, MJCF or TOML file")
    path = Path(source)
    try:
        return from_toml(read_toml(path), path.stem) if path.suffix.lower() == ".toml" else _from_xml(path)
    except InputError as error:
        raise InputError(f"cannot use {path} as a robot: {error}") from None
    except RecursionError:
        raise InputError(f"cannot use {path} as a robot: its links are nested too deeply") from None


def _from_xml(path: Path) -> Description:
    from estimator.robot.anatomy import describe
    from estimator.robot.markup import parse_xml
    from estimator.robot.mjcf import read_mjcf
    from estimator.robot.urdf import read_urdf

    document = parse_xml(path)
    if document.tag not in ("robot", "mujoco"):
        raise InputError(f"its root is <{document.tag}>, where a URDF has <robot> and an MJCF <mujoco>")
    return describe(path.stem, read_urdf(document) if document.tag == "robot" else read_mjcf(document, path.parent))
