"""A user's own ground, which is added to the floor."""

import hashlib
import math
import os
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import mujoco
import numpy as np

from estimator.custom.typed import require, typed
from estimator.errors import InputError
from sim.terrain.files import IMAGES, MJCFS, TABLES, Geom, read_geoms, read_heights
from sim.terrain.shapes import GROUND_GROUP, GROUND_ONLY

CELL, WHITE, START = 0.05, 0.1, 0.75
"""m: the defaults for a height map."""
PROUD = 1e-6
"""m that each geom is raised by, so that one which is flush with the floor is the one under a foot."""
NAME = "terrain_"
"""And a number, for each geom."""


@typed
@dataclass(frozen=True)
class Terrain:
    """An MJCF of fixed geoms, or a height map: an image, or a table in metres. The file is read once, here."""

    file: str | os.PathLike
    friction: float | None = None
    """By default each geom of an MJCF has its own, and a height map the floor's."""
    cell: float | None = None
    """m between a height map's points."""
    height: float | None = None
    """m, of an image's white."""
    start: float | None = None
    """The x at which a height map begins. It is centred in y."""
    geoms: list[Geom] = field(init=False, compare=False, repr=False)
    digest: str = field(init=False)

    def __post_init__(self) -> None:
        limits = {"friction": (0.01, 2.0), "cell": (0.005, 10.0), "height": (0.001, 100.0), "start": (-1e3, 1e3)}
        for name, (low, high) in limits.items():
            if (value := getattr(self, name)) is not None:
                require(f"a terrain's {name}", value, low, high)
        try:
            geoms = self._read(Path(self.file).expanduser())
        except InputError as error:
            raise InputError(f"cannot use the terrain {self.file}: {error}") from None
        numbers = np.concatenate([np.ravel(value) for geom in geoms for value in geom.values()])
        vars(self).update(geoms=geoms, digest=hashlib.sha256(numbers.tobytes()).hexdigest()[:16])

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_alone"}

    def _read(self, path: Path) -> list[Geom]:
        if not path.is_file():
            raise InputError("it is a folder" if path.is_dir() else "there is no such file")
        if (suffix := path.suffix.lower()) not in (*MJCFS, *IMAGES, *TABLES):
            raise InputError(f"its name must end in one of {', '.join((*MJCFS, *IMAGES, *TABLES))}")
        unused = ("cell", "height", "start") if suffix in MJCFS else ("height",) if suffix in TABLES else ()
        if given := [name for name in unused if getattr(self, name) is not None]:
            raise InputError(f"it has its own sizes, so {given[0]} cannot go with it")
        geoms = read_geoms(path) if suffix in MJCFS else [self._height_field(read_heights(path), suffix in IMAGES)]
        return geoms if self.friction is None else [geom | {"friction": self.friction} for geom in geoms]

    def _height_field(self, heights: np.ndarray, is_image: bool) -> Geom:
        heights = heights[::-1] * ((self.height or WHITE) if is_image else 1.0)
        half_width, half_length = (np.array(heights.shape) - 1) * (self.cell or CELL) / 2
        low, span = heights.min(), max(np.ptp(heights), PROUD)
        place = ((START if self.start is None else self.start) + half_length, 0.0, low)
        shape = {"size": (half_length, half_width, span, low + 0.1), "heights": (heights - low) / span, "pos": place}
        kind = int(mujoco.mjtGeom.mjGEOM_HFIELD)
        return shape | {"type": kind, "friction": math.nan, "rgba": (0.5, 0.44, 0.36, 1.0), "conaffinity": 1}

    def add_to(self, spec: mujoco.MjSpec) -> None:
        for n, given in enumerate(self.geoms):
            name = f"{NAME}{n}"
            geom = {key: value for key, value in given.items() if key not in ("friction", "heights", "vertices")}
            geom |= {"type": mujoco.mjtGeom(geom["type"]), "pos": np.add(geom["pos"], (0, 0, PROUD)), "contype": 0}
            if "heights" in given:
                (rows, columns), heights = given["heights"].shape, given["heights"].ravel().tolist()
                spec.add_hfield(name=name, size=geom.pop("size"), nrow=rows, ncol=columns, userdata=heights)
                geom["hfieldname"] = name
            if "vertices" in given:
                geom["meshname"] = spec.add_mesh(name=name, uservert=given["vertices"].ravel().tolist()).name
            spec.worldbody.add_geom(name=name, group=GROUND_GROUP if geom["conaffinity"] else 0, **geom)

    def frictions(self, model: mujoco.MjModel) -> np.ndarray:
        """For each geom of a model that it was added to. NaN for one that has the floor's."""
        frictions = np.full(model.ngeom, np.nan)
        for n, geom in enumerate(self.geoms):
            frictions[model.geom(f"{NAME}{n}").id] = geom["friction"]
        return frictions

    def height_below(self, x: float, y: float, z: float) -> float:
        """0 where it has nothing."""
        start, down = np.array([x, y, min(z, 1e3)]), np.array([0.0, 0.0, -1.0])
        distance = mujoco.mj_ray(*self._alone, start, down, GROUND_ONLY, True, -1, np.zeros(1, np.int32))
        return 0.0 if distance < 0 else float(start[2] - distance)

    def check_start(self, model: mujoco.MjModel, data: mujoco.MjData) -> None:
        """`data` has the robot as it starts."""
        mujoco.mj_fwdPosition(model, data)
        for pair, distance in zip(data.contact.geom, data.contact.dist, strict=True):
            if distance < -0.005 and any(model.geom(geom).name.startswith(NAME) for geom in pair):
                raise InputError(
                    f"cannot use the terrain {self.file}: it buries the robot, which starts on the floor at x = y = 0; "
                    "leave 0.5 m free around it"
                )

    @cached_property
    def _alone(self) -> tuple[mujoco.MjModel, mujoco.MjData]:
        self.add_to(spec := mujoco.MjSpec())
        model = spec.compile()
        mujoco.mj_kinematics(model, data := mujoco.MjData(model))
        return model, data
