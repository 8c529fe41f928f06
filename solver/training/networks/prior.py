"""The prior's denoiser: a U-Net without biases, which treats faint and strong detail alike."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from solver.learned.prior import CUES
from solver.training.networks.layers import Block, shuffled_up

_WIDTHS = (48, 32), (64, 64), (96, 96)  # at each size: between the blocks, and inside them
# Corrections and noise levels are this much fainter than a picture's detail.
_INPUT_GAIN, _OUTPUT_GAIN = 6.0, 0.1


def _convolution(inputs: int, outputs: int, side: int = 3, stride: int = 1) -> nn.Conv2d:
    return nn.Conv2d(inputs, outputs, side, stride, (side - stride) // 2, bias=False)


class Denoiser(nn.Module):
    """It works at ½, ¼ and ⅛ of the picture's size, so the sides must be multiples of 8."""

    def __init__(self, iterations: int) -> None:
        super().__init__()
        fine, middle, coarse = (width for width, _ in _WIDTHS)
        self.picture_head = nn.Conv2d(3, fine, 6, 2, bias=False)
        self.correction_head = _convolution(4, fine, 4, 2)
        self.level_head = _convolution(2 * iterations + CUES, fine, 1)
        self.fine_in, self.fine_out = (Block(*_WIDTHS[0], bias=False) for _ in range(2))
        self.middle_in, self.middle_out = (Block(*_WIDTHS[1], bias=False) for _ in range(2))
        self.coarse = nn.Sequential(*(Block(*_WIDTHS[2], bias=False) for _ in range(2)))
        self.to_middle = _convolution(fine, middle, 2, 2)
        self.to_coarse = _convolution(middle, coarse, 2, 2)
        self.from_coarse = _convolution(coarse, 4 * middle, 1)
        self.from_middle = _convolution(middle, 4 * fine, 1)
        self.tail = _convolution(fine, 12)
        nn.init.zeros_(self.tail.weight)

    def forward(self, picture: Tensor, corrections: Tensor, levels: Tensor) -> Tensor:
        """What to add to the picture, beyond its correction.

        `corrections` are the three channels', and a bolder one for their mean. `levels`, at half
        size, has two planes for each iteration: the correction's noise and the sensor's. Only the
        present iteration's are not zero. Its last planes are the cues that `learned.prior` lists.
        """
        # Filters that sum to zero ignore the brightness. 16 bits could not hold the picture.
        with torch.autocast(picture.device.type, enabled=False):
            filters = self.picture_head.weight
            filters = _INPUT_GAIN * (filters - filters.mean(dim=(2, 3), keepdim=True))
            detail = functional.conv2d(
                functional.pad(picture, [2] * 4, "replicate"), filters, None, 2
            )
        fine = self.correction_head(2 * _INPUT_GAIN * corrections)
        fine = self.fine_in(
            fine + self.level_head(2 * _INPUT_GAIN * levels) + detail.to(fine.dtype)
        )
        middle = self.middle_in(self.to_middle(fine))
        coarse = self.coarse(self.to_coarse(middle))
        middle = self.middle_out(middle + shuffled_up(self.from_coarse, coarse))
        fine = self.fine_out(fine + shuffled_up(self.from_middle, middle))
        return _OUTPUT_GAIN * functional.pixel_shuffle(self.tail(fine), 2).float()
