"""Check names against a file that pins them: for each module its names, and for a callable its parameters in order."""

import importlib
import inspect
import json
import operator


def assert_kept(path):
    for module, names in json.loads(path.read_text()).items():
        imported = importlib.import_module(module)
        for name, parameters in names.items():
            value = operator.attrgetter(name)(imported)
            if parameters is not None:
                now = list(inspect.signature(value).parameters.values())
                assert [p.name for p in now[: len(parameters)]] == parameters, f"{module}.{name}"
                assert all(p.default is not p.empty for p in now[len(parameters) :]), f"{module}.{name}"
