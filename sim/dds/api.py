"""The names and numbers of a GO2's services, as Unitree's SDK has them."""

VERSION_API, VERSION = 1, "1.0.0.1"
"""Every service answers it."""
NOT_IMPLEMENTED, BAD_PARAMETER, NOT_READY, NO_SUCH_MODE = 3203, 3204, 4202, 7004
MODES = ("normal", "advanced", "ai", "mcf")
"""The gaits that a GO2's switcher offers. All are our trot."""
SPORT, SWITCHER = "sport", "motion_switcher"


def _from(first: int, names: str) -> dict[int, str]:
    return dict(enumerate(names.split(), first))


NAMES = {
    SPORT: {
        **_from(1001, "Damp BalanceStand StopMove StandUp StandDown RecoveryStand Euler Move Sit RiseSit SwitchGait"),
        **_from(1012, "Trigger BodyHeight FootRaiseHeight SpeedLevel Hello Stretch TrajectoryFollow ContinuousGait"),
        **_from(1020, "Content Wallow Dance1 Dance2"),
        **_from(1027, "SwitchJoystick Pose Scrape FrontFlip FrontJump FrontPounce"),
        1036: "Heart",
        **_from(1061, "StaticWalk TrotRun EconomicGait"),
        2041: "LeftFlip",
        **_from(2043, "BackFlip HandStand FreeWalk FreeBound FreeJump FreeAvoid ClassicWalk WalkUpright CrossStep"),
        **_from(2054, "AutoRecoverySet AutoRecoveryGet"),
        2058: "SwitchAvoidMode",
    },
    SWITCHER: _from(1001, "CheckMode SelectMode ReleaseMode SetSilent GetSilent"),
    "sport_lease": _from(101, "ApplyLease RenewLease"),
    "obstacles_avoid": _from(1001, "SwitchSet SwitchGet Move UseRemoteCommandFromApi"),
    "robot_state": _from(1001, "ServiceSwitch SetReportFreq ServiceList"),
    "videohub": _from(1001, "GetImageSample"),
    "vui": _from(1001, "SetSwitch GetSwitch SetVolume GetVolume SetBrightness GetBrightness"),
}
"""Of each service's requests, by api id."""
