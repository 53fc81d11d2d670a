"""What another program has done wrong: told once as it happens, and summed up at the end."""

import warnings
from collections import Counter

MOST_KINDS = 200


class Complaints:
    def __init__(self) -> None:
        self._first, self._counts = dict[str, str](), Counter[str]()

    def tell(self, kind: str, message: str) -> None:
        if kind not in self._first and len(self._first) >= MOST_KINDS:
            kind, message = "more", f"after {MOST_KINDS} kinds of warning, further ones are only counted"
        self._counts[kind] += 1
        if kind not in self._first:
            self._first[kind] = message
            warnings.warn(message, stacklevel=2)

    def notes(self) -> list[str]:
        counts = {kind: f" ({count} times in all)" if count > 1 else "" for kind, count in self._counts.items()}
        return [message + counts[kind] for kind, message in self._first.items()]
