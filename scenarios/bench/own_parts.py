"""The benchmark's flags for a user's own estimators, controller and scenario files."""

from collections.abc import Sequence
from dataclasses import replace

from controllers.checked import CheckedController
from controllers.deployed.folder import PolicyFolder, is_path
from estimator import InputError
from estimator.custom.checked import CheckedEstimator
from estimator.custom.faults import fault_of
from estimator.custom.spec import Spec, parse_all
from estimator.errors import check_choice
from estimator.scoring.contenders import Contender
from scenarios.bench.jobs import Gait
from scenarios.mistakes import described
from sim import Scenario
from sim.catalogue import NAMES, load
from sim.loop.run import is_named
from sim.loop.world import check_start
from sim.scenario import CONTROLLERS


def own_estimators(texts: Sequence[str]) -> list[Contender]:
    """One that cannot be made is refused before any work."""
    specs = parse_all(texts)
    for spec in specs:
        CheckedEstimator.new(spec)
    return [Contender.of(spec) for spec in specs]


def chosen_controllers(texts: Sequence[str]) -> list[Gait]:
    """Each once. One whose label is another's, or one of our gaits', goes by its whole text."""
    gaits = [_controller(text) for text in dict.fromkeys(texts)]
    labels = [*CONTROLLERS, *(gait.label for gait in gaits if not isinstance(gait, str))]
    gaits = [g if isinstance(g, str) or labels.count(g.label) == 1 else replace(g, label=g.text) for g in gaits]
    print(*(f"{gait.summary()}\n" for gait in gaits if isinstance(gait, PolicyFolder)), sep="", end="", flush=True)
    return gaits


def _controller(text: str) -> Gait:
    if text == "dds":
        raise InputError("--controller dds runs in real time, one walk at a time; use a scenario's own command")
    if is_named(text):
        return text
    if is_path(text):
        return PolicyFolder.read(text)
    CheckedController.new(spec := Spec.parse(text))
    return spec


def chosen_scenarios(texts: Sequence[str]) -> dict[str, Scenario]:
    """By the name or the file that each was given as. One whose name is taken goes by its file's."""
    chosen, taken = {}, set(NAMES)
    for text in dict.fromkeys(texts):
        scenario = read_scenario(text)
        chosen[text] = replace(scenario, name=text) if text not in NAMES and scenario.name in taken else scenario
        taken.add(chosen[text].name)
    return chosen


def read_scenario(text: str) -> Scenario:
    """One of ours, or a file's `SCENARIO`."""
    if ":" not in text and not text.endswith(".py"):
        check_choice("scenario", text, (*NAMES, "FILE.py"))
        return load(text)
    try:
        scenario = Spec.parse(f"{text}:SCENARIO" if text.endswith(".py") else text).load()
    except Exception as error:
        if fault_of(error):
            raise InputError(described(error)) from None
        raise
    if not isinstance(scenario, Scenario):
        raise InputError(f"{text} must define SCENARIO as a sim.Scenario, not as a {type(scenario).__name__}")
    check_start(scenario)
    return scenario
