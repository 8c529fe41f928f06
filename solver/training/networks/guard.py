"""The guard's U-Net, which sets a result beside its picture, and says where it is the better."""

from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn import functional

from solver.training.networks.layers import (
    FAINT,
    channels_last,
    enlarged,
    in_bfloat16,
    local_mean,
    residual_blocks,
    smoothed,
)

_WIDTHS = (32, 48, 64)
_FINE = 16


class GuardNetwork(nn.Module):
    """It works down to a sixteenth of the size, so the sides must be multiples of 16."""

    def __init__(self) -> None:
        super().__init__()
        middle, coarse, coarsest = _WIDTHS
        self.fine_head = nn.Conv2d(3, _FINE, 4, 2, 1)
        self.to_middle = nn.Conv2d(_FINE, middle, 2, 2, bias=False)
        self.energy_head = nn.Conv2d(_FINE + 6, middle, 1)
        self.middle, self.coarse = residual_blocks(middle, 1), residual_blocks(coarse, 1)
        self.coarsest = residual_blocks(coarsest, 3)
        self.down = nn.ModuleList(nn.Conv2d(a, b, 2, 2, bias=False) for a, b in pairwise(_WIDTHS))
        self.up = nn.Conv2d(coarsest, coarse, 1, bias=False)
        self.out = residual_blocks(coarse, 1)
        self.tail = nn.Conv2d(coarse, 4, 1)
        nn.init.zeros_(self.tail.weight)

    def forward(self, pair: Tensor) -> Tensor:
        """From the luminance of a picture and its result, four planes of a value for each cell.

        They are the share of the result to keep, and the logarithms of the mean squared errors to
        expect: of the picture, of the result, and of their mixture.
        """
        means = functional.avg_pool2d(pair, 4)
        details = pair - local_mean(pair)
        details = torch.cat([details, pair[:, 1:] - pair[:, :1]], dim=1)
        energies = functional.avg_pool2d(details**2, 4)
        power = smoothed(energies.mean(dim=1, keepdim=True), 5) + FAINT**2
        fine = self.fine_head(channels_last(details * enlarged(power.rsqrt(), 4)))
        logarithms = [
            (each + 1e-3).log() / 3 + 0.5
            for each in (functional.avg_pool2d(fine**2, 2), energies / power)
        ]
        cues = torch.cat([*logarithms, power.log() / 4 + 1.5, 2 * means - 1], 1)
        with in_bfloat16(self, pair):
            middle = self.energy_head(channels_last(cues))
            middle = self.middle(middle + self.to_middle(functional.relu(fine)))
            coarse = self.coarse(self.down[0](middle))
            coarse = self.out(coarse + enlarged(self.up(self.coarsest(self.down[1](coarse))), 2))
        share, errors = self.tail(coarse.float()).split([1, 3], dim=1)
        return torch.cat([share.sigmoid(), errors + functional.avg_pool2d(power, 2).log()], dim=1)
