"""The fusion network's task: the final picture."""

import torch
from torch import Tensor

from solver.learned import fusion
from solver.training import examples
from solver.training.losses import aligned, cell_errors, level, picture_loss, prediction_loss
from solver.training.networks.fusion import LEVELS, PLANES, FusionNetwork
from solver.training.simulator.sampling import Rng
from solver.training.tasks.base import Batch, Figures, Task

_SIDE = 128  # of the part of an example that is learned from at a time
_REDS = 0, 3, 6, 10, 13  # the planes at which each picture in colour begins
_PREDICTION_WEIGHT = 0.1  # the picture comes first


class FusionTask(Task):
    example, weights = staticmethod(examples.fusion_example), fusion.FUSION.weights
    inputs = {"planes": (PLANES, 64, 64), "levels": (LEVELS, 16, 16)}
    outputs = "estimate", "errors"

    def __init__(self) -> None:
        super().__init__()
        self.network = FusionNetwork()

    def varied(self, batch: Batch, rng: Rng) -> Batch:
        """A part of each example, mirrored and transposed, and with red and blue swapped."""
        top, left = rng.integers(max(batch["truth"].shape[-1] - _SIDE, 0) + 1, size=2)
        flips, is_transposed = [axis for axis in (2, 3) if rng.random() < 0.5], rng.random() < 0.5
        order = list(range(PLANES))
        for red in _REDS * (rng.random() < 0.5):
            order[red], order[red + 2] = red + 2, red

        def part(planes: Tensor, step: int) -> Tensor:
            planes = planes[..., top // step :, left // step :]
            planes = planes[..., : _SIDE // step, : _SIDE // step].flip(flips)
            return planes.mT if is_transposed else planes

        return batch | {
            "planes": part(batch["planes"], 1)[:, order],
            "truth": part(batch["truth"], 1)[:, order[:3]],
            "levels": part(batch["levels"], fusion.COARSE),
        }

    def forward(self, batch: Batch) -> tuple[Tensor, Figures]:
        planes, truth, may_move = batch["planes"], batch["truth"], batch["facts"] < 0.5
        start, picture, seen = planes[:, :3], planes[:, 3:6], (planes[:, -1:] != 0).float()
        fused, predicted = self.network(planes, batch["levels"])
        is_grey = picture.diff(dim=1).abs().amax((1, 2, 3), True) == 0
        fused = torch.where(is_grey, fused.mean(1, True), fused)
        before = cell_errors(picture, truth, seen, 2e-5)
        begun, after = (
            cell_errors(each, aligned(truth, each, may_move), seen, 2e-5) for each in (start, fused)
        )
        gains = level(before) - level(after)
        predicting, miss = prediction_loss(predicted, torch.cat([before, after], 1))
        return picture_loss(after) + _PREDICTION_WEIGHT * predicting, {
            "dB": gains.mean(),
            "dB over its start": (level(begun) - level(after)).mean(),
            "share harmed": (gains < -0.3).float().mean(),
            "dB mispredicted": miss,
        }
