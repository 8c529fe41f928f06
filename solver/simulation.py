"""Blurring a sharp image on purpose."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from solver.arrays import Array, as_image, from_planes, to_planes
from solver.blur.operator import BlurLike, as_operator
from solver.errors import InputError, require_choice, require_integer, require_number
from solver.presets import PAPER_BLUR, PAPER_NOISE
from solver.runtime.fourier import transfer_function


def degrade(
    image: ArrayLike,
    blur: BlurLike = PAPER_BLUR,
    *,
    noise: float = PAPER_NOISE,
    boundary: Literal["periodic", "unknown"] = "periodic",
    rng: int | np.random.Generator = 0,
) -> Array:
    """Blur an image, add Gaussian noise and clip it, as the paper's experiments do.

    Args:
        image: Shape (H, W) or (H, W, 3); floats in 0..1, uint8 or uint16.
        blur: A blur, a spec such as "disc:4", a kernel array, or a `BlurOperator`.
        noise: The noise's standard deviation.
        boundary: `periodic` wraps round; `unknown` lets the scene go on beyond the frame, as its
            mirror image.
        rng: A seed or a generator for the noise.

    Returns:
        A float64 image of the same shape, clipped to 0..1 unless the image itself goes further.
    """
    sharp = as_image(image)
    blur = as_operator(blur, sharp.shape)
    require_number("noise", noise, 0, 1)
    require_choice("boundary", boundary, ("periodic", "unknown"))
    if not isinstance(rng, np.random.Generator):
        require_integer("the seed", rng, 0, 2**63 - 1)
    if not np.isfinite(sharp).all():
        raise InputError("an image with NaN or infinite pixels can be restored, but not blurred")

    size, random = sharp.shape[:2], np.random.default_rng(rng)
    blurred = np.array(to_planes(sharp), np.float64, order="C")
    for channel, out in enumerate(blurred):
        if boundary == "unknown":
            out[:] = blur.of_channel(channel).padded(out)
        elif blur.is_uniform:
            out[:] = np.fft.irfft2(np.fft.rfft2(out) * transfer_function(blur.typical, size), size)
        else:
            out[:] = blur.of_channel(channel).apply(out)
        out += noise * random.standard_normal(out.shape)
    return from_planes(blurred.clip(min(0, sharp.min()), max(1, sharp.max()), out=blurred))


def random_trail(side: int, rng: np.random.Generator) -> Array:
    """A random camera-shake kernel, `side` pixels across at its widest."""
    steps = 40 * side
    velocity = ndimage.gaussian_filter1d(
        rng.standard_normal((2, 3 * steps)), steps * rng.uniform(0.04, 0.2), mode="wrap"
    )[:, :steps]
    path = velocity.cumsum(axis=1)
    path *= side / np.ptp(path, axis=1).max()
    path -= path.mean(axis=1, keepdims=True)
    radius = int(np.abs(path).max()) + 3
    edges = np.linspace(-radius - 0.5, radius + 0.5, 4 * (2 * radius + 1) + 1)
    fine = ndimage.gaussian_filter(np.histogram2d(path[0], path[1], bins=edges)[0], 2)
    kernel: Array = fine.reshape(2 * radius + 1, 4, -1, 4).sum(axis=(1, 3))
    kernel /= kernel.sum()
    return kernel
