"""A user's own ground."""

import copy
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import scenarios
from estimator import InputError
from scenarios.cli import main
from sim import Bumps, Move, Scenario, Terrain, simulate
from sim.terrain.floor import Floor

LINE = Scenario("line", (Move(0.3), Move(5.5, 0.5)))
STEP = '<geom name="step" type="box" size="0.25 1 0.015" pos="0.85 0 0.015" friction="0.6"/>'
FLUSH_ICE = (
    '<body pos="1.6 0 0" euler="0 0 90"><geom type="box" size="1 0.2 0.1" pos="0 0 -0.1" friction="0.15"/></body>'
)
BEAM = '<geom type="box" size="0.1 1 0.02" pos="1.2 0 0.6"/>'
HEIGHTS = np.array([[0, 10, 51], [20, 30, 255]], np.uint8)


def mjcf(folder, geoms, before="", name="ground.xml", encoding="utf-8"):
    (folder / name).write_text(f"<mujoco>{before}<worldbody>{geoms}</worldbody></mujoco>", encoding=encoding)
    return folder / name


def floor_of(terrain, **more):
    return Floor.draw(replace(LINE, terrain=terrain, **more), np.random.default_rng(0))


def test_it_walks_over_an_mjcf_with_each_geoms_friction(tmp_path):
    file = mjcf(tmp_path, STEP + FLUSH_ICE + BEAM, '<option gravity="0 0 -1"/>')
    scenario = replace(LINE, terrain=str(file))
    file.unlink()
    walk = simulate(copy.deepcopy(scenario))
    truth = walk.truth
    (x, _, z), down = np.moveaxis(truth["foot_position"], -1, 0), truth["foot_force"] > 30
    assert not walk.fell and truth["position"][-1, 0] > 2
    for start, end, height, friction in ((0, 0.55, 0, 0.9), (0.65, 1.05, 0.03, 0.6), (1.45, 1.75, 0, 0.15)):
        there = (x > start) & (x < end)
        assert_allclose(z[there & down], height + 0.022, atol=0.003)
        assert set(truth["friction"][there]) == {friction}
    shear = np.hypot(*truth["ground_force"][there & down][:, :2].T) / truth["foot_force"][there & down]
    assert 0.14 < shear.max() < 0.151
    assert (walk.floor.height(1.2), walk.floor.height(1.2, 0, 0.3)) == (pytest.approx(0.62, abs=1e-5), 0)


def test_an_mjcfs_meshes_and_height_fields_keep_their_places(tmp_path):
    assets = """<asset><mesh name="wedge" vertex="0 -1 0  0 1 0  1 -1 0  1 1 0  1 -1 .2  1 1 .2"/>
    <hfield name="field" nrow="2" ncol="2" size="1 1 0.4 0.1" elevation="0 1  0 0"/></asset>"""
    geoms = '<geom type="mesh" mesh="wedge" pos="1 0 0"/><geom type="hfield" hfield="field" pos="-3 0 0"/>'
    floor = floor_of(mjcf(tmp_path, geoms, assets, "Ground.MJCF", "utf-16"), bumps=Bumps(start=5))
    assert [floor.height(*at) for at in ((1.5, 0), (-2.001, 0.999), (-2.001, -0.999))] == pytest.approx(
        [0.1, 0.4, 0], abs=0.002
    )


@pytest.mark.parametrize("name", ["grey.png", "colour.png", "deep.png", "m.npy", "m.csv", "semicolons.csv", "m.txt"])
def test_a_height_map_lies_as_seen_from_above(tmp_path, name):
    metres = HEIGHTS / 2550
    Image.fromarray(HEIGHTS).save(tmp_path / "grey.png")
    Image.fromarray(HEIGHTS).convert("RGBA").save(tmp_path / "colour.png")
    Image.fromarray(HEIGHTS * np.uint16(257)).save(tmp_path / "deep.png")
    np.save(tmp_path / "m.npy", metres)
    np.savetxt(tmp_path / "m.csv", metres, delimiter=",")
    np.savetxt(tmp_path / "m.txt", metres)
    text = (tmp_path / "m.csv").read_text().replace(",", ";").replace(".", ",")
    (tmp_path / "semicolons.csv").write_text(text, encoding="utf-8-sig", newline="\r\n")
    floor = floor_of(Terrain(tmp_path / name, cell=1.0, start=2.0))
    found = [[floor.height(x, y) for x in (2.001, 3, 3.999)] for y in (0.499, -0.499)]
    assert_allclose(found, metres, atol=3e-4)
    assert floor.height(1.9) == 0


