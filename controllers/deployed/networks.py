"""A policy's network, under ONNX Runtime or PyTorch. Either gives twelve actions, and may remember earlier steps."""

import importlib
import io
import math
import tempfile
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from controllers.deployed.plan import Group
from estimator.errors import InputError

Inputs = list[np.ndarray]
"""One for each group, as float32."""
_ONNX_TYPES = {"tensor(float)": np.float32, "tensor(double)": np.float64, "tensor(float16)": np.float16}


def open_network(
    path: str, files: Mapping[str, bytes], groups: Mapping[str, Group]
) -> "OnnxNetwork | TorchScriptNetwork":
    """`files` has its own first, and then those that it refers to."""
    if is_onnx(path):
        return OnnxNetwork(path, files, groups)
    return TorchScriptNetwork(path, next(iter(files.values())), groups)


def check_network(path: str, files: Mapping[str, bytes], groups: Mapping[str, Group]) -> None:
    """Open it, and try it on zeros."""
    model = next(iter(files.values()))
    if model.startswith(b"version https://git-lfs"):
        raise InputError(f"{path} is only a pointer of Git LFS; fetch the network with git lfs pull")
    if not model:
        raise InputError(f"{path} is empty; copy or export the network again")
    action = open_network(path, files, groups).try_out()
    if action.size != 12:
        raise InputError(f"{path} gives {action.size} numbers as its first output, and a GO2 needs 12 actions")


def is_onnx(path: str) -> bool:
    return path.lower().endswith(".onnx")


class OnnxNetwork:
    """An input NAME_in that has an output NAME_out is its memory, as Isaac Lab exports a recurrent policy."""

    def __init__(self, path: str, files: Mapping[str, bytes], groups: Mapping[str, Group]) -> None:
        self._path, self._files = path, files
        self._open()
        outputs, inputs = [output.name for output in self._session.get_outputs()], self._session.get_inputs()
        remembered = {each.name: f"{each.name[:-3]}_out" for each in inputs if each.name.endswith("_in")}
        self._remembered = {name: output for name, output in remembered.items() if output in outputs}
        self._outputs = [outputs[0], *self._remembered.values()]
        observed = [each.name for each in inputs if each.name not in self._remembered]
        self._names = observed if len(observed) == len(groups) == 1 else list(groups)
        if set(observed) != set(self._names):
            raise InputError(
                f"{path} has the inputs {', '.join(observed)}, and the observations are for {', '.join(groups)}; "
                "list each input's terms under its name"
            )
        sizes = dict(zip(self._names, groups.values(), strict=True))
        self._forms = {each.name: self._form(each, sizes.get(each.name)) for each in inputs}
        self.reset()

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_session": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._open()

    def reset(self) -> None:
        self._feed: dict[str, np.ndarray] = {name: np.zeros(*form) for name, form in self._forms.items()}

    def __call__(self, inputs: Inputs) -> np.ndarray:
        for name, values in zip(self._names, inputs, strict=True):
            self._feed[name].flat[:] = values
        action, *memory = self._session.run(self._outputs, self._feed)
        self._feed.update(zip(self._remembered, memory, strict=True))
        return np.asarray(action, float).ravel()

    def try_out(self) -> np.ndarray:
        try:
            return self([self._feed[name] for name in self._names])
        except Exception as error:
            sizes = " and ".join(str(self._feed[name].size) for name in self._names)
            raise InputError(f"{self._path} does not run on {sizes} numbers: {_last_line(error)}") from None

    def _open(self) -> None:
        runtime = _runtime("onnxruntime", self._path, "ONNX Runtime", "onnx")
        options = runtime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.log_severity_level = 4
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            for name, content in self._files.items():
                Path(folder, name).write_bytes(content)
            try:
                model = Path(folder, next(iter(self._files)))
                self._session = runtime.InferenceSession(str(model), options, providers=["CPUExecutionProvider"])
            except Exception as error:
                reason = _last_line(error).replace(folder, str(Path(self._path).parent))
                raise InputError(f"{self._path} cannot be loaded as ONNX; copy or export it again: {reason}") from None

    def _form(self, given: Any, group: Group | None) -> tuple[list[int], type]:
        """An input's shape and type. A free axis has the length 1, unless it is the last."""
        if given.type not in _ONNX_TYPES:
            raise InputError(f"{self._path} takes {given.name} as a {given.type}; export it for float32")
        shape = [length if isinstance(length, int) and length > 0 else 0 for length in given.shape] or [1, 0]
        shape = [length or 1 for length in shape[:-1]] + shape[-1:]
        shape[-1] = shape[-1] or (group.size // math.prod(shape[:-1]) if group else 1)
        if group and math.prod(shape) != group.size:
            raise _misfit(self._path, math.prod(shape), group)
        return shape, _ONNX_TYPES[given.type]


class TorchScriptNetwork:
    """Its memory is inside the module, so a reset loads that again if it has run."""

    def __init__(self, path: str, model: bytes, groups: Mapping[str, Group]) -> None:
        self._path, self._model, (self._group,) = path, model, groups.values()
        self._open(model)
        self._has_run = False

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_torch": None, "_module": self._module.save_to_buffer()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._open(state["_module"])

    def reset(self) -> None:
        if self._has_run:
            self._open(self._model)
            self._has_run = False

    def __call__(self, inputs: Inputs) -> np.ndarray:
        torch, self._has_run = self._torch, True
        threads = torch.get_num_threads()
        torch.set_num_threads(1)  # More are slower on one observation, and would not give the same numbers.
        try:
            with torch.no_grad():
                output = self._module(torch.from_numpy(inputs[0][np.newaxis]))
        finally:
            torch.set_num_threads(threads)
        output = list(output.values()) if isinstance(output, dict) else output
        return (output[0] if isinstance(output, tuple | list) else output).detach().numpy().astype(float).ravel()

    def try_out(self) -> np.ndarray:
        try:
            return self([np.zeros(self._group.size, np.float32)])
        except Exception as error:
            first = next((each.shape[1] for each in self._module.parameters() if each.dim() == 2), self._group.size)
            if first != self._group.size:
                raise _misfit(self._path, first, self._group) from None
            raise InputError(f"{self._path} does not run on {first} numbers: {_last_line(error)}") from None

    def _open(self, model: bytes) -> None:
        self._torch = _runtime("torch", self._path, "PyTorch", "torch")
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", ".*torch.jit.load.*deprecated")
                self._module = self._torch.jit.load(io.BytesIO(model), map_location="cpu").eval()
        except Exception as error:
            cure = "save a training checkpoint with torch.jit.save first"
            raise InputError(f"{self._path} cannot be loaded as TorchScript; {cure}: {_last_line(error)}") from None


def _runtime(module: str, path: str, title: str, extra: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(f"{path} needs {title}: install the {extra} extra, or pip install {module}") from None


def _misfit(path: str, size: int, group: Group) -> InputError:
    is_history = max(size, group.size) % min(size, group.size) == 0
    cure = "is the history's length that of the training?" if is_history else "list the terms that it was trained with"
    return InputError(f"{path} takes {size} numbers, and the observation has {group.size} ({group.listing}); {cure}")


def _last_line(error: Exception) -> str:
    return str(error).strip().rpartition("\n")[2][:300] or type(error).__name__
