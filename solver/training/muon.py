"""Muon (Jordan et al., 2024). PyTorch's needs bfloat16, which many processors only emulate."""

import math
from collections.abc import Iterable

import torch
from torch import Tensor

_MOMENTUM, _DECAY = 0.95, 0.03
_QUINTIC, _STEPS = (3.4445, -4.775, 2.0315), 5


class Muon(torch.optim.Optimizer):
    """Momentum for convolutions' weights, with every singular value of a step brought near 1."""

    def __init__(self, weights: Iterable[Tensor], rate: float) -> None:
        super().__init__(weights, {"lr": rate})

    def step(self) -> None:
        [group] = self.param_groups
        for weight in group["params"]:
            gradient = weight.grad.flatten(1)
            mean = self.state[weight].setdefault("mean", torch.zeros_like(gradient))
            mean.lerp_(gradient, 1 - _MOMENTUM)
            step = _orthogonalised(gradient.lerp(mean, _MOMENTUM)).reshape(weight.shape)
            size = 0.2 * math.sqrt(max(gradient.shape))  # that of an AdamW step
            weight.detach().mul_(1 - group["lr"] * _DECAY).sub_(step, alpha=group["lr"] * size)


def _orthogonalised(matrix: Tensor) -> Tensor:
    """By the Newton-Schulz iteration."""
    if len(matrix) > matrix.shape[1]:
        return _orthogonalised(matrix.T).T
    (a, b, c), matrix = _QUINTIC, matrix / (matrix.norm() + 1e-12)
    for _ in range(_STEPS):
        gram = matrix @ matrix.T
        matrix = a * matrix + (b * gram + c * gram @ gram) @ matrix
    return matrix
