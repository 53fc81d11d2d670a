"""Say what a recording holds, and what is wrong with it."""

import argparse

from estimator import read_log
from estimator.commands import common
from estimator.logs.summary import summarise


def add_flags(parser: argparse.ArgumentParser) -> None:
    common.add_log_flags(parser)
    common.add_config_flag(parser)


def main(args: argparse.Namespace) -> None:
    print(
        summarise(read_log(args.log, common.load_config(args).columns, args.topic, progress=common.is_long(args.log)))
    )
