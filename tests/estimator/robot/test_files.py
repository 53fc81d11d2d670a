"""Robots from files: their legs against MuJoCo's reading of the same file, and their walks."""

import json
import re
import subprocess
import sys
from dataclasses import replace

import mujoco
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from assets import GO2_XML
from estimator import Estimator, InputError, Log, Poses, load_robot, read_log, score
from estimator.__main__ import main
from estimator.report.outputs import write_columns
from estimator.robot import GO2
from estimator.robot.kinematics import foot_position, leg_pose, point_jacobian
from estimator.robot.model import model_of
from estimator.robot.statics import link_torque
from estimator.robot.toml_file import to_toml
from estimator.sample.reading import COLUMNS
from tests.support.robot_files import urdf


def saved_as(folder, name, text, encoding="utf-8"):
    (folder / name).write_text(text, encoding=encoding)
    return folder / name


def assert_matches_mujoco(path, feet):
    text = re.sub(r"<(visual|asset)\b.*?</\1>|<geom [^>]*mesh=[^>]*>", "", path.read_text(), flags=re.DOTALL)
    text = re.sub(r"<collision>(?:(?!</collision>).)*<mesh.*?</collision>", "", text, flags=re.DOTALL)
    spec = mujoco.MjSpec.from_string(text)
    spec.compiler.fusestatic, spec.compiler.balanceinertia = False, True
    if path.suffix == ".urdf":
        for body in spec.bodies:
            body.fullinertia = [1e-3] * 3 + [0] * 3 if body.mass else body.fullinertia
    model, robot, rng = spec.compile(), load_robot(path), np.random.default_rng(0)
    data = mujoco.MjData(model)
    base = model.body(model.body(model.joint(robot.joints[0].name).bodyid[0]).parentid[0]).id
    assert robot.mass == pytest.approx(model.body_mass.sum(), rel=1e-4)
    model.body_mass[[k for k in range(model.nbody) if model.body(k).name.endswith("rotor")]] = 0
    for q in rng.uniform(-2, 2, (5, 4, 3)):
        for joint, angle in zip(robot.joints, q.ravel(), strict=True):
            data.joint(joint.name).qpos = angle
        mujoco.mj_forward(model, data)
        for leg, compiled, angles, name in zip(robot.legs, model_of(robot).legs, q, feet, strict=True):
            dofs, linear = [model.joint(joint.name).dofadr[0] for joint in leg.joints], np.zeros((3, model.nv))
            mujoco.mj_jacBody(model, data, linear, None, model.body(name).id)
            foot = foot_position(pose := leg_pose(compiled, angles), leg.calf_length)
            assert_allclose(foot, data.body(name).xpos - data.xpos[base], atol=1e-9)
            assert_allclose(np.transpose(point_jacobian(pose, foot)), linear[:, dofs], atol=1e-9)
            assert_allclose(link_torque(compiled, pose, (0, 0, 9.81), (0, 0, 0)), data.qfrc_bias[dofs], atol=1e-6)


def crooked():
    """Links that are offset every way, axes that lean, and some that point backwards."""
    rng = np.random.default_rng(1)

    def bent(joint):
        axis = rng.choice([-1, 1]) * (joint.axis + rng.uniform(-0.15, 0.15, 3))
        position = joint.position + rng.uniform(-0.02, 0.02, 3)
        return replace(joint, axis=tuple(axis / np.linalg.norm(axis)), position=tuple(position))

    legs = [replace(leg, hip=bent(leg.hip), thigh=bent(leg.thigh), calf=bent(leg.calf)) for leg in GO2.legs]
    return replace(GO2, legs=tuple(replace(leg, foot=(0.08, 0.01, -0.3)) for leg in legs))


@pytest.mark.parametrize("name", ["a1.urdf", "aliengo.urdf", "b2.urdf", "go1.urdf", "go2.urdf", "go2.xml"])
def test_unitrees_files_match_mujoco(robots, name):
    assert_matches_mujoco(robots / name, [f"{leg}_foot" for leg in ("FR", "FL", "RR", "RL")])


def test_legs_are_found_by_geometry_whatever_their_names_and_frames(tmp_path):
    path = saved_as(tmp_path, "odd.urdf", urdf(crooked(), rng=np.random.default_rng(0)))
    assert [joint.name for joint in load_robot(path).joints] == [f"j{k}x" for k in range(12)]
    assert_matches_mujoco(path, [f"tip{i}" for i in range(4)])


