"""The layers and small operations that the networks share."""

import torch
from torch import Tensor, nn
from torch.nn import functional

FAINT = 0.008
"""The contrast under which detail is mostly noise."""

_PROCESSOR_HAS_BFLOAT16 = torch.ops.mkldnn._is_mkldnn_bf16_supported()


class Block(nn.Module):
    """A residual block. One that `wraps` round, as the crops do, cannot learn the crops' size."""

    def __init__(self, width: int, inner: int, *, bias: bool = True, wraps: bool = False) -> None:
        super().__init__()
        mode = "circular" if wraps else "zeros"
        self.first = nn.Conv2d(width, inner, 3, 1, 1, bias=bias, padding_mode=mode)
        self.second = nn.Conv2d(inner, width, 3, 1, 1, bias=False, padding_mode=mode)
        nn.init.zeros_(self.second.weight)

    def forward(self, features: Tensor) -> Tensor:
        return features + self.second(functional.relu(self.first(features)))


def residual_blocks(width: int, count: int, *, wraps: bool = False) -> nn.Sequential:
    return nn.Sequential(*(Block(width, width, wraps=wraps) for _ in range(count)))


def shuffled_up(layer: nn.Module, features: Tensor) -> Tensor:
    """A 1×1 layer and a pixel shuffle, which ONNX Runtime does sooner in one step."""
    if not torch.onnx.is_in_onnx_export():
        return functional.pixel_shuffle(layer(features), 2)
    assert isinstance(layer, nn.Conv2d)
    filters = layer.weight.reshape(-1, 2, 2, layer.in_channels).permute(3, 0, 1, 2)
    return functional.conv_transpose2d(features, filters, stride=2)


def zero_tail(inputs: int, outputs: int, side: int = 1) -> nn.Conv2d:
    """A last layer that starts by answering 0."""
    layer = nn.Conv2d(inputs, outputs, side, 1, side // 2)
    for weight in layer.parameters():
        nn.init.zeros_(weight)
    return layer


def has_bfloat16(like: Tensor) -> bool:
    """Whether the hardware has it. Emulated, it is twenty times slower."""
    return bool(like.is_cuda or _PROCESSOR_HAS_BFLOAT16)


def in_bfloat16(network: nn.Module, like: Tensor) -> torch.autocast:
    """For training only."""
    is_on = network.training and has_bfloat16(like)
    device = "cuda" if like.is_cuda else "cpu"
    return torch.autocast(device, torch.bfloat16, is_on, cache_enabled=False)


def channels_last(planes: Tensor) -> Tensor:
    return planes.contiguous(memory_format=torch.channels_last)


def smoothed(planes: Tensor, side: int) -> Tensor:
    return functional.avg_pool2d(planes, side, 1, side // 2, count_include_pad=False)


def enlarged(planes: Tensor, zoom: int) -> Tensor:
    return functional.interpolate(planes, scale_factor=zoom, mode="bilinear")


def local_mean(planes: Tensor) -> Tensor:
    """Over about 12 pixels, at full size."""
    return enlarged(smoothed(functional.avg_pool2d(planes, 4), 3), 4)


def detail_and_contrast(picture: Tensor) -> tuple[Tensor, Tensor]:
    """The picture less its local mean, and its local contrast at a quarter of the size."""
    detail = picture - local_mean(picture)
    grey = detail.mean(dim=1, keepdim=True)
    return detail, (smoothed(functional.avg_pool2d(grey**2, 4), 5) + FAINT**2).sqrt()


def log_energy(energy: Tensor) -> Tensor:
    return (energy + 1e-4).log() / 3 + 1
