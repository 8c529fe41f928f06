"""A simulated camera and hand, and a score for pictures whose position is not known exactly."""

import io

import numpy as np
from PIL import Image
from scipy import fft, ndimage, signal


def photograph(scene, kernel, *, gamma=2.2, night=False, seed=0):
    """Blur light itself, count photons, clip and apply a tone curve. Returns (blurred, sharp).

    At night the scene is dim, and its small bright spots are lamps, far brighter than white.
    """
    light, full_well = scene**gamma, 2000 if night else 8000
    if night:
        glow = (10 * scene.max(axis=2) - 9).clip(0, 1)
        light = light * (0.3 + 4 * ndimage.white_tophat(glow, 7))[..., None]
    spread = signal.fftconvolve(light, kernel[..., None], "valid", axes=(0, 1))
    counted = np.random.default_rng(seed).poisson(full_well * np.maximum(spread, 0)) / full_well
    (height, width, _), (top, left) = counted.shape, np.array(kernel.shape) // 2
    pair = counted, light[top : top + height, left : left + width]
    return tuple(np.round(255 * each.clip(0, 1) ** (1 / gamma)) / 255 for each in pair)


def through_jpeg(image, quality=92):
    file = io.BytesIO()
    Image.fromarray(np.round(image * 255).astype(np.uint8)).save(file, "JPEG", quality=quality)
    return np.asarray(Image.open(file)) / 255


def aligned_psnr(image, truth, border=60):
    """The best PSNR inside a border, over shifts down to half a pixel and one exposure factor."""
    image, inner = np.clip(image, 0, 1).astype(float), np.s_[border:-border, border:-border]
    goal, grey = truth[inner].astype(float), image.mean(axis=2)
    pattern = np.pad(goal.mean(axis=2) - goal.mean(), border)
    overlap = fft.irfft2(fft.rfft2(pattern) * np.conj(fft.rfft2(grey - grey.mean())), grey.shape)
    nearby = np.roll(overlap, border - 1, axis=(0, 1))[: 2 * border - 1, : 2 * border - 1]
    image = np.roll(image, np.subtract(divmod(nearby.argmax(), len(nearby)), border - 1), (0, 1))
    explained = 0
    for down in (-1, 0, 1):
        lowered = image + np.roll(image, down, axis=0)
        for right in (-1, 0, 1):
            moved = (lowered + np.roll(lowered, right, axis=1))[inner]
            explained = max(explained, np.sum(moved * goal) ** 2 / np.sum(moved**2))
    return float(10 * np.log10(goal.size / (np.sum(goal**2) - explained)))