def test_an_mjcfs_defaults_frames_and_orientations_match_mujoco(tmp_path):
    turns = ('euler="10 -5 8"', 'axisangle="1 2 3 15"', 'xyaxes="1 .1 0 0 1 .2"', 'zaxis=".1 .2 1"')
    legs = "".join(
        f"""<body pos="{x} {y} 0" {turn}><joint name="a{i}" axis="1 0 0" pos=".01 0 .01"/><geom size=".03"/>
          <frame pos="0 {y} 0" quat="1 .05 0 0"><body childclass="inner"><joint name="b{i}" ref="20" pos="0 0 .02"/>
            <geom type="capsule" fromto="0 0 0 0 0 -.2"/><body pos="0 0 -.2"><joint name="c{i}" class="back"/>
              <geom type="box" size=".01 .01 .1" pos="0 0 -.1"/><body name="tip{i}" pos=".02 0 -.25"><geom/></body>
        </body></body></frame></body>"""
        for i, ((x, y), turn) in enumerate(
            zip([(0.2, -0.1), (0.2, 0.1), (-0.2, -0.1), (-0.2, 0.1)], turns, strict=True)
        )
    )
    text = f"""<mujoco><compiler eulerseq="zXy"/><default><joint axis="0 1 0" range="-90 45"/>
        <default class="inner"><geom size=".015"/><default class="back"><joint axis="0 -1 0"/></default></default>
        </default><worldbody><body pos="0 0 1"><freejoint/><geom size=".1"/><site name="s" pos=".1 0 0" euler="90 0 0"/>
        {legs}</body></worldbody><sensor><gyro site="s"/></sensor></mujoco>"""
    path = saved_as(tmp_path, "robot.xml", text)
    assert_matches_mujoco(path, [f"tip{i}" for i in range(4)])
    robot = load_robot(saved_as(tmp_path, "scene.xml", '<mujoco><include file="robot.xml"/></mujoco>'))
    assert (robot.imu_position, robot.foot_radius) == ((0.1, 0, 0), 0.015)
    assert_allclose(robot.imu_quat_wxyz, [0.5**0.5, 0, 0, 0.5**0.5], atol=1e-12)
    assert_allclose(robot.joints[0].range, [-np.pi / 2, np.pi / 4])


@pytest.mark.parametrize(("edge", "added"), [(0.1, 1.0), (0.3, 0.0)])
def test_a_small_part_without_an_inertial_is_weighed_and_a_hull_is_not(tmp_path, edge, added):
    text = urdf(GO2)
    base = re.search(r'<link name="([^"]+)"', text)[1]
    part = f"""<link name="part"><collision><geometry><box size="{edge} {edge} {edge}"/></geometry></collision></link>
        <joint name="bolt" type="fixed"><parent link="{base}"/><child link="part"/></joint></robot>"""
    robot = load_robot(saved_as(tmp_path, "robot.urdf", text.replace("</robot>", part)))
    assert robot.mass == pytest.approx(load_robot(saved_as(tmp_path, "bare.urdf", text)).mass + added)


def mjcf(foot='<geom size=".02" pos="0 0 -.2"/>', base='<freejoint/><geom size=".1" mass="7"/>', world="", rest=""):
    """15 kg, with the soles 0.22 m from the knees."""
    legs = "".join(
        f"""<body pos="{x} {y} 0"><joint axis="1 0 0"/><inertial pos="0 0 0" mass=".8" diaginertia=".01 .01 .01"/>
        <body><joint axis="0 1 0"/><inertial pos="0 0 0" mass="1" diaginertia=".01 .01 .01"/>
        <body pos="0 0 -.2"><frame><joint axis="0 1 0"/></frame>
        <inertial pos="0 0 -.1" mass=".2" diaginertia=".01 .01 .01"/>{foot}</body></body></body>"""
        for x in (0.2, -0.2)
        for y in (-0.1, 0.1)
    )
    return f'<mujoco model="dog">{rest}<worldbody>{world}<body pos="0 0 .5">{base}{legs}</body></worldbody></mujoco>'


