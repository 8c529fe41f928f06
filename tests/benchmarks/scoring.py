"""Test pictures and scores that the benchmarks share."""

import imageio.v3 as iio
import numpy as np
from scipy import ndimage, signal

from solver import DiscBlur, GaussianBlur
from tests.data import DATA


def load(path):
    pixels = iio.imread(path)
    return pixels / np.iinfo(pixels.dtype).max if pixels.dtype.kind == "u" else pixels.astype(float)


def psnr(image, truth):
    return -10 * np.log10(max(np.mean((np.clip(image, 0, 1) - truth) ** 2), 1e-30))


def texture_kept(image, picture, cell=16):
    """The fine detail's strength over the input's, up to 1, averaged over its plainer half."""

    def cells(planes, widths):
        grey = np.atleast_3d(planes).clip(0, 1).mean(axis=2)
        band = np.subtract(*(ndimage.gaussian_filter(grey, each) for each in widths))
        return np.sqrt(ndimage.uniform_filter(band**2, cell)[cell::cell, cell::cell].clip(0))

    edges, had, has = cells(picture, (2, 6)), cells(picture, (0, 0.7)), cells(image, (0, 0.7))
    is_plain = (edges < np.median(edges)) & (had > 0.001)
    return float(np.minimum(has[is_plain] / had[is_plain], 1).mean()) if is_plain.any() else 1.0


def capture(scene, kernel, noise, rng):
    """Blur as a camera does, with nothing wrapping round. Returns 8-bit levels and their truth."""
    spread = kernel if scene.ndim == 2 else kernel[..., None]
    blurred = signal.fftconvolve(scene, spread, mode="valid", axes=(0, 1))
    blurred += noise * rng.standard_normal(blurred.shape)
    top, left = ((side - 1) // 2 for side in kernel.shape)
    truth = scene[top : top + blurred.shape[0], left : left + blurred.shape[1]]
    return np.round(blurred.clip(0, 1) * 255) / 255, truth


def shake_kernel(number):
    return load(DATA / "shake" / f"kernel{number}.tif")


def scene_cases(noise, paths=None):
    """The scenes benchmark: (blurred, kernel, truth) for each scene and each of four kernels."""
    rng = np.random.default_rng(0)
    kernels = [GaussianBlur(2, 13).kernel(), DiscBlur(5).kernel(), shake_kernel(2), shake_kernel(4)]
    for path in paths or sorted((DATA / "scenes").glob("*.png")):
        for kernel in kernels:
            blurred, truth = capture(load(path), kernel, noise, rng)
            yield blurred, kernel, truth


def shake_cases():
    """The shake benchmark: (capture, measured kernel, scene)."""
    for scene in (1, 2):
        for number in range(1, 9):
            blurred = load(DATA / "shake" / f"im{scene}_kernel{number}_img.png")
            yield blurred, shake_kernel(number), load(DATA / "shake" / f"im{scene}.png")


def kernel_file(path):
    kernel = np.atleast_3d(load(path)).mean(axis=2)
    return kernel / kernel.sum()


def camera_cases():
    """Lai et al.'s scenes through a simulated camera: (name, JPEG, true kernel, truth)."""
    for path in sorted((DATA / "camera").glob("*.jpg")):
        name, _, kernel = path.stem.rpartition("_")
        truth = load(path.with_name(f"{name}.png"))
        yield name, load(path), kernel_file(path.with_name(f"{kernel}.png")), truth


def kohler_cases():
    """Köhler et al.'s real shakes: (name, capture, the kernel that PMP found, scene)."""
    for scene in (1, 2):
        truth = load(DATA / "kohler" / f"sharp{scene}.jpg")
        for name in (f"{scene}_{trajectory}" for trajectory in range(1, 13)):
            kernel = kernel_file(DATA / "kohler" / f"pmp{name}_kernel.png")
            yield name, load(DATA / "kohler" / f"Blurry{name}.png"), kernel, truth


def aligned_error(image, scene):
    """The least mean squared error inside a 20 px border, over shifts down to quarter pixels."""
    image, inner = np.clip(image, 0, 1), np.s_[20:-20, 20:-20]

    def error(moved):
        return np.mean((moved[inner] - scene[inner]) ** 2)

    shifts = [(down, right) for down in range(-12, 13) for right in range(-12, 13)]
    image = np.roll(image, min(shifts, key=lambda s: error(np.roll(image, s, (0, 1)))), (0, 1))
    quarters = np.arange(-3, 4) / 4
    return min(error(ndimage.shift(image, (a, b), order=1)) for a in quarters for b in quarters)
