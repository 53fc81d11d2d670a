"""A lidar's mount, and the errors of a fused track."""

import numpy as np

from estimator.fusion.mount import Mount
from sim.lidar import MOUNT, in_source_frame

GO2_LIDAR = Mount.from_flag(MOUNT)


def errors(track, walk, shift=0.0):
    true = in_source_frame(walk.poses.at(track.poses.t), walk.poses, GO2_LIDAR).position
    return np.linalg.norm(track.poses.position - true - shift, axis=1)
