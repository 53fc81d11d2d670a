"""A `LowCmd`, as a user's program sends it to the simulator."""

import struct

import numpy as np

from estimator.live.idl import dds_type
from sim.dds.messages import LOW_CMD

CROUCH = np.tile([0, 1.1, -2.2], 4)


def low_cmd(q=0.0, dq=0.0, tau=0.0, kp=0.0, kd=0.0):
    """Laid out here, by the message's definition: CDR aligns numbers, so the first q is at byte 24."""
    motors = np.zeros((20, 5))
    motors[:12] = np.transpose(np.broadcast_arrays(q, dq, tau, kp, kd, np.zeros(12))[:5])
    body = bytes(20) + b"".join(struct.pack("<4x5f12x", *motor) for motor in motors) + bytes(68)
    return dds_type(LOW_CMD)(b"\0\1\0\0" + body)
