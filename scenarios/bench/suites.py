"""What the benchmark runs. Each suite is a list of jobs, before seeds."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import scenarios
from estimator.scoring import peer
from estimator.scoring.contenders import PLAIN_EKF, UNBENT, Contender, everyone
from scenarios.bench.jobs import BY_FILTER, BY_TRUTH, OURS, Gait, Job, label_of
from scenarios.bench.sweeps import changed, grid, ladders
from scenarios.conditions import CONDITIONS, as_flags
from sim import RIGID, Move, Scenario
from sim.catalogue import SCENARIOS, TROTTED
from sim.scenario import CONTROLLERS
from sim.sensors.profiles import PROFILES

DEFAULT = ((Contender().label, Contender()),)
BETAS = (0.0, 0.003, 0.01, 0.03, 0.1, 0.3, 1.0)
FRICTIONS = (0.05, 0.1, 0.2)
ABLATIONS = {
    "rolling feet": ("rolling_feet",),
    "a weight per leg": ("weight_per_leg",),
    "the weight in the covariance": ("weighted_covariance",),
    "the β loss": ("beta_loss",),
    "learning the joints": ("bending_joints",),
    "learning the calves": ("compliance_from_motion",),
    "level ground": ("level_ground",),
    "standstill": ("standstill",),
    "recovery": ("recovery",),
    "adaptive noise": ("adaptive_noise",),
    "the sensor model": ("sensor_model",),
    "the plunge and the skid": ("plunge",),
    "creep": ("creep",),
    "Coulomb's law": ("coulomb_friction",),
}
ABLATED = (
    ("everything", Contender()),
    *((f"without {name}", Contender(without=parts)) for name, parts in ABLATIONS.items()),
)
LAP = (Move(14.0, forward=0.35), Move(5.25, forward=0.22, turn=0.3))
PAPER_ROUTE = (Move(2.0), *LAP * 6, Move(2.5))
"""Two minutes and 35 m, one and a half times around a square."""


@dataclass(frozen=True)
class Choice:
    """What the user narrowed the benchmark to. Empty means each suite's own default."""

    names: Sequence[str | Scenario] = ()
    sensors: Sequence[str] = ()
    filters: Sequence[str] = ()
    models: Sequence[str] = ()
    friction: Sequence[float] = ()
    stiffness: Sequence[float] = ()
    beta: Sequence[float] = ()
    own: Sequence[Contender] = ()
    """A user's estimators, which join the chosen filters."""
    controller: Gait | None = None
    conditions: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    """The values to sweep of each other one."""
    is_about_gaits: bool = False
    files: Mapping[str, str] = field(default_factory=dict)
    """Where each of the user's scenarios is, by its name."""

    def entries(self, betas: Sequence[float] = ()) -> tuple[tuple[str, Contender], ...]:
        chosen = [
            c
            for c in everyone()
            if c.filter in (self.filters or [c.filter])
            and (c.filter == peer.NAME or c.model in (self.models or [c.model]))
        ]
        entries: list[tuple[str, Contender]] = []
        for c in chosen:
            swept = [(f"{c.label}, β {beta:g}", replace(c, settings=(("beta", beta),))) for beta in betas]
            entries += swept if swept and "beta" in c.filter else [(c.label, c)]
        return (*entries, *self.own_entries)

    @property
    def own_entries(self) -> tuple[tuple[str, Contender], ...]:
        return tuple((contender.label, contender) for contender in self.own)

    def jobs(
        self,
        suite: str,
        entries: tuple[tuple[str, Contender], ...],
        names: Sequence[str],
        sensors: Sequence[str | None] = (None,),
    ) -> list[Job]:
        """For `sensors`, None stands for each scenario's own."""
        chosen = [each if isinstance(each, Scenario) else scenarios.load(each) for each in self.names or names]
        pairs = itertools.product(self.sensors or sensors, chosen)
        jobs = [Job(suite, each.name, each, entries, profile or each.sensors) for profile, each in pairs]
        return [replace(job, controller=job.scenario.controller, command=self._command(job.scenario)) for job in jobs]

    def _command(self, scenario: Scenario) -> tuple[str, ...]:
        if scenario.name in self.files:
            return ("scenarios", self.files[scenario.name])
        return (f"scenarios.{scenario.name}",) if scenario in SCENARIOS else ()


