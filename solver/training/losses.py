"""Errors in decibels, and the loss for predicting them."""

import math

import torch
from torch import Tensor, fft
from torch.nn import functional

CELL = 8
_BORDER = 1  # cells


def cell_errors(image: Tensor, truth: Tensor, seen: Tensor | float, floor: float) -> Tensor:
    """The mean squared error of each cell, where it would show.

    The `floor` keeps blank places, whose error can fall without end, from ruling a loss.
    """
    gap = image - truth
    is_hidden = ((truth > 0.995) & (gap > 0)) | ((truth <= 0) & (gap < 0))
    squares = (torch.where(is_hidden, 0, gap.clamp(-1, 1)).square() * seen).mean(1, keepdim=True)
    return functional.avg_pool2d(squares, CELL) + floor


def level(errors: Tensor) -> Tensor:
    """The error of each crop and plane, in dB."""
    return 10 * errors[..., _BORDER:-_BORDER, _BORDER:-_BORDER].mean(dim=(2, 3)).log10()


def picture_loss(errors: Tensor) -> Tensor:
    """The crop's level, which PSNR measures, and its parts', in which faint texture counts."""
    parts = functional.avg_pool2d(errors[..., _BORDER:-_BORDER, _BORDER:-_BORDER], 4, 2)
    return 0.7 * level(errors).mean() + 3 * parts.log10().mean()


def prediction_loss(logarithms: Tensor, errors: Tensor) -> tuple[Tensor, Tensor]:
    """For the predicted errors of a picture and then of its results, and the mean miss in dB.

    Each cell's prediction is trained to be the mean, and each crop's gain the median.
    """
    errors = errors.detach()
    surprise = (errors.log() - logarithms).clamp(max=4)
    misses = level(logarithms.clamp(max=1).exp()) - level(errors)
    misses = misses[:, :1] - misses[:, 1:]
    missed = functional.smooth_l1_loss(misses, torch.zeros_like(misses), beta=0.5)
    return 2 * (surprise.exp() - surprise).mean() + missed, misses[:, -1].abs().mean()


@torch.no_grad()
def aligned(truth: Tensor, image: Tensor, may_move: Tensor) -> Tensor:
    """The truth shifted onto the image, since an estimated kernel's centre is arbitrary."""
    side, spectra = truth.shape[-1], fft.rfft2(truth)
    down = 2 * math.pi * fft.fftfreq(side, dtype=truth.dtype, device=truth.device)[:, None]
    across = down[: side // 2 + 1, 0].abs()
    cross = fft.rfft2(image.clamp(0, 1).mean(1)) * spectra.mean(1).conj()
    lags = (down * side / (2 * math.pi)).round()
    is_near = lags**2 + lags.T**2 < 100
    peak = fft.irfft2(cross, (side, side)).where(is_near, -math.inf).flatten(1).argmax(1)
    shifts = [lags[place][:, :, None] for place in (peak // side, peak % side)]
    cross = cross * (1 + (across > 0))  # the other half of the spectrum
    paces = down, across
    for axis in (0, 1, 0, 1):  # Newton's method, on each axis in turn
        pace, other = paces[axis], torch.exp(1j * paces[1 - axis] * shifts[1 - axis])
        moved = cross @ other.mT if axis == 0 else other.mT @ cross
        moved = moved * torch.exp(1j * pace * shifts[axis])
        slope, bend = (x.sum((1, 2), True) for x in (-pace * moved.imag, pace**2 * moved.real))
        shifts[axis] = shifts[axis] + (slope / bend.clamp(min=1e-6)).clamp(-0.5, 0.5)
    ramp = (torch.exp(-1j * down * shifts[0]) * torch.exp(-1j * across * shifts[1]))[:, None]
    return torch.where(may_move, fft.irfft2(spectra * ramp, (side, side)).clamp(0, 1), truth)
