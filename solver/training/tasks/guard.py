"""The guard's task: how far each place of a result is from the truth, and how much to keep."""

import torch
from torch import Tensor

from solver.learned import guard
from solver.training import examples
from solver.training.losses import aligned, cell_errors, level, picture_loss, prediction_loss
from solver.training.networks.guard import GuardNetwork
from solver.training.networks.layers import enlarged
from solver.training.tasks.base import Batch, Figures, Task


class GuardTask(Task):
    example, weights = staticmethod(examples.guard_example), guard.WEIGHTS
    inputs, outputs = {"pair": (2, 64, 64)}, ("answers",)

    def __init__(self) -> None:
        super().__init__()
        self.network = GuardNetwork()

    def forward(self, batch: Batch) -> tuple[Tensor, Figures]:
        rivals, result = batch["results"].shape[1], batch["results"].flatten(0, 1)[:, None]
        picture, truth, seen = (
            batch[x].repeat_interleave(rivals, 0) for x in ("picture", "truth", "seen")
        )
        share, predicted = self.network(torch.cat([picture, result], 1)).split([1, 3], 1)
        mixture = picture + enlarged(share, guard.CELL) * (result - picture)
        before, after, mixed = errors = [
            cell_errors(each, aligned(truth, each, seen[..., :1, :1] >= 0), seen, 2e-5)
            for each in (picture, result, mixture)
        ]
        predicting, miss = prediction_loss(predicted, torch.cat(errors, 1))
        gains, expected = level(before) - level(mixed), level(predicted.clamp(max=1).exp())
        # The finder ranks one picture's results, for which only the differences matter.
        misses = (expected[:, :1] - expected[:, 2:] - gains.detach()).view(-1, rivals)
        misranked = (misses - misses.mean(1, keepdim=True)).abs().mean()
        return picture_loss(mixed) + predicting + 2 * misranked, {
            "dB": gains.mean(),
            "dB saved": (level(after) - level(mixed)).mean(),
            "share harmed": (gains < -0.3).float().mean(),
            "dB mispredicted": miss,
            "dB misranked": misranked,
        }
