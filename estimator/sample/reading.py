"""Where each channel is in one reading, a row of numbers. NaN means "not measured"."""

from estimator.sample import channels

CHANNELS = {channel.name: channel.span for channel in channels.PLAIN}
COLUMNS = ("t", *(name for channel in channels.PLAIN for name in channel.columns))
"""Of the plain log."""
FURTHER_COLUMNS = tuple(name for channel in channels.FURTHER for name in channel.columns)
QUAT_COLUMNS = channels.CHANNELS["quat_wxyz"].columns

TIME = 0
GYRO, ACC, Q, DQ, TAU, FOOT_FORCE = (channel.start for channel in channels.PLAIN)
QUAT = channels.CHANNELS["quat_wxyz"].start
STABLE_CONTACT = channels.CHANNELS["stable_contact"].start

WIDTH = len(COLUMNS)
FULL_WIDTH = channels.CHANNELS["quat_wxyz"].span.stop
"""All that the robot itself reports."""
WIDTHS = (WIDTH, *(channel.span.stop for channel in channels.FURTHER))
LONGEST_WIDTH = WIDTHS[-1]
BOUNDS = tuple((c.start, c.span.stop, float(c.bounds[0]), float(c.bounds[1])) for c in channels.FURTHER if c.bounds)
"""For compiled code: where each channel with bounds begins and ends, and those."""

# The largest readings that can be real. Forces and torques are a GO2's, and scale with the robot.
MAX_GYRO, MAX_ACC = 35.0, 160.0
MAX_Q, MAX_DQ, MAX_TAU, MAX_FORCE = 6.3, 60.0, 70.0, 5000.0
