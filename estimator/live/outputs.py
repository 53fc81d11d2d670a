"""The names under which the estimate goes to ROS 2."""

import os
import re
from dataclasses import dataclass

from estimator.errors import InputError
from estimator.live.messages import DIAGNOSTICS, ODOMETRY, TRANSFORMS
from estimator.live.network import MAX_DOMAIN, dds_topic

UNITREE_TOPICS = re.compile(
    r"(^|/)(low_?(cmd|state)|sportmode\w*|wirelesscontroller\w*)(/|$)"
    r"|^rt/(api|lf|mf|utlidar|uslam|audio\w*|arm_\w+|gpt\w+|servicestate\w*|multiplestate|frontvideostream|webrtc\w+)(/|$)",
    re.IGNORECASE,
)
SPORT_TOPICS = re.compile(r"^rt/(\w+/)*sportmodestate$")
"""Of Unitree's topics, only these may be written, and only with a `SportModeState`."""


@dataclass(frozen=True)
class Outputs:
    """What is published, where, and under which names. An empty topic or frame is left out."""

    rate: float = 100.0
    odom_topic: str = "/odom"
    tf_topic: str = "/tf"
    diagnostics_topic: str = "/diagnostics"
    odom_frame: str = "odom"
    base_frame: str = "base_link"
    footprint_frame: str = "base_footprint"
    urdf_frame: str = "base"
    """The root link of the robot's URDF, which a static transform ties to the base frame."""
    map_frame: str = ""
    """The frame of the outside poses. Empty takes the name that they carry."""
    fused_topic: str = "/odom_fused"
    joints_topic: str = ""
    imu_topic: str = ""
    rezero_topic: str = "/go2_estimator/rezero"
    """Listened to: a `std_msgs/Empty` there zeroes the odometry."""
    ros_interface: str | None = None
    """None is the robot's."""
    ros_domain: int | None = None
    """None is ROS_DOMAIN_ID, or without that the robot's."""
    odom_tf: bool = True
    """False leaves the transforms into the odometry's frame and the base's to another node."""
    sport_topic: str = ""
    """For the estimate as Unitree's `SportModeState`, on the robot's interface and domain."""

    def __post_init__(self) -> None:
        if not 0 < self.rate <= 10_000:
            raise InputError(f"the rate must be over 0 and at most 10,000 Hz, not {self.rate}")
        more = (self.fused_topic, self.joints_topic, self.imu_topic, self.rezero_topic, self.static_topic)
        names = [dds_topic(name) for name in (*self.topics.values(), *more) if name]
        theirs = [name for name in names if UNITREE_TOPICS.search(name)]
        if self.sport_topic:
            names.append(sport := dds_topic(self.sport_topic))
            if UNITREE_TOPICS.search(sport) and not SPORT_TOPICS.search(sport):
                theirs.append(sport)
        if theirs:
            raise InputError(f"{theirs[0][2:]} is one of Unitree's topics, and this only ever listens to the robot")
        frames = {self.odom_frame, self.base_frame}
        if len(set(names)) < len(names) or len(frames - {""}) < 2 or self.map_frame in frames:
            raise InputError("each topic, and each frame, needs a name of its own")

    @property
    def topics(self) -> dict[str, str]:
        names = {ODOMETRY: self.odom_topic, TRANSFORMS: self.tf_topic, DIAGNOSTICS: self.diagnostics_topic}
        return {msgtype: name for msgtype, name in names.items() if name}

    @property
    def static_topic(self) -> str:
        return f"{self.tf_topic}_static" if self.tf_topic and self.is_extra(self.urdf_frame) else ""

    def is_extra(self, frame: str) -> bool:
        """Whether a frame needs a transform of its own."""
        return frame not in ("", self.odom_frame, self.base_frame)

    def place(self, interface: str, domain: int) -> tuple[str, int]:
        """The interface and domain of ROS 2, given the robot's."""
        stated = os.environ.get("ROS_DOMAIN_ID", "").strip() if self.ros_domain is None else str(self.ros_domain)
        if stated and not (re.fullmatch("[0-9]{1,3}", stated) and int(stated) <= MAX_DOMAIN):
            raise InputError(f"the ROS domain, or ROS_DOMAIN_ID, must be from 0 to {MAX_DOMAIN}, not {stated!r}")
        return self.ros_interface or interface, int(stated or domain)
