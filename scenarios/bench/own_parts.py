"""The benchmark's flags for a user's own estimators, controller and scenario files."""

from collections.abc import Sequence
from dataclasses import replace

from controllers.checked import CheckedController
from estimator import InputError
from estimator.custom.checked import CheckedEstimator
from estimator.custom.spec import FORM, Spec, parse_all
from estimator.errors import check_choice
from estimator.faults import fault_of
from estimator.scoring.contenders import Contender
from scenarios.mistakes import described
from sim import Scenario
from sim.catalogue import NAMES
from sim.loop.world import check_start
from sim.scenario import CONTROLLERS


def own_estimators(texts: Sequence[str]) -> list[Contender]:
    """One that cannot be made is refused before any work."""
    specs = parse_all(texts)
    for spec in specs:
        CheckedEstimator.new(spec)
    return [Contender.of(spec) for spec in specs]


def chosen_controller(text: str | None) -> str | Spec | None:
    if text == "dds":
        raise InputError("--controller dds runs in real time, one walk at a time; use a scenario's own command")
    if text is None:
        return None
    if ":" not in text:
        check_choice("controller", text, (*CONTROLLERS, FORM))
        return text
    CheckedController.new(spec := Spec.parse(text))
    return spec


def chosen_scenarios(texts: Sequence[str]) -> list[str | Scenario]:
    """Names as they are, and for each file its `SCENARIO`. One whose name is taken goes by its file's."""
    chosen: list[str | Scenario] = []
    taken = set(NAMES)
    for text in dict.fromkeys(texts):
        if ":" not in text and not text.endswith(".py"):
            check_choice("scenario", text, (*NAMES, "FILE.py"))
            chosen.append(text)
            continue
        try:
            scenario = Spec.parse(f"{text}:SCENARIO" if text.endswith(".py") else text).load()
        except Exception as error:
            if fault_of(error):
                raise InputError(described(error)) from None
            raise
        if not isinstance(scenario, Scenario):
            raise InputError(f"{text} must define SCENARIO as a sim.Scenario, not as a {type(scenario).__name__}")
        check_start(scenario)
        name = text if scenario.name in taken else scenario.name
        taken.add(name)
        chosen.append(replace(scenario, name=name))
    return chosen
