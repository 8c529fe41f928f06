"""What the prior learns from: passes through small photographs, after their TV restoration."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import ClassVar

import numpy as np
import torch
from torch import Tensor, nn

from solver.learned.denoiser import BRISK_PASSES, PASSES, WEIGHTS
from solver.training.examples import ANY_PICTURE, LARGE_PHOTOGRAPH, Example, Studio
from solver.training.export import import_denoiser
from solver.training.network import THIN
from solver.training.simulator import Simulator
from solver.training.thinning import thinned
from solver.training.trainer import stacked
from solver.training.unrolled import Unrolled

_POOL, _USES = 600, 3
_CROP_PASSES = 20  # in a batch, however many passes each crop takes
_BORDER = 4
_THINNING_BATCHES = 24
# Keeps blank crops, whose error can fall without end, from ruling the loss.
_ERROR_FLOOR = 3e-5


class PriorLesson:
    network: ClassVar[Callable[[], nn.Module]] = Unrolled
    rate, brief = 1.2e-3, ANY_PICTURE

    def __init__(self, simulator: Simulator, store: Path) -> None:
        self._rng, self._studio = simulator.rng, Studio(simulator, self.brief)
        self._pool = [self._studio.example() for _ in range(_POOL)]

    def loss(self, model: nn.Module, done: float) -> tuple[Tensor, dict[str, float]]:
        passes = self._passes(done)
        chosen = self._rng.choice(_POOL, _CROP_PASSES // max(passes, 2), replace=False)
        batch = stacked([self._turned(self._pool[index]) for index in chosen])
        batch["is_grey"] = (batch["sharp"].diff(dim=1) == 0).all(dim=(1, 2, 3), keepdim=True)
        for index in chosen[self._rng.random(len(chosen)) < passes / (PASSES * _USES) + 0.05]:
            self._pool[index] = self._studio.example()
        errors = [_log_error(picture, batch) for picture in model(batch, passes)]
        gain = float(_log_error(batch["start"], batch) - errors[-1].detach())
        return errors[-1] + 0.1 * sum(errors[:-1]), {"dB over TV": gain}

    def _passes(self, done: float) -> int:
        """The first pass teaches most of what all need, at a quarter of the cost."""
        return 1 if done < 0.06 else 2 if done < 0.16 else PASSES

    def _turned(self, example: Example) -> Example:
        """One of the eight symmetries of a square."""
        for axis in (1, 2):
            if self._rng.random() < 0.5:
                example = Example(*(np.flip(each, axis) for each in example))
                example = example._replace(kernel=np.roll(example.kernel, 1, axis))
        if self._rng.random() < 0.5:
            example = Example(*(each.swapaxes(1, 2) for each in example))
        return example


class BriskLesson(PriorLesson):
    """The prior's first and last passes learn to stand for all four, thinned, after less TV."""

    network = partial(Unrolled, BRISK_PASSES, THIN)
    rate, brief = 8e-4, LARGE_PHOTOGRAPH

    def loss(self, model: nn.Module, done: float) -> tuple[Tensor, dict[str, float]]:
        if done == 0:
            model.load_state_dict(self._inheritance())
        return super().loss(model, done)

    def _inheritance(self) -> dict[str, Tensor]:
        prior = import_denoiser(WEIGHTS, [0, PASSES - 1])

        def learn() -> None:
            for _ in range(_THINNING_BATCHES):
                PriorLesson.loss(self, prior, 0)[0].backward()

        weights = thinned(prior.denoiser, THIN, learn)
        return prior.state_dict() | {f"denoiser.{name}": each for name, each in weights.items()}

    def _passes(self, done: float) -> int:
        return BRISK_PASSES


def _log_error(picture: Tensor, batch: dict[str, Tensor]) -> Tensor:
    """The mean over the crops of their squared error in dB, where it would show."""
    sharp, gap = batch["sharp"], picture - batch["sharp"]
    hidden = ((sharp >= 1) & (gap > 0)) | ((batch["share"] == 0) & (batch["spread"] < 0.3))
    squared = torch.where(hidden, 0, gap.clamp(-1, 1)).square()
    inner = squared[..., _BORDER:-_BORDER, _BORDER:-_BORDER].mean(dim=(1, 2, 3))
    return 10 * (inner + _ERROR_FLOOR).log10().mean()
