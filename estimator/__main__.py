"""go2-estimator run | compare | score | inspect | tune | calibrate | live | export"""

import os
import sys

from estimator import __version__
from estimator.commands import calibrate, compare, export, inspect, live, run, score, tune
from estimator.commands.common import Parser, clear_errors

COMMANDS = {
    module.__name__.rpartition(".")[2]: module
    for module in (run, compare, score, inspect, tune, calibrate, live, export)
}


def main(argv: list[str] | None = None, prog: str = "python -m estimator") -> None:
    parser = Parser(prog=prog, description="Proprioceptive state estimation for the Unitree GO2 and other quadrupeds.")
    parser.add_argument("--version", action="version", version=f"go2-estimator {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, module in COMMANDS.items():
        module.add_flags(commands.add_parser(name, help=module.__doc__, description=module.__doc__))
    with clear_errors():
        args = parser.parse_args(argv)
        args.words = sys.argv[1:] if argv is None else argv
        COMMANDS[args.command].main(args)


def command() -> None:
    """`go2-estimator`. As under `python -m`, `--estimator module:Class` finds a module in the working folder."""
    sys.path.append(os.getcwd())
    main(prog="go2-estimator")


if __name__ == "__main__":
    main()
