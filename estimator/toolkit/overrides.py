"""Tell whether an object still runs a class's own methods, so that compiled code may stand in for them."""

from typing import Any


class OwnMethods:
    """Make it right after the class, so that a method which is patched in later counts as replaced."""

    def __init__(self, cls: type, *names: str) -> None:
        self._cls, self._functions = cls, {name: getattr(cls, name) for name in names}

    def is_instance(self, instance: Any) -> bool:
        return isinstance(instance, self._cls)

    def in_use(self, instance: Any, *names: str) -> bool:
        """Those named, or else all. Not if a subclass, or an assignment to the instance, has replaced one."""
        if not self.is_instance(instance):
            return False
        methods = {name: getattr(instance, name) for name in names or self._functions}
        return all(
            getattr(method, "__func__", None) is self._functions[name] and method.__self__ is instance
            for name, method in methods.items()
        )
