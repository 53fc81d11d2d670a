"""Slips of the pen in a scenario's file."""

import subprocess
import sys
from pathlib import Path

import pytest

from controllers import Gait
from estimator import InputError
from scenarios.benchmark import main
from sim import Calves, Move, Patch, Scenario


@pytest.mark.parametrize(
    ("make", "said"),
    [
        (lambda: Move(2, foward=1), "has no field foward; did you mean forward"),
        (lambda: Move("2"), "duration must be a number, not '2'"),
        (lambda: Patch(x=1), "missing a required argument: 'y'"),
        (lambda: Gait(period=None), "period must be a number"),
        (lambda: Calves("rigid"), "stiffness must be a number or a list of numbers"),
        (lambda: Scenario("a", Move(2)), r"route must be a list, as in \[Move"),
        (lambda: Scenario("a", [(2, 0.5)]), "route must be a list"),
        (lambda: Scenario("a", [Move(2)], calves=8000), "calves must be a Calves"),
        (lambda: Scenario("a", [Move(2)], tiles=Patch(1, 1)), r"tiles must be a Tiles\(...\) or None, not a Patch"),
    ],
)
def test_a_slip_of_the_pen_is_named(make, said):
    with pytest.raises(InputError, match=said):
        make()


@pytest.mark.slow
@pytest.mark.parametrize(("move", "said"), [("Move(2, foward=1)", "a Move has no field"), ("Mvoe(2)", "NameError")])
def test_in_a_scenarios_file_it_gets_one_line(tmp_path, refusal, move, said):
    text = f"from scenarios.cli import main\nfrom sim import Move, Scenario\nSCENARIO = Scenario('a', [{move}])\n"
    (path := Path(tmp_path, "mine.py")).write_text(text)
    line = refusal(main, "--scenarios", path, "--out", tmp_path / "out")
    alone = subprocess.run([sys.executable, path], capture_output=True, text=True, check=False)
    assert (line.startswith(f"error: mine.py, line 3: {said}"), alone.stderr, alone.returncode) == (
        True,
        f"{line}\n",
        2,
    )
