"""A network that improves an `Estimate`, run on overlapping tiles of planes that wrap round."""

import json
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from solver.arrays import Array
from solver.learned.guard import CELL
from solver.learned.session import Accelerated, open_session
from solver.learned.tiling import for_each

USUAL_NOISE = 0.01

_HALO = 32

Cut = Callable[[Array], Array]
"""Takes a tile, with its halo, from planes of the full size."""


class Schedule(NamedTuple):
    """Some ρ, each of which is its value at the usual noise, times a power of the noise."""

    usual: Sequence[float]
    powers: Sequence[float]

    def at(self, noise: float) -> list[float]:
        return [x * (noise / USUAL_NOISE) ** power for x, power in zip(*self, strict=True)]


@dataclass(frozen=True)
class Network:
    """A trained network, and how it is run. It is loaded on first use.

    Attributes:
        name: The name of its file of weights, without `.onnx`.
        tile: The most rows and columns that it takes at once.
        grid: Its coarsest pixel. Tiles keep to that, so that they agree where they meet.
    """

    name: str
    tile: int = 512
    grid: int = 8

    @property
    def weights(self) -> Path:
        return Path(__file__).with_name(f"{self.name}.onnx")

    @cached_property
    def schedules(self) -> list[Schedule]:
        """The ρ that it learned for each iteration."""
        metadata = open_session(self.weights).get_modelmeta().custom_metadata_map
        return list(map(Schedule, *(json.loads(metadata[x]) for x in ("couplings", "powers"))))

    def run(
        self,
        shape: tuple[int, ...],
        inputs: Callable[[Cut], dict[str, Array]],
        cells: Array | None = None,
    ) -> Array:
        """The first output, as planes of this shape. For one channel, it is the mean of three.

        The second output, which has a value for each `CELL`, is written into `cells`.
        """
        output, session = np.empty(shape, np.float32), self._session

        def part(answer: Array, like: Array, step: int) -> Array:
            halo, (rows, columns) = _HALO // step, like.shape[1:]
            return answer[0, :, halo : halo + rows, halo : halo + columns]

        def work(tile: tuple[slice, ...]) -> None:
            down, across = (np.arange(x.start - _HALO, x.stop + _HALO) for x in tile)
            feed = inputs(lambda x: x.take(down, 1, mode="wrap").take(across, 2, mode="wrap"))
            answers = session.run({name: x[np.newaxis] for name, x in feed.items()})
            answer = part(answers[0], own := output[:, *tile], 1)
            own[:] = answer if len(own) == 3 else answer.mean(axis=0)
            if cells is not None:
                own = cells[:, *(slice(x.start // CELL, x.stop // CELL) for x in tile)]
                own[:] = part(answers[1], own, CELL)

        for_each(list(product(*map(self._spans, shape[1:]))), work)
        return output

    @cached_property
    def _session(self) -> Accelerated:
        return Accelerated(self.weights)

    def _spans(self, side: int) -> list[slice]:
        length = self.grid * math.ceil(side / math.ceil(side / self.tile) / self.grid)
        return [slice(start, start + length) for start in range(0, side, length)]


def as_rgb(planes: Array) -> Array:
    return planes if len(planes) == 3 else planes.repeat(3, axis=0)
