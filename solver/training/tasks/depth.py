"""The tasks for blur that varies with depth: the blur map's network, and its refiner."""

import torch
from torch import Tensor, fft
from torch.nn import functional

from solver.learned import map_network
from solver.learned.map_classes import CLASS_RADII
from solver.learned.wiener_bank import BALANCE, RADII, disc_filters
from solver.training import examples
from solver.training.losses import cell_errors, level, picture_loss
from solver.training.networks.blur_map import FEATURES, MapNetwork
from solver.training.networks.refiner import STEPS, RefinerNetwork
from solver.training.simulator.sampling import Rng
from solver.training.tasks.base import Batch, Figures, Task

# A photograph's error lies in its busy parts, so quiet crops count for less.
_ERROR_FLOOR = 8e-5


class BlurMapTask(Task):
    """Each cell's class, and the change that undoes the blur."""

    example, weights = staticmethod(examples.depth_example), map_network.WEIGHTS
    inputs = {"picture": (3, 64, 64), "bank": (len(RADII), 3, 64, 64)}
    outputs = "change", "logits", "features"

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
        change, logits, _ = self.answers(batch["picture"])
        radius, direction = (
            functional.cross_entropy(logits[:, part], batch["classes"][:, part])
            for part in (slice(len(CLASS_RADII)), slice(len(CLASS_RADII), None))
        )
        loss, figures = _loss_of(change, batch)
        return loss + radius + 0.8 * direction, figures | {"radius": radius, "direction": direction}


class RefinerTask(Task):
    example, weights = staticmethod(examples.refiner_example), map_network.REFINER_WEIGHTS
    inputs = {
        "picture": (3, 64, 64),
        "change": (3, 64, 64),
        "steps": (STEPS, 64, 64),
        "reading": (2, 16, 16),
        "features": (FEATURES, 32, 32),
    }
    outputs = ("refined",)

    def __init__(self) -> None:
        super().__init__()
        self.network = RefinerNetwork()

    def varied(self, batch: Batch, rng: Rng) -> Batch:
        """The first network's features hold only for the picture as it saw it."""
        return batch

    def forward(self, batch: Batch) -> tuple[Tensor, Figures]:
        return _loss_of(self.network(*(batch[name] for name in self.inputs)), batch)


def _loss_of(change: Tensor, batch: Batch) -> tuple[Tensor, Figures]:
    picture, truth = batch["picture"], batch["truth"]
    before, after = (cell_errors(x, truth, 1, _ERROR_FLOOR) for x in (picture, picture + change))
    return picture_loss(after), {"dB": (level(before) - level(after)).mean()}
