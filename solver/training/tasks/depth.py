"""The task of the blur map's network, for blur that varies with depth."""

import torch
from torch import Tensor, fft
from torch.nn import functional

from solver.learned import map_network
from solver.learned.map_classes import CLASS_RADII
from solver.learned.wiener_bank import BALANCE, RADII, disc_filters
from solver.training import examples
from solver.training.losses import cell_errors, level, picture_loss
from solver.training.networks.blur_map import MapNetwork
from solver.training.tasks.base import Batch, Figures, Task

# A photograph's error lies in its busy parts, so quiet crops count for less.
_ERROR_FLOOR = 8e-5


class BlurMapTask(Task):
    """Each cell's class, and the change that undoes the blur."""

    example, weights = staticmethod(examples.depth_example), map_network.WEIGHTS
    inputs = {"picture": (3, 64, 64), "bank": (len(RADII), 3, 64, 64)}
    outputs = "change", "logits"

    def __init__(self) -> None:
        super().__init__()
        self.network = MapNetwork()
        self._filters: dict[tuple[int, ...], Tensor] = {}

    def answers(self, picture: Tensor) -> tuple[Tensor, ...]:
        if (size := tuple(picture.shape[2:])) not in self._filters:
            filters = disc_filters(size, RADII, BALANCE)[1] - 1
            self._filters[size] = torch.tensor(filters, device=picture.device)
        bank = fft.irfft2(fft.rfft2(picture)[:, None] * self._filters[size], size)
        return self.network(picture, bank)

    def forward(self, batch: Batch) -> tuple[Tensor, Figures]:
        change, logits = self.answers(batch["picture"])
        radius, direction = (
            functional.cross_entropy(logits[:, part], batch["classes"][:, part])
            for part in (slice(len(CLASS_RADII)), slice(len(CLASS_RADII), None))
        )
        picture, truth = batch["picture"], batch["truth"]
        before, after = (
            cell_errors(x, truth, 1, _ERROR_FLOOR) for x in (picture, picture + change)
        )
        gain = (level(before) - level(after)).mean()
        loss = picture_loss(after) + radius + 0.8 * direction
        return loss, {"dB": gain, "radius": radius, "direction": direction}
