"""The columns of one reading, which are those of the plain log. NaN means "not measured"."""

TIME = 0
GYRO = 1
ACC = 4
Q = 7
DQ = 19
TAU = 31
FOOT_FORCE = 43
WIDTH = 47
QUAT = 47
"""The robot's own attitude may follow: w, x, y, z."""
FULL_WIDTH = 51
STABLE_CONTACT = 51
"""And after that, a user's own belief that each foot is stuck."""
LONGEST_WIDTH = 55
WIDTHS = (WIDTH, FULL_WIDTH, LONGEST_WIDTH)

CHANNELS = {
    "gyro": slice(GYRO, ACC),
    "acc": slice(ACC, Q),
    "q": slice(Q, DQ),
    "dq": slice(DQ, TAU),
    "tau": slice(TAU, FOOT_FORCE),
    "foot_force": slice(FOOT_FORCE, WIDTH),
}
COLUMNS = (
    "t",
    *(f"{name}_{axis}" for name in ("gyro", "acc") for axis in "xyz"),
    *(f"{name}_{joint}" for name in ("q", "dq", "tau") for joint in range(12)),
    *(f"foot_force_{leg}" for leg in range(4)),
)
QUAT_COLUMNS = ("quat_w", "quat_x", "quat_y", "quat_z")
STABLE_COLUMNS = tuple(f"stable_contact_{leg}" for leg in range(4))

# The largest readings that can be real. Forces and torques are a GO2's, and scale with the robot.
MAX_GYRO, MAX_ACC = 35.0, 160.0
MAX_Q, MAX_DQ, MAX_TAU, MAX_FORCE = 6.3, 60.0, 70.0, 5000.0
