"""The refiner: a U-Net that corrects the defocus network, from what that leaves unexplained."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from solver.learned.leftovers import OFFSETS
from solver.training.networks.blur_map import FEATURES
from solver.training.networks.layers import (
    channels_last,
    detail_and_contrast,
    enlarged,
    in_bfloat16,
    log_energy,
    residual_blocks,
    shuffled_up,
    smoothed,
    zero_tail,
)

STEPS = len(OFFSETS) + 3
_WIDTHS = (32, 56, 80)
_RINGING = 1.0


class RefinerNetwork(nn.Module):
    """It halves the picture three times, so the sides must be multiples of 8."""

    def __init__(self) -> None:
        super().__init__()
        fine, middle, coarse = _WIDTHS
        self.fine_head = nn.Conv2d(7 + STEPS, fine, 4, 2, 1)
        self.feature_head = nn.Conv2d(FEATURES, fine, 1, bias=False)
        self.energy_head = nn.Conv2d(STEPS + 3, middle, 1)
        self.fine_in, self.fine_out = residual_blocks(fine, 1), residual_blocks(fine, 1)
        self.middle_in, self.middle_out = residual_blocks(middle, 1), residual_blocks(middle, 2)
        self.coarse = residual_blocks(coarse, 2, wraps=True)
        pairs = (fine, middle), (middle, coarse)
        self.down = nn.ModuleList(nn.Conv2d(a, b, 2, 2, bias=False) for a, b in pairs)
        self.up = nn.ModuleList(nn.Conv2d(b, 4 * a, 1, bias=False) for a, b in pairs)
        self.tail = zero_tail(fine, 12 + len(OFFSETS) + 2, 3)

    def forward(
        self, picture: Tensor, change: Tensor, steps: Tensor, reading: Tensor, features: Tensor
    ) -> Tensor:
        """A better change."""
        detail, contrast = detail_and_contrast(picture + change)
        scale = enlarged(contrast, 4)
        energy = functional.avg_pool2d((steps / scale) ** 2, 4)
        steps = steps * enlarged((1 + smoothed(energy, 3) / _RINGING).rsqrt(), 4)
        brightness = 2 * picture.mean(dim=1, keepdim=True) - 1
        inputs = torch.cat([detail, 2 * change, 2 * steps], dim=1) / scale
        inputs = torch.cat([inputs, brightness], dim=1)
        energies = torch.cat([log_energy(energy), contrast.log() / 2 + 1.5, reading - 0.5], dim=1)
        features = features / (features.square().mean(dim=1, keepdim=True) + 1).sqrt()

        with in_bfloat16(self, picture):
            fine = self.fine_head(channels_last(inputs))
            fine = self.fine_in(fine + self.feature_head(features))
            middle = self.middle_in(self.down[0](fine) + self.energy_head(energies))
            coarse = self.coarse(self.down[1](middle))
            middle = self.middle_out(middle + shuffled_up(self.up[1], coarse))
            answers = self.tail(self.fine_out(fine + shuffled_up(self.up[0], middle)))
        rest, shares = (0.1 * answers.float()).split([12, len(OFFSETS) + 2], dim=1)
        shares = enlarged(shares, 2).contiguous()
        grey = (shares[:, :-2] * steps[:, :-3]).sum(dim=1, keepdim=True)
        colours = shares[:, -2:-1] * steps[:, -3:] + (1 + shares[:, -1:]) * change
        return colours + grey + scale * functional.pixel_shuffle(rest, 2)
