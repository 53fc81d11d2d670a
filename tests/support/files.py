"""Tables that a command wrote, and other people's files."""

import csv
import os
from pathlib import Path

import pytest

from tests import ROOT


def rows_of(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def outside_folder(name):
    """Other people's files, which are not in this project."""
    shared = Path(os.environ.get("GO2_DATA", ROOT.parent / "shared"))
    folder = Path(os.environ.get(f"GO2_{name.upper()}", shared / name))
    if not folder.is_dir():
        pytest.skip(f"the folder of {name} is other people's data, and not in this project; set GO2_{name.upper()}")
    return folder
