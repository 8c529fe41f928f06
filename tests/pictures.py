"""Pictures for tests."""

import imageio.v3 as iio
import numpy as np

from iadmm_gui.files.resources import resource
from solver import degrade


def sample(name="camera.png", side=None):
    """A shipped sample in 0..1, or a square from its middle."""
    pixels = iio.imread(resource(f"samples/{name}")) / 255
    if side is None:
        return pixels
    top, left = ((length - side) // 2 for length in pixels.shape[:2])
    return pixels[top : top + side, left : left + side]


def mosaic(height, width):
    """Colour samples side by side, each turned and cut in its own way."""
    rng = np.random.default_rng(0)
    scenes = [sample(f"{name}.png") for name in ("astronaut", "coffee", "chelsea")]

    def cell():
        scene = np.rot90(scenes[rng.integers(3)], rng.integers(4))
        top, left = (rng.integers(side - 299) for side in scene.shape[:2])
        return scene[top : top + 300, left : left + 300]

    rows = [np.hstack([cell() for _ in range(0, width, 300)]) for _ in range(0, height, 300)]
    return np.vstack(rows)[:height, :width]


def blocks(shape, seed=0):
    """Flat patches of 4×4 pixels, well inside 0..1."""
    coarse = np.random.default_rng(seed).uniform(
        0.15, 0.85, (shape[0] // 4 + 1, shape[1] // 4 + 1, *shape[2:])
    )
    return coarse.repeat(4, axis=0).repeat(4, axis=1)[: shape[0], : shape[1]]


def save(path, pixels):
    iio.imwrite(path, np.round(np.clip(pixels, 0, 1) * 255).astype(np.uint8))
    return path


def rms(difference):
    return np.sqrt(np.mean(np.square(difference)))


def night_scene(kernel, lamp):
    """A dim 256² scene under a black sky with one lamp, shaken by the kernel."""
    light = 0.25 * sample(side=256) ** 2
    light[:80] = 0.002
    light[lamp] = 0.8 / kernel.max()
    return degrade(light, kernel, noise=0.0005, boundary="unknown").clip(0, 1) ** 0.5
