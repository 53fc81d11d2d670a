"""python -m scenarios NAME|FILE.py [FLAGS]: walk one of our scenarios, or the SCENARIO of a file."""

import sys

from estimator import InputError
from estimator.commands import common
from scenarios import cli
from scenarios.bench.own_parts import read_scenario


def main(argv: list[str] | None = None) -> None:
    words = sys.argv[1:] if argv is None else argv
    if words in (["-h"], ["--help"]):
        print(__doc__)
        return
    with common.clear_errors():
        if not words or words[0].startswith("-"):
            raise InputError("give a scenario first, as in python -m scenarios slippery_floor --seed 1")
        scenario = read_scenario(words[0])
    cli.main(scenario, words[1:])


if __name__ == "__main__":
    main()