def comparison(choice: Choice) -> list[Job]:
    return choice.jobs("comparison", choice.entries(), TROTTED, list(PROFILES))


def soft(choice: Choice) -> list[Job]:
    """The comparison again, on MuJoCo's default contact."""
    jobs = choice.jobs("soft", choice.entries(), TROTTED)
    flags = as_flags({"contact": "soft"})
    return [replace(job, scenario=job.scenario.varied(contact="soft"), command=job.command + flags) for job in jobs]


def paper(choice: Choice) -> list[Job]:
    """Like the paper's Gazebo walk: rigid legs that sometimes slip."""
    scenario = replace(scenarios.load("slippery_floor").varied(stiffness=RIGID), name="long_walk", route=PAPER_ROUTE)
    return [Job("paper", scenario.name, scenario, choice.entries(), sensors) for sensors in choice.sensors or ["go2"]]


def ablation(choice: Choice) -> list[Job]:
    return choice.jobs("ablation", ABLATED, ["slip_and_flex", "flexing_joints"])


def beta(choice: Choice) -> list[Job]:
    narrowed = replace(choice, filters=[f for f in choice.filters if "beta" in f] or ["dual-beta-kf"])
    return choice.jobs("beta", narrowed.entries(choice.beta or BETAS), ["slip_and_flex"])


def robustness(choice: Choice) -> list[Job]:
    """The default under conditions that no scenario has."""
    base, go2 = scenarios.load("slip_and_flex"), PROFILES["go2"]
    cases = {
        "calves 3 kN/m": (base.varied(stiffness=3e3), go2),
        "calves 12 kN/m": (base.varied(stiffness=12e3), go2),
        "calf damping 30 N·s/m": (replace(base, calves=replace(base.calves, damping=30.0)), go2),
        "joints 200 N·m/rad": (base.varied(joint_stiffness=200.0), go2),
        "gait period 0.32 s": (base.varied(period=0.32), go2),
        "gait period 0.54 s, friction 0.2": (base.varied(period=0.54, friction=0.2), go2),
        "top speed 0.3 m/s": (base.varied(speed=0.3), go2),
        "top speed 0.8 m/s, friction 0.12": (base.varied(speed=0.8, friction=0.12), go2),
        "torque gains ±15%": (base, replace(go2, tau_gain=(0.85, 1.15))),
        "gyro gains ±1%, dq gain 1.12": (base, replace(go2, gyro_gain=(0.99, 1.01), dq_gain=(1.12, 1.12))),
        "force sensor in newtons, ±8%": (base, replace(PROFILES["ideal"], force_gain=(0.92, 1.08))),
    }
    entries = DEFAULT + choice.own_entries
    jobs = [Job("robustness", case, scenario, entries, profile=profile) for case, (scenario, profile) in cases.items()]
    return jobs + [Job("robustness", f"sampled at {rate} Hz", base, entries, thinning=rate) for rate in (200, 50)]


def policy(choice: Choice) -> list[Job]:
    """A learnt gait that no filter was tuned on."""
    return [replace(job, controller="policy") for job in choice.jobs("policy", choice.entries(), ["slippery_floor"])]


def ice(choice: Choice) -> list[Job]:
    """The rink, over friction and gait. Two more lines are told which feet are stuck."""
    entries = choice.entries()
    told = {
        Contender(): ("told by the truth which feet are stuck", BY_TRUTH),
        Contender(peer.NAME, UNBENT): ("told by our filter which feet are stuck", BY_FILTER),
    }
    entries += tuple((f"{name}, {told[c][0]}", replace(c, told=told[c][1])) for name, c in entries if c in told)
    rink, jobs = scenarios.load("ice_rink"), []
    gaits = [choice.controller] if choice.controller else CONTROLLERS
    for sensors, gait, friction in itertools.product(choice.sensors or ["go2"], gaits, choice.friction or FRICTIONS):
        job = Job("ice", label_of(gait), rink, entries, sensors, controller=gait, command=("scenarios.ice_rink",))
        jobs.append(replace(changed(job, {"friction": friction}), rates_controller=False))
    return jobs


