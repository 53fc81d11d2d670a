"""Find a policy in a folder, and read all of it."""

import hashlib
import os
import pickle
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from controllers.deployed import rl_lab, rl_sar
from controllers.deployed.networks import check_network, is_onnx, open_network
from controllers.deployed.plan import Plan
from estimator.errors import InputError, unreadable

FORMATS = {rl_lab.CONFIG: rl_lab.read_rl_lab, rl_sar.CONFIG: rl_sar.read_rl_sar}
"""By the file that marks each."""
_announced: set[tuple[str, str]] = set()


@dataclass(frozen=True)
class PolicyFolder:
    """It carries its files, so it can be sent to another machine. Two are equal only if their contents are."""

    text: str
    """Its path, as given."""
    label: str
    """What tables and plots call it."""
    digest: str
    plan: Plan = field(repr=False, compare=False)
    files: Mapping[str, bytes] = field(repr=False, compare=False)
    """The network's, by name."""

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> "PolicyFolder":
        """Raises `InputError` unless the network runs on the observation."""
        folder = Path(path).expanduser()
        try:
            plan = FORMATS[_mark(folder)](folder)
            files = _network_files(folder / plan.network)
        except OSError as error:
            raise unreadable(Path(error.filename or folder), error) from None
        digest = hashlib.sha256(pickle.dumps((plan, files), 4)).hexdigest()[:16]
        check_network(str(Path(path, plan.network)), files, plan.groups)
        return cls(os.fspath(path), Path(os.path.abspath(folder)).name, digest, plan, files)

    def network(self) -> Any:
        """A new one."""
        return open_network(str(Path(self.text, self.plan.network)), self.files, self.plan.groups)

    def summary(self) -> str:
        facts = self.plan.facts()
        width = max(map(len, facts))
        head = f"The policy {self.label}, read from {self.text} in the format of {self.plan.format}:"
        return "\n".join([head, *(f"  {name:{width}}  {fact}" for name, fact in facts.items())])

    def announce(self) -> None:
        """Print the summary, if this process has not yet."""
        if (self.text, self.digest) not in _announced:
            _announced.add((self.text, self.digest))
            print(self.summary(), flush=True)

    def warnings_for(self, commands: Any) -> list[str]:
        """Of those that it was not trained on."""
        phrases = self.plan.beyond_training(np.reshape(commands, (-1, 3)))
        return [f"the policy {self.label} is asked for {phrase}, and is given it unchanged" for phrase in phrases]


def is_path(source: Any) -> bool:
    """Whether a controller is given by its folder, and not as a SPEC or an object."""
    if isinstance(source, str):
        return ":" not in source or os.path.exists(os.path.expanduser(source)) or source.endswith(("/", "\\"))
    return isinstance(source, os.PathLike)


def holds_policy(folder: Path) -> bool:
    return any((folder / mark).is_file() for mark in FORMATS)


def _mark(folder: Path) -> str:
    if not folder.exists():
        raise InputError(f"the policy's folder {folder} does not exist")
    if holds_policy(folder):
        return next(mark for mark in FORMATS if (folder / mark).is_file())
    if folder.suffix == ".py":
        raise InputError(f"{folder} is a Python file; name the controller in it, as in {folder}:NAME")
    near = [path for pattern in ("*", "*/*") for path in sorted(folder.glob(pattern))] + list(folder.parents)[:2]
    if found := [str(path) for path in near if holds_policy(path)]:
        raise InputError(f"{folder} is not a policy's own folder; give {' or '.join(found[:5])}")
    raise InputError(
        f"{folder} holds no policy: a folder of unitree_rl_lab or unitree_rl_mjlab has {rl_lab.CONFIG} and "
        f"{rl_lab.NETWORK}, and one of rl_sar has {rl_sar.CONFIG} and its network"
    )


def _network_files(path: Path) -> dict[str, bytes]:
    """An ONNX file may keep its weights in files beside it, which it names."""
    if not path.is_file():
        raise InputError(f"the policy's network {path} does not exist; export it there")
    model = path.read_bytes()
    beside = [each for each in sorted(path.parent.iterdir()) if is_onnx(path.name) and each != path and each.is_file()]
    return {path.name: model} | {each.name: each.read_bytes() for each in beside if os.fsencode(each.name) in model}
