"""What a policy sees and does, whichever format said so."""

from dataclasses import dataclass, field

import numpy as np

from estimator.robot import JOINT_NAMES, JOINTS

SIZES = {
    "velocity": 3,
    "angular_velocity": 3,
    "gravity": 3,
    "command": 3,
    "joint_angles": 12,
    "joint_offsets": 12,
    "joint_speeds": 12,
    "last_action": 12,
    "clock": 2,
    "contact": 4,
    "weight": 4,
    "slip_speed": 4,
    "friction": 1,
}
"""What a term can read. A clock has a sine and a cosine for each of its periods."""
LONGEST_HISTORY = 1000
STEP_LIMITS = (0.002, 1.0)
"""s between actions. The shortest is a tick."""
COMMANDS = (("forward speed", "m/s"), ("sideways speed", "m/s"), ("turn rate", "rad/s"))


@dataclass(frozen=True)
class Term:
    """A part of the observation."""

    name: str
    """As its file has it."""
    signal: str
    """One of `SIZES`."""
    scale: np.ndarray
    clip: np.ndarray
    """(2, 1 or its size): low and high."""
    scale_first: bool = False
    ages: tuple[int, ...] = (0,)
    """How many steps old each of its frames is."""
    joints: tuple[int, ...] = ()
    """If it has only some of the policy's joints."""
    periods: tuple[float, ...] = ()
    """s, of a clock."""
    stops_below: float = 0.0
    """A clock reads zero while the command's norm is less."""

    @property
    def size(self) -> int:
        return len(self.scale)


@dataclass(frozen=True)
class Group:
    """One input of the network."""

    terms: tuple[Term, ...]
    by_frame: bool = False
    """Whole frames follow each other. Otherwise each term has its own past in one piece."""
    starts_empty: bool = False
    """The past is zeros at first, and not copies of the first frame."""

    @property
    def size(self) -> int:
        return sum(term.size * len(term.ages) for term in self.terms)

    @property
    def listing(self) -> str:
        sizes = (f"{term.size} × {len(term.ages)}" if term.ages[1:] else str(term.size) for term in self.terms)
        return ", ".join(f"{term.name} {size}" for term, size in zip(self.terms, sizes, strict=True))

    def layout(self) -> tuple[np.ndarray, np.ndarray]:
        """For each number of the input: its age, and its place in a frame."""
        starts, places = np.cumsum([0, *(term.size for term in self.terms)]), []
        for start, term in zip(starts, self.terms, strict=False):
            places += [(n, age, start + k) for n, age in enumerate(term.ages) for k in range(term.size)]
        _, ages, columns = np.array(sorted(places) if self.by_frame else places).T
        return ages, columns


@dataclass(frozen=True)
class Plan:
    """Arrays are in the policy's order of joints, but for the gains."""

    format: str
    network: str
    """Its file, from the folder."""
    step: float
    """s between actions."""
    motors: np.ndarray
    """The robot's motor for each of the policy's joints."""
    kp: np.ndarray
    kd: np.ndarray
    default_angles: np.ndarray
    groups: dict[str, Group]
    action_scale: np.ndarray
    action_offset: np.ndarray
    action_clip: np.ndarray = field(default_factory=lambda: np.array([-np.inf, np.inf]))
    target_clip: np.ndarray = field(default_factory=lambda: np.array([-np.inf, np.inf]))
    """Low and high: of the network's output, and of the joints' targets."""
    trained_on: np.ndarray | None = None
    """(2, 3): the lowest and the highest commands."""

    def beyond_training(self, commands: np.ndarray) -> list[str]:
        """A phrase for each part of these commands, (n, 3), that leaves the trained range. Standing never does."""
        if self.trained_on is None:
            return []
        moving, (lows, highs) = commands[commands.any(axis=1)], self.trained_on
        outside = ((moving < lows - 1e-6) | (moving > highs + 1e-6)).any(axis=0)
        return [
            f"a {name} outside the {low:g} to {high:g} {unit} that it was trained on"
            for (name, unit), low, high, is_outside in zip(COMMANDS, lows, highs, outside, strict=True)
            if is_outside
        ]

    def facts(self) -> dict[str, str]:
        facts = {}
        for name, group in self.groups.items():
            title = f"Input {name}" if len(self.groups) > 1 else "Observation"
            facts[title] = f"{group.size} numbers: {group.listing}"
            if ages := max((term.ages for term in group.terms if term.ages != (0,)), key=len, default=()):
                order = "frame after frame" if group.by_frame else "each term with its own past"
                facts[title] += f"; {order}, {'oldest' if ages[0] > ages[-1] else 'latest'} first"
        terms = [term for group in self.groups.values() for term in group.terms]
        if scaled := sum(term.scale_first for term in terms):
            facts["Terms"] = f"{'all' if scaled == len(terms) else scaled} scaled, then clipped"
        else:
            facts["Terms"] = "all clipped, then scaled"
        facts["Terms"] += "".join(f"; {term.name} is our estimate" for term in terms if term.signal == "velocity")
        facts["Joint order"] = " ".join(JOINT_NAMES[motor] for motor in self.motors)
        facts["Gains"] = f"kp {_by_motor(self.kp)}; kd {_by_motor(self.kd)}"
        facts["Rate"] = f"{1 / self.step:.4g} Hz, every {self.step:g} s"
        if self.trained_on is None:
            return facts | {"Trained on": "not stated, so commands are not checked"}
        ranges = zip(COMMANDS, *self.trained_on, strict=True)
        return facts | {"Trained on": ", ".join(f"{n} {low:g} to {high:g} {u}" for (n, u), low, high in ranges)}


def _by_motor(values: np.ndarray) -> str:
    if (values == values[0]).all():
        return f"{values[0]:g}"
    names = JOINTS if (values.reshape(4, 3) == values[:3]).all() else JOINT_NAMES
    return ", ".join(f"{name} {value:g}" for name, value in zip(names, values, strict=False))
