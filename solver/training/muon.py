"""Muon (Jordan et al., 2024), written so that a CUDA graph can hold it and any processor run it."""

import math
from collections.abc import Iterable

import torch
from torch import Tensor

from solver.training.networks.layers import has_bfloat16

_MOMENTUM, _DECAY = 0.95, 0.03
_QUINTIC, _STEPS = (3.4445, -4.775, 2.0315), 5


class Muon(torch.optim.Optimizer):
    """Momentum for convolutions' weights, with every singular value of a step brought near 1."""

    def __init__(self, weights: Iterable[Tensor], rate: Tensor) -> None:
        by_shape: dict[tuple[int, ...], list[Tensor]] = {}
        for weight in weights:
            by_shape.setdefault(weight.shape, []).append(weight)
        super().__init__([{"params": each} for each in by_shape.values()], {})
        self._rate = rate

    @torch.no_grad()
    def step(self) -> None:
        for group in self.param_groups:
            weights = group["params"]
            gradients = torch.stack([weight.grad for weight in weights]).flatten(2)
            mean = self.state[weights[0]].setdefault("mean", torch.zeros_like(gradients))
            mean.lerp_(gradients, 1 - _MOMENTUM)
            size = 0.2 * math.sqrt(max(gradients.shape[1:]))  # that of an AdamW step
            steps = size * _orthogonalised(gradients.lerp(mean, _MOMENTUM))
            steps = self._rate * (
                steps.reshape(-1, *weights[0].shape) + _DECAY * torch.stack(weights)
            )
            for weight, step in zip(weights, steps, strict=True):
                weight -= step


def _orthogonalised(matrices: Tensor) -> Tensor:
    """By the Newton-Schulz iteration."""
    if matrices.shape[1] > matrices.shape[2]:
        return _orthogonalised(matrices.mT).mT
    (a, b, c), matrices = _QUINTIC, matrices / (matrices.norm(dim=(1, 2), keepdim=True) + 1e-12)
    if has_bfloat16(matrices):
        matrices = matrices.bfloat16()
    for _ in range(_STEPS):
        gram = matrices @ matrices.mT
        polynomial = torch.baddbmm(gram, gram, gram, beta=b, alpha=c)
        matrices = torch.baddbmm(matrices, polynomial, matrices, beta=a)
    return matrices.float()
