"""The fusion network: a U-Net from half size down to a sixteenth, so sides are multiples of 16.

Its inputs are divided by the local contrast, so that faint and strong detail are treated alike.
"""

from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn import functional

from solver.learned.estimate import BRIGHTEST_SHOWN
from solver.training.networks.layers import (
    Block,
    channels_last,
    enlarged,
    in_bfloat16,
    local_mean,
    log_energy,
    residual_blocks,
    smoothed,
    zero_tail,
)

PLANES, LEVELS = 18, 5
_WIDTHS = 48, 64, 96, 160


class FusionNetwork(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        fine, middle, coarse, coarsest = _WIDTHS
        self.head = nn.Conv2d(PLANES + 8, fine, 4, 2, 1)
        self.cue_head = nn.Conv2d(10 + 2 * (LEVELS - 2), middle, 1)
        self.encoders = nn.ModuleList(
            [
                Block(fine, 32),
                Block(middle, middle),
                Block(coarse, coarse),
                residual_blocks(coarsest, 2),
            ]
        )
        self.decoders = nn.ModuleList(
            [Block(fine, 32), residual_blocks(middle, 2), residual_blocks(coarse, 2)]
        )
        pairs = list(pairwise(_WIDTHS))
        self.down = nn.ModuleList(nn.Conv2d(a, b, 2, 2, bias=False) for a, b in pairs)
        self.up = nn.ModuleList(nn.ConvTranspose2d(b, a, 2, 2, bias=False) for a, b in pairs)
        self.tail = zero_tail(fine, 12 + 9, 3)
        self.error_tail = nn.Sequential(
            nn.Conv2d(middle + 5, 48, 3, 1, 1), nn.ReLU(), zero_tail(48, 2)
        )

    def forward(self, planes: Tensor, levels: Tensor) -> tuple[Tensor, Tensor]:
        """The final picture, and for each 8×8 cell the log squared errors before and after.

        `solver.learned.fusion` makes the inputs.
        """
        estimate, picture, steps, wieners, residual, weight = planes.split([3, 3, 4, 6, 1, 1], 1)
        shown = estimate.clamp(-0.3, BRIGHTEST_SHOWN)
        detail = shown - local_mean(picture)
        noise, step_noise, facts = levels.split([1, 1, LEVELS - 2], 1)
        energy = functional.avg_pool2d(detail.detach().square().mean(1, keepdim=True), 4)
        contrast = (smoothed(energy, 5) + noise**2 + 1e-5).sqrt()
        scale = enlarged(contrast, 4)

        steps = steps.clamp(-1, 1)
        others = torch.cat([picture, wieners.clamp(-0.3, BRIGHTEST_SHOWN)], 1) - shown.repeat(
            1, 3, 1, 1
        )
        relative = torch.cat([detail, 2 * others, 4 * steps, 8 * residual], 1) / (5 * scale)
        brightness = 2 * torch.cat([picture, shown], 1) - 1
        ratios = torch.cat([step_noise / contrast, noise / contrast, 4 * noise, contrast], 1)
        noises = enlarged(ratios[:, :2].clamp(max=8), 4)
        inputs = torch.cat([4 * relative.tanh(), noises, weight, brightness], 1)
        energies = functional.avg_pool2d(relative.detach()[:, 1::3].square(), 4)
        cues = [log_energy(25 * energies), log_energy(ratios**2), facts, facts**2]
        with in_bfloat16(self, planes):
            fine = self.encoders[0](self.head(channels_last(inputs)))
            middle = self.down[0](fine) + self.cue_head(channels_last(torch.cat(cues, 1)))
            middle = self.encoders[1](middle)
            coarse = self.encoders[2](self.down[1](middle))
            coarsest = self.encoders[3](self.down[2](coarse))
            coarse = self.decoders[2](coarse + self.up[2](coarsest))
            middle = self.decoders[1](middle + self.up[1](coarse))
            fine = self.decoders[0](fine + self.up[0](middle))
            tail = self.tail(fine)

        rest, gates = tail.float().contiguous().split([12, 9], 1)
        # Each candidate in colour has one weight for its luminance, and one for all its channels.
        gates = enlarged(0.2 * gates, 2)
        mild, bold = steps.split([3, 1], 1)
        result = shown + 0.5 * mild + gates[:, 8:] * bold
        for index, change in enumerate([mild, *others.split(3, 1)]):
            luminance, both = gates[:, 2 * index : 2 * index + 2].split(1, 1)
            result = result + both * change + luminance * change.mean(1, keepdim=True)
        result = result + 0.2 * scale * functional.pixel_shuffle(rest, 2)
        moved = [
            _cell_energy(result.detach().clamp(0, 1) - x.clamp(0, 1)) for x in (picture, shown)
        ]
        known = torch.cat([*moved, functional.avg_pool2d(ratios[:, [0, 2, 3]] ** 2, 2)], 1)
        known = (known + 2e-5).log()
        features = functional.avg_pool2d(middle.float(), 2)
        errors = known[:, :1] + self.error_tail(torch.cat([features / 4, known / 3 + 2], 1))
        # What stays saturated keeps the light that IADMM gathered above white.
        above = (estimate - shown).clamp(min=0) * (5 * result.detach() - 4.5).clamp(0, 1)
        return result + above, errors


def _cell_energy(planes: Tensor) -> Tensor:
    return functional.avg_pool2d(planes.square().mean(1, keepdim=True), 8)
