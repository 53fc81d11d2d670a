"""URDFs written from a description, as other exporters would write them."""

import numpy as np
from scipy.spatial.transform import Rotation


def numbers(values):
    return " ".join(map(repr, np.asarray(values, float).tolist()))


def urdf(robot, size=1.0, rng=None, imu_rpy=(0, 0, 0), extra=""):
    """The robot, `size` times as large. With `rng`, each link gets a frame of its own, and the names say nothing."""

    def link(name, mass=0.0, centre=(0, 0, 0), inertia=1e-6, inner=""):
        moment = inertia * size**5
        weight = f"""<inertial><origin xyz="{numbers(size * np.array(centre))}"/><mass value="{mass * size**3}"/>
            <inertia ixx="{moment}" iyy="{moment}" izz="{moment}" ixy="0" ixz="0" iyz="0"/></inertial>"""
        mesh = '<visual><geometry><mesh filename="package://absent/link.dae"/></geometry></visual>'
        return f'<link name="{name}">{weight if mass else ""}{mesh}{inner}</link>'

    def joint(name, kind, parent, child, place, rpy=(0, 0, 0), inner=""):
        origin = f'<origin xyz="{numbers(size * np.array(place))}" rpy="{numbers(rpy)}"/>'
        links = f'<parent link="{parent}"/><child link="{child}"/>'
        return f'<joint name="{name}" type="{kind}">{links}{origin}{inner}</joint>'

    parts = [link("body", robot.mass - sum(j.mass for j in robot.joints), inertia=0.1), extra]
    if imu_rpy is not None:
        parts += [link("imu_link"), joint("imu", "fixed", "body", "imu_link", robot.imu_position, imu_rpy)]
    for i in rng.permutation(4) if rng else range(4):
        leg, parent, frame = robot.legs[i], "body", Rotation.identity()
        for k, j in enumerate(leg.joints):
            name, own = f"link{i}{k}", Rotation.from_rotvec(rng.normal(size=3) if rng else np.zeros(3))
            low, high = j.range
            inner = f'<axis xyz="{numbers(own.inv().apply(j.axis))}"/>'
            inner += f'<limit lower="{low}" upper="{high}" effort="9" velocity="9"/>'
            turn = (frame.inv() * own).as_euler("xyz")
            parts += [
                link(name, j.mass, own.inv().apply(j.centre_of_mass), j.inertia),
                joint(
                    f"j{3 * i + k}x" if rng else j.name,
                    "revolute",
                    parent,
                    name,
                    frame.inv().apply(j.position),
                    turn,
                    inner,
                ),
            ]
            parent, frame = name, own
        ball = f'<collision><geometry><sphere radius="{size * leg.foot_radius}"/></geometry></collision>'
        parts += [
            link(f"tip{i}", 1e-9, inertia=1e-12, inner=ball),  # With no inertial, the ball would be weighed.
            joint(f"ankle{i}", "fixed", parent, f"tip{i}", frame.inv().apply(leg.foot)),
        ]
    return '<?xml version="1.0" encoding="utf-8"?>\n<robot name="test">\n' + "\n".join(parts) + "\n</robot>\n"
