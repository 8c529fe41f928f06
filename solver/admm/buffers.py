"""Working arrays and FFT plans, which a new run takes over from the one that it replaces."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from numpy.typing import DTypeLike

from solver.arrays import Array
from solver.runtime.fourier import aligned_empty

Value = TypeVar("Value")


class Buffers:
    """One value under each name. It is made again only when its key changes."""

    def __init__(self) -> None:
        self._values: dict[Hashable, tuple[Hashable, Any]] = {}

    def get(self, name: Hashable, key: Hashable, make: Callable[[], Value]) -> Value:
        if name not in self._values or self._values[name][0] != key:
            self._values[name] = key, make()
        value: Value = self._values[name][1]
        return value

    def arrays(
        self, name: str, count: int, shape: tuple[int, ...], dtype: DTypeLike
    ) -> list[Array]:
        """Aligned arrays, with any values in them."""
        key = count, shape, str(dtype)
        return self.get(name, key, lambda: [aligned_empty(shape, dtype) for _ in range(count)])

    def part(self, name: Hashable) -> "Buffers":
        """A separate set, for one stage or layer of a run."""
        return self.get(name, None, Buffers)
