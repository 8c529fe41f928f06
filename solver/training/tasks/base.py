"""What a task declares, and the variations that let its examples be used many times."""

from pathlib import Path
from typing import ClassVar

import torch
from torch import Tensor, nn

from solver.learned.map_classes import CELL, CLASS_RADII, DIRECTIONS
from solver.training.simulator.sampling import Rng
from solver.training.supply import Maker

Batch = dict[str, Tensor]
Figures = dict[str, Tensor]


class Task(nn.Module):
    """Calling it on a batch gives the loss, and figures to print.

    Attributes:
        example: Makes one example.
        weights: The file that ships.
        inputs, outputs: The `network`'s, as that file names them. Shapes are for 64×64 pixels.
    """

    example: Maker
    weights: Path
    inputs: dict[str, tuple[int, ...]]
    outputs: ClassVar[tuple[str, ...]]

    network: nn.Module

    def varied(self, batch: Batch, rng: Rng) -> Batch:
        """Mirrored, transposed, shifted, and with its colours swapped."""
        flips, is_transposed = [axis for axis in (2, 3) if rng.random() < 0.5], rng.random() < 0.5
        grid, colours = CELL if "classes" in batch else 1, [1] * (rng.random() < 0.5)
        shifts = rng.integers(-8, 8, 2) // grid

        def vary(name: str, planes: Tensor) -> Tensor:
            planes = planes.flip(flips + colours * (planes.shape[1] == 3))
            if name == "classes":
                planes = turned_classes(planes, len(flips) == 1, is_transposed)
                planes = planes.roll(shifts.tolist(), (2, 3))
            elif name not in ("kernel", "facts"):
                planes = planes.roll((grid * shifts).tolist(), (2, 3))
            return planes.mT if is_transposed else planes

        return {name: vary(name, each) for name, each in batch.items()}


def turned_classes(classes: Tensor, is_mirrored: bool, is_transposed: bool) -> Tensor:
    """The directions of motion turn with the picture."""
    rest, directions = classes.split([len(CLASS_RADII) + 1, DIRECTIONS], 1)
    if is_mirrored:
        directions = directions.flip(1).roll(1, 1)
    if is_transposed:
        directions = directions.flip(1).roll(1 + DIRECTIONS // 2, 1)
    return torch.cat([rest, directions], 1)