CUBE = " ".join(f"{x} {y} {z}" for x in (-0.02, 0.02) for y in (-0.02, 0.02) for z in (-0.02, 0.02))
SHANK = '<geom type="capsule" size=".01" fromto="0 0 0 0 0 -.15"/>'
PROP = '<body pos="1 1 0">{}<geom type="box" size=".1 .1 .1"/></body>'
SAME_ROBOT = {
    "box feet": mjcf(SHANK + '<geom type="box" size=".02 .02 .02" pos="0 0 -.2"/>'),
    "capsule calves": mjcf('<geom type="capsule" size=".02" fromto="0 0 0 0 0 -.2"/>'),
    "cylinder feet": mjcf('<geom type="cylinder" size=".02 .01" pos="0 0 -.21"/>'),
    "mesh feet": mjcf(
        '<geom type="mesh" mesh="m" pos="0 0 -.2"/>', rest=f'<asset><mesh name="m" vertex="{CUBE}"/></asset>'
    ),
    "a marker": mjcf('<geom size=".02" pos="0 0 -.2"/><geom size=".001" pos="0 0 -.221" contype="0" conaffinity="0"/>'),
    "a floor and a prop": mjcf(
        base='<geom size=".1" mass="7"/>', world='<geom type="plane" size="1 1 1"/>' + PROP.format("")
    ),
    "loose props": mjcf(world=5 * PROP.format("<freejoint/>")),
    "a total mass": mjcf(base='<freejoint/><geom size=".1" mass="9"/>', rest='<compiler settotalmass="15"/>'),
    "missing files": mjcf(
        '<geom size=".02" pos="0 0 -.2"/><geom type="mesh" mesh="gone" material="skin"/>',
        rest='<asset><mesh file="gone.obj"/><mesh file="broken.stl"/><texture name="t" type="2d" file="gone.png"/>'
        '<material name="skin" texture="t"/></asset>',
    ),
}


@pytest.mark.parametrize("case", SAME_ROBOT)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_an_mjcf_is_read_as_mujoco_reads_it(tmp_path, case, encoding):
    saved_as(tmp_path, "broken.stl", "not a mesh")
    robot = load_robot(saved_as(tmp_path, "file.xml", SAME_ROBOT[case], encoding))
    assert (robot.name, robot.mass) == ("dog", pytest.approx(15))
    assert_allclose([robot.foot_radius, *robot.legs[2].foot], [0.02, 0, 0, -0.2], atol=2e-4)


def test_the_imu_is_where_the_gyro_is_and_includes_nest(tmp_path):
    sites = '<freejoint/><geom size=".1"/><site name="a"/><site name="inner" pos=".1 0 0" zaxis="0 0 -1"/>'
    sensors = '<sensor><accelerometer site="a"/><accelerometer site="inner"/><gyro site="inner"/></sensor>'
    (tmp_path / "parts").mkdir()
    saved_as(tmp_path / "parts", "dog.xml", mjcf(base=sites, rest=sensors))
    saved_as(tmp_path / "parts", "all.xml", '<mujoco><include file="dog.xml"/></mujoco>')
    robot = load_robot(saved_as(tmp_path, "scene.xml", '<mujoco><include file="parts/all.xml"/></mujoco>'))
    assert robot.imu_position == (0.1, 0, 0)
    assert_allclose(np.abs(robot.imu_quat_wxyz), [0, 1, 0, 0], atol=1e-12)


def test_a_mass_that_is_lost_with_its_mesh_is_named(tmp_path):
    text = mjcf(
        base='<freejoint/><body name="shell"><geom type="mesh" mesh="gone"/></body>',
        rest='<asset><mesh file="gone.stl"/></asset>',
    )
    assert "mass of shell comes from meshes" in load_robot(saved_as(tmp_path, "file.xml", text)).notes[0]


def test_our_own_mjcf_is_the_built_in_robot(short_log):
    assert_allclose(Estimator(robot=GO2_XML).run(short_log).position, Estimator().run(short_log).position, atol=1e-5)


@pytest.mark.parametrize("name", ["go2.urdf", "go2.xml"])
def test_unitrees_go2_gives_the_built_in_trajectory(robots, walk, name):
    trajectory = Estimator(robot=robots / name).run(walk.log)
    assert np.linalg.norm(trajectory.position - walk.trajectory.position, axis=1).max() < 0.002


@pytest.mark.parametrize("size", [0.7, 1.3, 2.0])
def test_a_robot_of_another_size_walks_on_the_default_settings(walk, tmp_path, size):
    """By dynamic similarity, this is exactly the walk of the same robot built `size` times as large."""
    log, slower = Log(walk.log.data.copy()), size**0.5
    for values, factor in ((log.t, slower), (log.gyro, 1 / slower), (log.dq, 1 / slower), (log.tau, size**4)):
        values *= factor
    truth = Poses(log.t, size * walk.poses.position, walk.poses.quat_wxyz)
    path = saved_as(tmp_path, "large.urdf", urdf(GO2, size))
    assert score(Estimator(robot=path).run(log), truth)["drift_percent"] < 1
    assert score(Estimator().run(log), truth)["drift_percent"] > 10


