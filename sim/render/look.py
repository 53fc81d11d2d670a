"""The light, and what the ground and the ice look like."""

from functools import cache

import mujoco
import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.spatial import KDTree

from sim.terrain.own import NAME
from sim.terrain.shapes import GROUND_GROUP

SUN = np.array([0.0, 0.5, -1.0])
"""The way that the light goes. If it leans along both x and y, a level floor speckles itself with shadow."""
TEXTURE_SIZE = 256


def add_look(spec: mujoco.MjSpec, size: tuple[int, int]) -> None:
    visual = spec.visual
    visual.global_.offwidth, visual.global_.offheight = size
    visual.quality.shadowsize, visual.quality.offsamples = 1024, 2
    visual.quality.numslices, visual.quality.numstacks, visual.quality.numquads = 12, 6, 1
    visual.headlight.ambient, visual.headlight.diffuse, visual.headlight.specular = [0.36] * 3, [0.28] * 3, [0.1] * 3
    spec.stat.extent, visual.map.shadowclip = 1.0, 0.7
    sun = {"type": mujoco.mjtLightType.mjLIGHT_DIRECTIONAL, "mode": mujoco.mjtCamLight.mjCAMLIGHT_TRACK}
    spec.body("base").add_light(pos=-2 * SUN, dir=SUN, diffuse=[0.5] * 3, specular=[0.3] * 3, castshadow=True, **sun)
    _add_material(spec, "ground", _ground_image(), texrepeat=[2, 2], specular=0)
    _add_material(spec, "ice", _ice_image(), texrepeat=[2, 2], specular=0.6, shininess=0.7)
    for geom in spec.worldbody.geoms:
        if geom.name.startswith(NAME):  # A user's keeps its colour, and shows even if it is flush with the floor.
            geom.pos[2] += 0.002
        if geom.name.startswith(NAME) or geom.group != GROUND_GROUP:
            continue
        geom.material = "ground"
        if geom.quat[2]:  # A ramp.
            geom.rgba = (1.3, 1.15, 0.9, 1.0)
        elif geom.name.startswith("step"):  # Shadows fall only near the robot, so the steps alternate in shade.
            geom.material, geom.rgba = "", (0.5, 0.44, 0.36, 1.0) if int(geom.name[5:]) % 2 else (0.4, 0.35, 0.28, 1.0)
        elif geom.name == "bumps":
            geom.material, geom.rgba = "", (0.5, 0.44, 0.36, 1.0)


def _add_material(spec: mujoco.MjSpec, name: str, image: np.ndarray, **properties: object) -> None:
    shape = {"width": TEXTURE_SIZE, "height": TEXTURE_SIZE, "nchannel": 3}
    texture = spec.add_texture(name=name, type=mujoco.mjtTexture.mjTEXTURE_2D, **shape)
    texture.data = (255 * image.clip(0, 1)).astype(np.uint8).tobytes()
    material = spec.add_material(name=name, texuniform=True, **properties)
    material.textures[mujoco.mjtTextureRole.mjTEXROLE_RGB] = name


def _clouds(rng: np.random.Generator, blur: float | tuple[float, float]) -> np.ndarray:
    """Smooth noise of unit size, whose edges meet."""
    noise = gaussian_filter(rng.normal(size=(TEXTURE_SIZE, TEXTURE_SIZE)), blur, mode="wrap")
    return (noise / noise.std())[..., None]


@cache
def _ground_image() -> np.ndarray:
    """Matt paving, in squares of half a metre."""
    half = np.arange(TEXTURE_SIZE) < TEXTURE_SIZE // 2
    squares = (half[:, None] ^ half)[..., None]
    return np.array([0.35, 0.36, 0.38]) + 0.035 * squares + 0.008 * _clouds(np.random.default_rng(0), 1.0)


@cache
def _ice_image() -> np.ndarray:
    """Clear blue under frost, with white cracks along the borders between random cells."""
    rng = np.random.default_rng(1)
    frost = (0.55 + 0.15 * _clouds(rng, 22.0) + 0.07 * _clouds(rng, (0.8, 14.0))).clip(0, 1)
    pixels = np.moveaxis(np.indices((TEXTURE_SIZE, TEXTURE_SIZE)), 0, -1) + 0.4 * _clouds(rng, 2.0)
    for cells, width, strength in ((12, 1.1, 0.8), (60, 0.8, 0.3)):
        nearest = KDTree(rng.uniform(0, TEXTURE_SIZE, (cells, 2)), boxsize=TEXTURE_SIZE).query(pixels, k=2)[0]
        crack = np.exp(-((np.diff(nearest) / width) ** 2)) * (0.7 + 0.4 * _clouds(rng, 12.0)).clip(0, 1)
        frost += strength * crack
    return np.array([0.45, 0.68, 0.85]) + frost * np.array([0.45, 0.29, 0.15])
