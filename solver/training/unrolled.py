"""`solver.learned.passes` in PyTorch, so that the loss reaches through all of them."""

from collections.abc import Iterator

import torch
from torch import Tensor, fft, nn
from torch.nn import functional

from solver.camera.tone import SHADOW_FLOOR
from solver.learned.denoiser import PASSES, USUAL_NOISE
from solver.learned.passes import BORROWED_SLOPE, BRIGHTEST_SHOWN
from solver.training.network import WIDE, Denoiser, Widths, in_bfloat16


class Unrolled(nn.Module):
    """The denoiser, and each pass's couplings for luminance, chroma and the bolder correction.

    A coupling is its value at the usual noise, times a power of the noise over that.
    """

    def __init__(self, passes: int = PASSES, widths: Widths = WIDE) -> None:
        super().__init__()
        self.passes, self.denoiser = passes, Denoiser(passes, widths)
        couplings = torch.logspace(-1.7, -1.1, passes)[:, None] * torch.tensor([1, 3, 0.15])
        self.log_couplings = nn.Parameter(couplings.log())
        self.powers = nn.Parameter(torch.full((passes, 3), 1.4))

    def forward(self, batch: dict[str, Tensor], passes: int = 0) -> Iterator[Tensor]:
        """The picture after each pass, or after each of the first `passes`."""
        picture, share, noise, gamma = (batch[key] for key in ("start", "share", "noise", "gamma"))
        size, transfer = picture.shape[2:], fft.rfft2(batch["kernel"])
        passed = transfer.abs() ** 2
        for index in range(passes or self.passes):
            light = torch.where(gamma == 1, picture, picture.clamp(min=1e-9) ** gamma)
            gap = batch["light"] - fft.irfft2(transfer * fft.rfft2(light), size)
            gap = torch.where(share < 0, gap.clamp(min=0), gap) * share.abs()
            pull = transfer.conj() * fft.rfft2(gap)
            mean = pull.mean(dim=1, keepdim=True)

            powers = self.powers[index, :, None, None] * (noise / USUAL_NOISE).log()
            couplings = (self.log_couplings[index, :, None, None] + powers).exp()
            luma, chroma, bold = (1 / (passed + couplings)).split(1, dim=1)
            spectra = torch.cat([mean * luma + (pull - mean) * chroma, mean * bold], dim=1)

            slope = gamma * (light.detach().clamp(min=0) + SHADOW_FLOOR) ** (1 - 1 / gamma)
            slope = ((1 - BORROWED_SLOPE) * slope**2 + BORROWED_SLOPE * batch["spread"] ** 2).sqrt()
            slopes = torch.cat([slope, slope.mean(dim=1, keepdim=True)], dim=1)
            corrections = fft.irfft2(spectra, size) / slopes

            gain = (passed * luma.detach() ** 2).mean(dim=(2, 3), keepdim=True).sqrt()
            level = (gain * batch["spread"] / slope).mean(dim=1, keepdim=True)
            levels = noise * torch.cat([level, torch.ones_like(level)], dim=1)[..., ::2, ::2]
            levels = functional.pad(levels, [0, 0, 0, 0, 2 * index, 2 * (self.passes - 1 - index)])

            shown = picture.clamp(max=BRIGHTEST_SHOWN)
            inputs = (
                each.contiguous(memory_format=torch.channels_last)
                for each in (shown, corrections, levels)
            )
            with in_bfloat16():
                change = self.denoiser(*inputs)
            picture = picture + corrections[:, :3] + change
            picture = torch.where(batch["is_grey"], picture.mean(dim=1, keepdim=True), picture)
            yield picture