def test_a_turned_imu_and_the_robots_own_joint_names(walk, tmp_path):
    rpy, log = (2.0, -0.4, 1.0), Log(walk.log.data[:3000].copy())
    path = saved_as(tmp_path, "robot.urdf", urdf(GO2, rng=np.random.default_rng(0), imu_rpy=rpy))
    for values in (log.gyro, log.acc):
        values[:] = Rotation.from_euler("xyz", rpy).inv().apply(values)
    joints = [f"j{k}x/{quantity}" for quantity in ("position", "velocity", "effort") for k in range(12)]
    write_columns(tmp_path / "log.csv", list(log.data.T), [*COLUMNS[:7], *joints, *COLUMNS[43:]])
    trajectory = Estimator(robot=path).run(read_log(tmp_path / "log.csv", robot=path))
    assert_allclose(trajectory.position, walk.trajectory.position[:3000], atol=1e-6)


def test_a_toml_holds_a_whole_robot_or_changes_a_named_one(tmp_path):
    robot = load_robot(saved_as(tmp_path, "odd.urdf", urdf(crooked(), imu_rpy=(1, 0, 0)), "utf-16"))
    assert load_robot(saved_as(tmp_path, "odd.toml", to_toml(robot), "utf-8-sig")) == robot
    changed = load_robot(saved_as(tmp_path, "mine.toml", 'like = "go2"\ncalf_length = 0.226\nMass = 19'))
    assert (changed.name, changed.calf_length, changed.mass, changed.joints) == ("mine", 0.226, 19, GO2.joints)


def limb(name, parent, axes, kind="revolute"):
    links = [parent, *(f"{name}{k}" for k in range(len(axes)))]
    return "".join(
        f'<link name="{child}"/><joint name="{child}" type="{kind}"><parent link="{above}"/><child link="{child}"/>'
        f'<axis xyz="{axis}"/><limit lower="-1" upper="1"/></joint>'
        for above, child, axis in zip(links, links[1:], axes, strict=False)
    )


BIPED = "".join(limb(side, "pelvis", ["0 1 0", "1 0 0", "0 0 1"] * 2) for side in "lr")
REFUSED = {
    "wheels": urdf(GO2, extra="".join(limb(f"w{i}", f"tip{i}", ["0 1 0"], "continuous") for i in range(4))),
    "fourth joint": urdf(GO2, extra=limb("toe", "tip0", ["0 1 0"])),
    "humanoid": f'<robot name="h"><link name="pelvis"/>{BIPED}</robot>',
    "xacro": '<robot xmlns:xacro="http://www.ros.org/wiki/xacro"><xacro:leg name="FR"/></robot>',
    "not well-formed XML": urdf(GO2)[:-300],
    "not in the file": urdf(GO2).replace('<link name="tip0"', '<link name="top0"'),
    "not a valid URDF": urdf(GO2).replace('radius="', 'radius="x'),
    "not a valid MJCF": '<mujoco><include file="a.urdf"/></mujoco>',
    "Comment not terminated": "<mujoco>" + "<!--" + "x" * 20_000,
    "its root is <sdf>": "<sdf/>",
    "unknown key": 'like = "go2"\ncalf = 0.2',
    "must be a number": 'like = "go2"\nmass = "heavy"',
    "not 4": to_toml(GO2).replace("format = 3", "format = 4"),
    "settings go to --config": "beta = 0.3",
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_file_that_is_no_quadruped_gets_one_message(refusal, tmp_path, cause):
    path = saved_as(tmp_path, "a.urdf" if REFUSED[cause].startswith("<") else "a.toml", REFUSED[cause])
    assert cause in refusal(main, "inspect", "--robot", path).replace(str(path), "")


def test_unitrees_wheeled_robot_is_refused(robots):
    with pytest.raises(InputError, match="end in wheels"):
        load_robot(robots / "go2w.urdf")


def test_commands_say_what_they_understood(saved, tmp_path, capsys, refusal):
    arm = limb("arm", "body", ["0 0 1", "0 1 0", "0 1 0", "1 0 0"])
    path = saved_as(tmp_path, "big.urdf", urdf(GO2, 1.3, imu_rpy=None, extra=arm))
    main(["inspect", "--robot", str(path)])
    text = capsys.readouterr().out
    for fact in ("calf 0.2769 m", "RL_calf_joint", "no IMU", "only the mass of what moves on arm0"):
        assert fact in text
    assert "only draw a GO2" in refusal(main, "run", saved / "log.csv", "--robot", path, "--video", "--out", tmp_path)
    assert "unknown robot 'go3'" in refusal(main, "run", saved / "log.csv", "--robot", "go3", "--out", tmp_path)
    main(["run", str(saved / "log.csv"), "--robot", str(path), "--out", str(tmp_path)])
    assert "no IMU" in capsys.readouterr().err
    assert json.loads((tmp_path / "metrics.json").read_text())["robot"] == "test"


def test_no_parser_is_loaded_for_a_named_robot():
    script = "import sys, estimator; estimator.load_robot('go2'); sys.exit(bool({'lxml', 'mujoco'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
