"""What the guard learns from: how far each place of the product's results is from the truth."""

from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from solver.arrays import Array
from solver.learned.guard import CELL
from solver.training.guard_network import GuardNetwork
from solver.training.map_network import enlarged
from solver.training.outcomes import SIDE, Outcomes, outcomes
from solver.training.simulator import Simulator

_SHOTS = 1700
_BATCH, _RESULTS, _CROP = 5, 2, 176
_FLOOR = 2e-5  # about the error of rounding to 8 bits, several times over
_NEIGHBOURHOOD = 4  # cells that the eye takes in together


class GuardLesson:
    """Its examples are slow to make, so they are kept in the `store`."""

    network, rate = GuardNetwork, 2e-3

    def __init__(self, simulator: Simulator, store: Path) -> None:
        self._rng = simulator.rng
        store.mkdir(exist_ok=True)
        for index in range(len(list(store.glob("*.npz"))), _SHOTS):
            np.savez(store / f"{index}.npz", **outcomes(simulator)._asdict())
        self._pool = [Outcomes(**np.load(path)) for path in sorted(store.glob("*.npz"))]

    def loss(self, model: nn.Module, done: float) -> tuple[Tensor, dict[str, float]]:
        batch = torch.from_numpy(np.concatenate([self._crops() for _ in range(_BATCH)]))
        return judged(model(batch[:, :2]), batch)

    def _crops(self) -> Array:
        """Two results of one shot, turned and exposed alike: picture, result, and their truths."""
        rng = self._rng
        shot = self._pool[rng.integers(len(self._pool))]
        top, left = rng.integers(SIDE - _CROP + 1, size=2)
        crops = np.array(
            [
                [
                    each[top : top + _CROP, left : left + _CROP]
                    for each in (shot.picture, shot.results[n], shot.truth, shot.truths[n])
                ]
                for n in rng.choice(len(shot.results), _RESULTS, replace=False)
            ],
            np.float32,
        ).clip(0, 1)
        crops = np.flip(crops, tuple(axis for axis in (2, 3) if rng.random() < 0.5))
        exposure = np.float32(rng.uniform(0.5, 1) if rng.random() < 0.3 else 1)
        return np.asarray(exposure * (crops.swapaxes(2, 3) if rng.random() < 0.5 else crops))


def judged(answers: Tensor, batch: Tensor) -> tuple[Tensor, dict[str, float]]:
    """The mixture's error, and how ill the errors were foretold: in each cell, and over a crop."""
    picture, result, own_truth, its_truth = batch.split(1, dim=1)
    before, after = (_in_cells(x) for x in (picture - own_truth, result - its_truth))
    # A mixture is scored in line with the better of its two parts.
    truth = torch.where(_level(after) < _level(before), its_truth, own_truth)
    mixed = _in_cells(picture + enlarged(answers[:, :1], CELL) * (result - picture) - truth)
    error = _level(mixed).mean() + _decibels(functional.avg_pool2d(mixed, _NEIGHBOURHOOD, 2)).mean()

    errors, foretold = torch.cat([before, after, mixed.detach()], dim=1), answers[:, 1:]
    surprise = (errors.log() - foretold).clamp(max=4)
    gains, true_gains = (x[:, :1] - x[:, 1:] for x in (_level(foretold.exp()), _level(errors)))
    misses = gains - true_gains
    # Choosing between two results of one picture depends only on the difference.
    missed = sum(
        functional.smooth_l1_loss(each, torch.zeros_like(each), beta=0.5)
        for each in (misses, misses[::2] - misses[1::2])
    )
    figures = {
        "dB": true_gains[:, 1].mean(),
        "harm": (true_gains[:, 1] < -0.3).float().mean(),
        "miss": misses[:, 0].abs().mean(),
        "miss when guarded": misses[:, 1].abs().mean(),
    }
    loss = error + 2 * (surprise.exp() - surprise).mean() + 0.5 * missed
    return loss, {name: float(value.detach()) for name, value in figures.items()}


def _in_cells(gap: Tensor) -> Tensor:
    return functional.avg_pool2d(gap**2, CELL) + _FLOOR


def _level(errors: Tensor) -> Tensor:
    return _decibels(errors[..., 1:-1, 1:-1].mean(dim=(2, 3), keepdim=True))


def _decibels(errors: Tensor) -> Tensor:
    return 10 * errors.log10()
