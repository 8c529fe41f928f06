"""What the blur map's network learns from: each cell's blur, and the change that undoes it."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from solver.arrays import Array
from solver.learned.map_classes import DIRECTIONS, REACHES
from solver.learned.wiener_bank import wiener_bank
from solver.training.layered import LayeredStudio
from solver.training.map_network import MapNetwork
from solver.training.simulator import Simulator
from solver.training.trainer import stacked

_SIDE, _POOL, _BATCH, _FRESH = 112, 500, 6, 2
_BORDER = 4
# A photograph's error lies in its busy parts, so quiet crops count for less.
_ERROR_FLOOR = 1.5e-4
_REACH_WEIGHT, _DIRECTION_WEIGHT = 1.0, 0.8


class Layered(NamedTuple):
    """Planes, of pixels or of cells.

    Attributes:
        change: What would undo the blur, and leave the noise.
        reaches, directions: The share of each class in each cell.
    """

    picture: Array
    bank: Array
    change: Array
    reaches: Array
    directions: Array


class MapLesson:
    network, rate = MapNetwork, 1.5e-3

    def __init__(self, simulator: Simulator, store: Path) -> None:
        self._rng, self._studio = simulator.rng, LayeredStudio(simulator, _SIDE)
        self._pool = [self._example() for _ in range(_POOL)]

    def loss(self, model: nn.Module, done: float) -> tuple[Tensor, dict[str, float]]:
        chosen = self._rng.choice(_POOL, _BATCH, replace=False)
        batch = stacked([self._turned(self._pool[index]) for index in chosen])
        for index in chosen[:_FRESH]:
            self._pool[index] = self._example()
        change, logits, _ = model(batch["picture"], batch["bank"])
        error = log_error(change - batch["change"])
        reach = functional.cross_entropy(logits[:, : len(REACHES)], batch["reaches"])
        direction = functional.cross_entropy(logits[:, len(REACHES) :], batch["directions"])
        figures = {
            "dB": log_error(batch["change"]) - error,
            "reach": reach,
            "direction": direction,
        }
        loss = error + _REACH_WEIGHT * reach + _DIRECTION_WEIGHT * direction
        return loss, {name: float(value.detach()) for name, value in figures.items()}

    def _example(self) -> Layered:
        made = self._studio.exposure()
        picture, change = made.picture_and_change()
        return Layered(
            picture, wiener_bank(picture), change, *np.split(made.classes, [len(REACHES)])
        )

    def _turned(self, example: Layered) -> Layered:
        """Mirrored or not, in each axis, which mirrors the directions too."""
        for axis in (-1, -2):
            if self._rng.random() < 0.5:
                example = Layered(*(np.flip(each, axis) for each in example))
                mirrored = [0, *(1 + -np.arange(DIRECTIONS) % DIRECTIONS)]
                example = example._replace(directions=example.directions[mirrored])
        return example


def log_error(gap: Tensor) -> Tensor:
    squared = gap[..., _BORDER:-_BORDER, _BORDER:-_BORDER].square().mean(dim=(1, 2, 3))
    return 10 * torch.log10(squared + _ERROR_FLOOR).mean()
