"""The denoiser: a small U-Net without biases, so that it treats faint and strong detail alike."""

import torch
from torch import Tensor, nn
from torch.nn import functional

Widths = tuple[tuple[int, int], ...]
"""At each size, the channels between the blocks and inside them."""

WIDE: Widths = ((48, 32), (64, 64), (96, 96))
THIN: Widths = ((32, 32), (48, 32), (64, 48))
# Corrections and noise levels are this much fainter than a picture's detail.
_INPUT_GAIN, _OUTPUT_GAIN = 6.0, 0.1


def _convolution(inputs: int, outputs: int, side: int = 3, stride: int = 1) -> nn.Conv2d:
    return nn.Conv2d(inputs, outputs, side, stride, (side - stride) // 2, bias=False)


def shuffled_up(layer: nn.Module, features: Tensor) -> Tensor:
    """A 1×1 layer and a pixel shuffle, which ONNX Runtime does sooner in one step."""
    if not torch.onnx.is_in_onnx_export():
        return functional.pixel_shuffle(layer(features), 2)
    assert isinstance(layer, nn.Conv2d)
    filters = layer.weight.reshape(-1, 2, 2, layer.in_channels).permute(3, 0, 1, 2)
    return functional.conv_transpose2d(features, filters, stride=2)


class _Block(nn.Module):
    def __init__(self, width: int, inner: int) -> None:
        super().__init__()
        self.first, self.second = _convolution(width, inner), _convolution(inner, width)
        nn.init.zeros_(self.second.weight)

    def forward(self, features: Tensor) -> Tensor:
        return features + self.second(functional.relu(self.first(features)))


class Denoiser(nn.Module):
    """It works at ½, ¼ and ⅛ of the picture's size, so the sides must be multiples of 8."""

    def __init__(self, passes: int, widths: Widths) -> None:
        super().__init__()
        fine, middle, coarse = (width for width, _ in widths)
        self.picture_head = nn.Conv2d(3, fine, 6, 2, bias=False)
        self.correction_head = _convolution(4, fine, 4, 2)
        self.level_head = _convolution(2 * passes, fine, 1)
        self.fine_in, self.fine_out = _Block(*widths[0]), _Block(*widths[0])
        self.middle_in, self.middle_out = _Block(*widths[1]), _Block(*widths[1])
        self.coarse = nn.Sequential(_Block(*widths[2]), _Block(*widths[2]))
        self.to_middle = _convolution(fine, middle, 2, 2)
        self.to_coarse = _convolution(middle, coarse, 2, 2)
        self.from_coarse = _convolution(coarse, 4 * middle, 1)
        self.from_middle = _convolution(middle, 4 * fine, 1)
        self.tail = _convolution(fine, 12)
        nn.init.zeros_(self.tail.weight)

    def forward(self, picture: Tensor, corrections: Tensor, levels: Tensor) -> Tensor:
        """What to add to the picture, beyond its correction.

        `corrections` are the three channels', and a bolder one for their mean. `levels`, at half
        size, has two planes for each pass: the correction's noise and the sensor's. Only the
        present pass's are not zero.
        """
        # Filters that sum to zero ignore the brightness. 16 bits could not hold the picture.
        with torch.autocast("cpu", enabled=False):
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


def in_bfloat16() -> torch.autocast:
    """Where the processor has it. Elsewhere it is twenty times slower than single precision."""
    return torch.autocast("cpu", torch.bfloat16, torch.ops.mkldnn._is_mkldnn_bf16_supported())
