"""A small least-recently-used cache."""

import threading
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

Value = TypeVar("Value")


class Recent:
    """The last `count` results, by key. Threads may share it.

    The default is enough to go back and forth between two settings.
    """

    def __init__(self, count: int = 2) -> None:
        self._count, self._values, self._lock = count, dict[Hashable, Any](), threading.RLock()

    def get(self, key: Hashable, make: Callable[[], Value]) -> Value:
        with self._lock:
            if key not in self._values and len(self._values) >= self._count:
                del self._values[next(iter(self._values))]
            value: Value = self._values.pop(key) if key in self._values else make()
            self._values[key] = value
            return value
