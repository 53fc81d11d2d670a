"""Reasons not to trust a state, as bits."""

STARTING = 1
"""The legs have not yet pinned the velocity and the tilt down."""
BAD_SAMPLE = 2
"""Part of this sample was unusable, and was left out."""
GAP = 4
"""Samples were missing a moment ago."""
NO_SUPPORT = 8
"""No foot has been on the ground for a while, and the robot is not at rest."""
LOCKED_OUT = 16
"""The legs disagree with the estimate, or did a moment ago."""
UNCERTAIN = 32
"""The standard deviation of the velocity, or of the tilt, is large."""
SLIDING = 64
"""All feet slide fast in step after step, as on ice."""
NO_GRAVITY = 128
"""The accelerometer does not feel the robot's weight: gravity was taken out of it, or it is not in m/s²."""
