"""A large photograph with detail in every pixel, from pictures that nothing was trained on."""

import numpy as np

from tests.benchmarks.camera import photograph
from tests.benchmarks.scoring import kernel_file, load
from tests.data import DATA

_SIDE = 504
_SHARP = "camera/[mnp]*_0?.png", "colour/kodim*.png", "defocus/field*_truth.png", "kohler/sharp*"


def mosaic(height, width):
    """Each square is another crop, turned another way."""
    pictures = [load(path)[..., :3] for each in _SHARP for path in sorted(DATA.glob(each))]
    rng, scene = np.random.default_rng(0), np.empty((height, width, 3), np.float32)
    corners = [(top, left) for top in range(0, height, _SIDE) for left in range(0, width, _SIDE)]
    for index, (top, left) in enumerate(corners):
        picture = np.rot90(pictures[index % len(pictures)], rng.integers(4))
        down, across = rng.integers(np.subtract(picture.shape[:2], _SIDE - 1))
        target = scene[top : top + _SIDE, left : left + _SIDE]
        target[:] = picture[down:, across:][: target.shape[0], : target.shape[1]]
    return scene


def shaken_mosaic(height=3000, width=4000):
    """(blurred, sharp), under a shake of 31 pixels."""
    kernel = kernel_file(DATA / "camera" / "kernel1.png")
    blurred, sharp = photograph(mosaic(height + len(kernel) - 1, width + len(kernel) - 1), kernel)
    return blurred.astype(np.float32), sharp.astype(np.float32)
