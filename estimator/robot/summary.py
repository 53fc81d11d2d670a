"""What was understood of a robot, for its owner to check."""

from collections.abc import Iterable

from estimator.robot import go2
from estimator.robot.description import Description


def summarise_robot(robot: Description) -> str:
    lines = [
        f"Robot {robot.name}: {robot.mass:.4g} kg; thresholds are a GO2's times "
        f"{robot.force_scale:.3g} in newtons and {robot.length_scale:.3g} in metres",
        f"  {describe_imu(robot)}",
        f"  Joints bend by {_vector(bend)} rad/(N·m) at the hip, thigh and knee"
        if (bend := robot.joint_compliance)
        else "  How much the joints bend is not stated; a dual filter learns it",
        f"  {describe_wear(robot)}",
    ]
    for i, (name, leg) in enumerate(zip(go2.LEGS, robot.legs, strict=True)):
        lines.append(
            f"  {name}: thigh {leg.thigh_length:.4g} m, calf {leg.calf_length:.4g} m, "
            f"foot of radius {leg.foot_radius:.4g} m at {_vector(leg.foot)} from the knee"
        )
        lines += [
            f"    q_{3 * i + k:<3}{joint.name} at {_vector(joint.position)} about {_vector(joint.axis)}, "
            f"{joint.range[0]:.3g} to {joint.range[1]:.3g} rad, {joint.mass:.3g} kg"
            for k, joint in enumerate(leg.joints)
        ]
    return "\n".join([*lines, *(f"  Note: {note}" for note in robot.notes)])


def describe_imu(robot: Description) -> str:
    return f"IMU at {_vector(robot.imu_position)} m, turned by the quaternion w x y z = {_vector(robot.imu_quat_wxyz)}"


def describe_wear(robot: Description) -> str:
    return (
        f"Joints' readings are {1e3 * robot.joint_delay:.1f} ms late and get {_vector(robot.joint_offsets)} rad added; "
        f"their play is ±{1e3 * robot.joint_backlash:.1f} mrad; the gyro is multiplied by {robot.gyro_scale:g}"
    )


def _vector(values: Iterable[float]) -> str:
    return "(" + ", ".join(f"{round(value, 5) + 0.0:g}" for value in values) + ")"
