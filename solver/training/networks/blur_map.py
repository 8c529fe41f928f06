"""The blur map's U-Net, which reads each place's blur, and mixes Wiener filters to undo it."""

from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn import functional

from solver.learned.map_classes import CLASS_RADII, DIRECTIONS
from solver.learned.wiener_bank import RADII
from solver.training.networks.layers import (
    Block,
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

_WIDTHS = (32, 48, 72, 96)
_FILTERS, _RINGING = 32, 3.0


class MapNetwork(nn.Module):
    """It halves the picture four times, so the sides must be multiples of 16."""

    def __init__(self) -> None:
        super().__init__()
        fine, middle, coarse, coarsest = _WIDTHS
        self.fine_head = nn.Conv2d(4 + len(RADII), fine, 4, 2, 1)
        self.spectrum_head = nn.Conv2d(1, _FILTERS, 16, 4, 6, bias=False)
        self.energy_head = nn.Conv2d(_FILTERS + len(RADII) + 1, middle, 1)
        self.fine_in, self.fine_out = Block(fine, 24), Block(fine, fine)
        self.middle_in, self.middle_out = residual_blocks(middle, 1), residual_blocks(middle, 2)
        self.coarse_in, self.coarse_out = (residual_blocks(coarse, n, wraps=True) for n in (1, 2))
        self.coarsest = residual_blocks(coarsest, 2, wraps=True)
        pairs = list(pairwise(_WIDTHS))
        self.down = nn.ModuleList(nn.Conv2d(a, b, 2, 2, bias=False) for a, b in pairs)
        self.up = nn.ModuleList(nn.Conv2d(b, 4 * a, 1, bias=False) for a, b in pairs)
        self.class_tail = nn.Conv2d(middle, len(CLASS_RADII) + 1 + DIRECTIONS, 1)
        self.share_tail, self.rest_tail = zero_tail(fine, len(RADII), 3), zero_tail(fine, 12, 3)

    def forward(self, picture: Tensor, bank: Tensor) -> tuple[Tensor, Tensor]:
        """What to add to the picture, and each cell's logits.

        The logits are for the radii, and then the directions.
        """
        grey, changes = picture.mean(dim=1, keepdim=True), bank.mean(dim=2)
        detail, contrast = detail_and_contrast(picture)
        scale = enlarged(contrast, 4)
        changes = changes / scale
        energy = functional.avg_pool2d(changes**2, 4)
        energies = [log_energy(energy), contrast.log() / 2 + 1.5]
        # Too wide a disc rings with many times the contrast, and would drown the others.
        damping = enlarged((1 + smoothed(energy, 3) / _RINGING).rsqrt(), 4)
        # 16 bits would bury the faint high frequencies, whose absence is the blur.
        spectrum = self.spectrum_head(_sharpened(grey) / scale)
        energies.append(log_energy(smoothed(spectrum**2, 3)))
        inputs = torch.cat([detail / scale, damping * changes, 2 * grey - 1], dim=1)

        with in_bfloat16(self, picture):
            fine = self.fine_in(self.fine_head(channels_last(inputs)))
            middle = self.down[0](fine) + self.energy_head(torch.cat(energies, dim=1))
            middle = self.middle_in(middle)
            coarse = self.coarse_in(self.down[1](middle))
            coarsest = self.coarsest(self.down[2](coarse))
            coarse = self.coarse_out(coarse + shuffled_up(self.up[2], coarsest))
            middle = self.middle_out(middle + shuffled_up(self.up[1], coarse))
            fine = self.fine_out(fine + shuffled_up(self.up[0], middle))
            logits, shares, rest = (
                self.class_tail(middle),
                self.share_tail(fine),
                self.rest_tail(fine),
            )
        shares = damping * enlarged(0.15 * shares.float(), 2).contiguous()
        rest = 0.15 * scale * functional.pixel_shuffle(rest.float(), 2)
        return (shares[:, :, None] * bank).sum(dim=1) + rest, logits.float()


def _sharpened(grey: Tensor) -> Tensor:
    """With a scene's spectrum made about flat."""
    return 8 * (grey - smoothed(grey, 3))
