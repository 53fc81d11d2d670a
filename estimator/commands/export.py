"""Write the filter as a C library, for a controller in C or C++, and as a node that needs no Python."""

import argparse
import platform
from pathlib import Path

from estimator import Conventions, InputError
from estimator.commands import common
from estimator.export.library import COPIED, HEADER, NODE_HEADER, OBJECT, is_earlier_copy, library_files
from estimator.export.machine_code import TARGETS
from estimator.report.folder import claim_file
from estimator.report.outputs import prepare_folder, replacing
from estimator.robot import GO2

MARKS = {**dict.fromkeys((HEADER, NODE_HEADER), b"python -m estimator export"), OBJECT: b"go2_step_"}
"""What each generated file has held in every release."""


def add_flags(parser: argparse.ArgumentParser) -> None:
    common.add_robot_flag(parser)
    common.add_filter_flags(parser, solver=False)
    host = "aarch64" if platform.machine().lower() in ("aarch64", "arm64") else "x86_64"
    parser.add_argument(
        "--target",
        choices=list(TARGETS),
        default=host,
        help=f"the processor to compile for; a Jetson is aarch64 (default: {host})",
    )
    parser.add_argument(
        "--out", type=Path, required=True, metavar="DIR", help="the folder for the library and the node's sources"
    )


def main(args: argparse.Namespace) -> None:
    config, robot = common.load_config(args), common.stated_robot(args) or GO2
    if config.log != Conventions():
        raise InputError("[log] in --config is for files; give the C library its samples as its header defines them")
    if config.columns:
        common.warn("[columns] in --config is not used: it is for files")
    paths = [args.out / name for name in (HEADER, OBJECT, NODE_HEADER, *COPIED)]
    for folder in dict.fromkeys(path.parent for path in paths):
        prepare_folder(folder, [path.name for path in paths if path.parent == folder], common.input_files(args))
    for name, mark in MARKS.items():
        claim_file(args.out / name, "export", lambda path, mark=mark: mark in path.read_bytes())  # type: ignore[misc]
    contents = library_files(common.make_estimator(config, robot=robot), args.target)
    for name in COPIED:
        path = args.out / name
        if path.exists() and (there := path.read_bytes()) != contents[name] and not is_earlier_copy(there):
            common.warn(f"{path} differs from ours, and was left as it is; delete it to get ours")
            del contents[name]
    for name, content in contents.items():
        with replacing(args.out / name) as partial:
            partial.write_bytes(content)
    print(f"Saved to {args.out}, for {args.target} Linux. Build with: cc main.c {args.out / OBJECT} -lm")
    print(f"For go2_node: cmake -S {args.out} -B {args.out / 'build'} && cmake --build {args.out / 'build'}")