@pytest.mark.parametrize(("friction", "felt"), [(None, 0.9), (0.5, 0.5)])
def test_a_height_map_bears_the_feet(tmp_path, friction, felt):
    np.save(tmp_path / "ramp.npy", np.tile(np.linspace(0.01, 0.16, 31), (11, 1)))
    last = simulate(replace(LINE, terrain=Terrain(tmp_path / "ramp.npy", friction, cell=0.1)), duration=4).truth[-1]
    (x, _, z), down = last["foot_position"].T, last["foot_force"] > 30
    assert down.any() and x.min() > 0.8
    assert_allclose(z[down], 0.032 + 0.05 * (x[down] - 0.75), atol=0.003)
    assert_array_equal(last["friction"], felt)


@pytest.mark.parametrize(
    ("geoms", "cause"),
    [
        ('<body name="ball" pos="2 0 1"><freejoint/><geom size="0.1"/></body>', "it has a moving body, ball"),
        ('<geom type="box" size="1 1 0.05"/>', "it buries the robot"),
        ('<geom type="box" size="3 3 3"/>', "it buries the robot"),
        ('<geom type="box" size="0.02 1 0.02" pos="0 0 0.3"/>', "it buries the robot"),
        ("", "it has no geom"),
        ('<geom type="cube"/>', "cube"),
        ("<geom", ""),
    ],
)
def test_an_unusable_mjcf_is_refused_by_name_before_any_work(tmp_path, refusal, geoms, cause):
    said = refusal(lambda words: main(LINE, words), "--terrain", mjcf(tmp_path, geoms), "--out", tmp_path / "out")
    assert f"cannot use the terrain {tmp_path / 'ground.xml'}: " in said and cause in said
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("name", "text", "options", "cause"),
    [
        ("a.csv", "0,0\n0,-1", {}, "not -1 as in row 2, column 2"),
        ("a.csv", "0,0\n0,nan", {}, "not nan"),
        ("a.csv", "0,0\n0", {}, "cannot be read as a height map"),
        ("a.csv", "#REF!,0\n0,0\n0,0", {}, "#REF!"),
        ("a.csv", "0,0,0", {}, r"the shape \(1, 3\)"),
        ("a.png", "text", {}, "cannot be read as a height map"),
        ("a.stl", "", {}, "must end in one of"),
        ("a.csv", "0,0\n0,0", {"height": 1}, "height cannot go with it"),
        ("a.csv", "0,0\n0,0", {"cell": 0}, "cell must be from 0.005"),
    ],
)
def test_an_unusable_height_map_is_refused(tmp_path, name, text, options, cause):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=cause):
        Terrain(tmp_path / name, **options)


def test_a_hollow_mesh_is_named(tmp_path):
    dented = 'vertex="0 0 0  1 0 0  0 1 0  0 0 1  .2 .2 .2" face="0 2 1  0 1 3  0 3 2  1 2 4  2 3 4  3 1 4"'
    with pytest.warns(UserWarning, match="the mesh bowl is not convex"):
        Terrain(mjcf(tmp_path, '<geom name="bowl" type="mesh" mesh="m"/>', f'<asset><mesh name="m" {dented}/></asset>'))


def test_an_edited_file_is_another_scenario(tmp_path):
    before = replace(LINE, terrain=mjcf(tmp_path, STEP))
    assert hash(before) == hash(replace(LINE, terrain=mjcf(tmp_path, STEP)))
    assert repr(before) != repr(replace(LINE, terrain=mjcf(tmp_path, STEP.replace("0.6", "0.7"))))


@pytest.mark.parametrize("name", ["stairs", "rough_ground"])
def test_the_trot_crosses_the_new_floors_and_the_height_follows(name):
    walk = simulate(scenarios.load(name), duration=16)
    truth = walk.truth["position"]
    floor = np.array([walk.floor.height(x, y) for x, y, _ in truth[::50]])
    assert (walk.fell, np.ptp(floor) > (0.79 if name == "stairs" else 0.04)) == (False, True)
    assert np.abs(truth[::50, 2] - floor - 0.297).max() < 0.12
    assert abs(walk.trajectory.position[-1, 2] - (truth[-1, 2] - truth[0, 2])) < 0.05


def test_feet_sink_deeper_on_the_soft_contact():
    stiff, soft = (
        simulate(scenarios.load("flat_ground").varied(contact=kind), duration=3) for kind in ("stiff", "soft")
    )
    assert soft.truth["position"][900, 2] < stiff.truth["position"][900, 2] - 0.0003
