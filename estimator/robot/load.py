"""From a name or a file to a description. MuJoCo is imported only when a URDF or an MJCF is given."""

import os
from dataclasses import replace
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
    choices = f"give {', '.join(NAMED)}, or a URDF, MJCF or TOML file"
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"unknown robot {str(source)!r}; {choices}")
    path = Path(source)
    if not os.path.isfile(path):
        if source and os.path.isdir(path):
            raise InputError(f"the robot {path} is a folder; {choices}")
        if path.suffix or len(path.parts) > 1 or not isinstance(source, str):
            raise InputError(f"the robot file {path} is missing: it does not exist")
        raise InputError(f"unknown robot {source!r}; {choices}")
    try:
        return from_toml(read_toml(path), path.stem) if path.suffix.lower() == ".toml" else _from_xml(path)
    except InputError as error:
        raise InputError(f"cannot use {path} as a robot: {error}") from None
    except RecursionError:
        raise InputError(f"cannot use {path} as a robot: its links are nested too deeply") from None


def _from_xml(path: Path) -> Description:
    from estimator.robot.files.anatomy import describe, robot_in
    from estimator.robot.files.formats import read_file

    world, notes = read_file(path)
    robot = describe(world.name.strip() or path.stem, robot_in(world))
    return replace(robot, notes=(*notes, *robot.notes))
