"""The filter on a live GO2: `LowState` in over DDS, and ROS 2 odometry out. Needs the `live` extra, and no ROS."""

from estimator.live.listener import Listener
from estimator.live.outputs import Outputs

__all__ = ["Listener", "Outputs"]
