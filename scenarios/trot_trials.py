"""How often the trot gets through each trial, with and without the estimate's slip speeds and friction."""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np

from controllers import TOP_COMMAND, Trot
from estimator.commands import common
from estimator.io.tables import markdown
from estimator.state.poses import heading
from estimator.toolkit.thread_pool import local_cores
from sim import Move, Scenario, Stairs, Walk, simulate
from sim.catalogue import load
from sim.metrics import progress, succeeded

SPEEDS = {"Forwards (m/s)": 0, "Sideways (m/s)": 1, "Turning (rad/s)": 2}
STEADY = 3.0
"""s from the start, after which a speed is measured."""


def trials() -> dict[str, tuple[Scenario, float | None]]:
    """Each with its duration."""
    flat, floor, stairs = load("flat_ground"), load("slippery_floor"), load("stairs")
    flight = replace(stairs, stairs=Stairs(rise=0.15, tread=0.3, top=2.0))
    return {
        "300 s of `slippery_floor`": (floor, 300.0),
        "300 s of `slip_and_flex`": (load("slip_and_flex"), 300.0),
        "Tiles of friction 0.05": (floor.varied(friction=0.05), None),
        "`slippery_floor` at 1.3 m/s": (floor.varied(speed=1.3), None),
        "Eight stairs of 15 by 30 cm, up and down": (flight, None),
        "The same with the default `Gait`": (replace(flight, gait=flat.gait), None),
        "A payload of 5 kg": (flat.varied(payload=5.0), None),
        "Pushes of 100 N for 0.1 s": (flat.varied(push=100.0), None),
    }


def outcome(job: tuple[str, bool, int]) -> tuple[bool, bool, float]:
    """Whether it fell, whether it got through, and its share of the commanded way."""
    name, heeds_slip, seed = job
    scenario, duration = trials()[name]
    walk = simulate(scenario, seed, duration, controller=Trot(scenario.gait, heeds_slip=heeds_slip))
    beyond = scenario.stairs is None or walk.truth["position"][-1, 0] > scenario.stairs.spans[0, 1] + 0.3
    return walk.fell, succeeded(walk) and bool(beyond), progress(walk) or 0.0


def steady_speeds(walk: Walk) -> np.ndarray:
    """The true mean of (forward, sideways, yaw rate)."""
    truth = walk.truth[walk.truth["t"] > STEADY]
    own = np.mean(truth["velocity"][:, :2] @ (1, 1j) * np.exp(-1j * heading(truth["quat_wxyz"])))
    return np.array([own.real, own.imag, truth["angular_velocity"][:, 2].mean()])


def main(argv: list[str] | None = None) -> None:
    with common.clear_errors():
        parser = common.Parser(prog="python -m scenarios.trot_trials", description=__doc__)
        parser.add_argument("--seeds", type=common.number(int, 1), default=20, metavar="N", help="(default: 20)")
        seeds, rows = range(parser.parse_args(argv).seeds), []
        for name, axis in SPEEDS.items():
            route = (Move(1.0), Move(10.0, *(np.eye(3)[axis] * TOP_COMMAND).tolist()))
            speed = steady_speeds(simulate(replace(load("flat_ground"), route=route)))[axis]
            print(f"{name}: {speed:.2f} of {TOP_COMMAND[axis]:g}", flush=True)
        with ProcessPoolExecutor(local_cores()) as pool:
            for name in trials():
                rows.append(row := {f"Of {len(seeds)} seeds": name})
                for heeds_slip, label in ((True, ""), (False, ", blind to slip")):
                    fell, through, way = np.transpose(list(pool.map(outcome, [(name, heeds_slip, s) for s in seeds])))
                    row |= {f"Falls{label}": f"{fell.sum():.0f}", f"Through{label}": f"{through.sum():.0f}"}
                    row[f"Way made{label}"] = f"{np.median(way):.0%}"
        print(markdown(rows))


if __name__ == "__main__":
    main()