def patrol(choice: Choice) -> list[Job]:
    """Five minutes of a used robot."""
    return choice.jobs("patrol", choice.entries(), ["patrol"])


def feedback(choice: Choice) -> list[Job]:
    """How well the policy, or a user's controller, walks on each source of its motion."""
    sources = {"our estimate": Contender(), "the published QEKF's": PLAIN_EKF, "the truth": None}
    sources |= {f"{contender.label}'s": contender for contender in choice.own}
    (job,) = Choice().jobs("feedback", DEFAULT, ["slippery_floor"])
    jobs = [replace(job, case=case, controller="policy", feedback=source) for case, source in sources.items()]
    return [_scoring_own(job) for job in jobs]


def _scoring_own(job: Job) -> Job:
    """A user's estimator in the loop is the one that is scored."""
    if job.feedback and job.feedback.spec:
        return replace(job, entries=((job.feedback.label, job.feedback),))
    return job


def standing(choice: Choice) -> list[Job]:
    scenario = replace(scenarios.load("soft_calves"), name="standing", route=(Move(600.0),))
    return [Job("standing", scenario.name, scenario, DEFAULT + choice.own_entries)]


def fusion(choice: Choice) -> list[Job]:
    """The default with a simulated lidar's poses, sound and faulty, and with other kinds of source."""
    return choice.jobs("fusion", DEFAULT, TROTTED)


def alarms(choice: Choice) -> list[Job]:
    """Half an hour with a sound source, which must raise no alarm."""
    return [replace(job, duration=1800.0) for job in choice.jobs("alarms", DEFAULT, TROTTED)]


def sweep(choice: Choice) -> list[Job]:
    """Of the filters on ice and soft calves; or of gaits, on a good floor and a real GO2's joints."""
    name, axes = "slip_and_flex", {"friction": choice.friction, "stiffness": choice.stiffness, **choice.conditions}
    if choice.is_about_gaits:
        name = "flexing_joints"
        if not (choice.filters or choice.models):
            choice = replace(choice, filters=[OURS.filter], models=[OURS.model])
    return [each for job in choice.jobs("sweep", choice.entries(choice.beta), [name]) for each in grid(job, axes)]


def transfer(choice: Choice) -> list[Job]:
    """Where a gait fails."""
    return ladders(DEFAULT + choice.own_entries)


SUITES: dict[str, Callable[[Choice], list[Job]]] = {
    suite.__name__: suite
    for suite in (
        comparison,
        soft,
        paper,
        ablation,
        beta,
        robustness,
        policy,
        feedback,
        standing,
        fusion,
        sweep,
        alarms,
        ice,
        patrol,
        transfer,
    )
}
ON_REQUEST = ("sweep", "alarms", "transfer")
_LOOP = {"controller", "feedback"}
_FILTERS = {"filters", "models", "estimator"}
_WALKS = {"scenarios", "sensors", *_LOOP}
SUITE_FLAGS = {
    "comparison": _WALKS | _FILTERS,
    "soft": _WALKS | _FILTERS,
    "paper": {"sensors"} | _LOOP | _FILTERS,
    "ablation": _WALKS,
    "beta": {"beta"} | _WALKS | _FILTERS,
    "robustness": {"estimator"} | _LOOP,
    "policy": {"scenarios", "sensors", "feedback"} | _FILTERS,
    "feedback": {"estimator", "controller"},
    "standing": {"estimator"} | _LOOP,
    "fusion": _WALKS,
    "alarms": _WALKS,
    "ice": {"friction", "sensors"} | _LOOP | _FILTERS,
    "patrol": _WALKS | _FILTERS,
    "sweep": {*CONDITIONS, "beta"} | _WALKS | _FILTERS,
    "transfer": {"estimator"} | _LOOP,
}
"""The flags that have an effect on each suite."""
