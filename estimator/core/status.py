"""Reasons not to trust a state, as bits."""

STARTING = 1
"""The legs have not yet pinned the velocity down."""
BAD_SAMPLE = 2
"""Part of this sample was unusable, and was left out."""
GAP = 4
"""Samples were missing a moment ago."""
NO_SUPPORT = 8
"""No foot has been on the ground for a while, and the robot is not at rest."""
LOCKED_OUT = 16
"""The legs disagree with the estimate, or did a moment ago."""
UNCERTAIN = 32
"""The velocity's standard deviation is large."""
