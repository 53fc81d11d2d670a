"""The columns of one reading, which are those of the plain log. NaN means "not measured"."""

TIME = 0
GYRO = 1
ACC = 4
Q = 7
DQ = 19
TAU = 31
FOOT_FORCE = 43
WIDTH = 47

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
