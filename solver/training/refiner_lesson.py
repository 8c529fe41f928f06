"""What the refiner learns from: the shipped hedge's own results on defocused layers."""

from pathlib import Path
from typing import NamedTuple

import torch
from torch import Tensor, nn

from solver.arrays import Array
from solver.learned.leftovers import leftovers
from solver.learned.map_network import WEIGHTS
from solver.learned.wiener_bank import wiener_bank
from solver.training.export import import_map_network
from solver.training.layered import DEFOCUS, LayeredStudio
from solver.training.map_lesson import log_error
from solver.training.refiner_network import RefinerNetwork
from solver.training.simulator import Simulator
from solver.training.trainer import stacked

_SIDE, _POOL, _BATCH = 128, 400, 4
_MOST_NOISE = 0.012


class Hedged(NamedTuple):
    """The refiner's inputs, and the change that is `wanted`."""

    picture: Array
    change: Array
    features: Array
    steps: Array
    reading: Array
    wanted: Array


class RefinerLesson:
    network, rate = RefinerNetwork, 1.2e-3

    def __init__(self, simulator: Simulator, store: Path) -> None:
        self._rng, self._studio = simulator.rng, LayeredStudio(simulator, _SIDE, DEFOCUS)
        self._first = import_map_network(WEIGHTS)
        self._pool = [self._example() for _ in range(_POOL)]

    def loss(self, model: nn.Module, done: float) -> tuple[Tensor, dict[str, float]]:
        chosen = self._rng.choice(_POOL, _BATCH, replace=False)
        batch = stacked([self._pool[index] for index in chosen])
        self._pool[chosen[0]] = self._example()
        wanted = batch.pop("wanted")
        error, before = (log_error(x - wanted) for x in (model(**batch), batch["change"]))
        gains = {"dB by the hedge": log_error(wanted) - before, "dB more": before - error.detach()}
        return error, {name: float(gain) for name, gain in gains.items()}

    def _example(self) -> Hedged:
        made = self._studio.exposure(None, _MOST_NOISE)
        picture, wanted = made.picture_and_change()
        inputs = (torch.from_numpy(each[None]) for each in (picture, wiener_bank(picture)))
        change, logits, features = (each[0].numpy() for each in self._first(*inputs))
        return Hedged(
            picture, change, features, **leftovers(picture, change, logits), wanted=wanted
        )
