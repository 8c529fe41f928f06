"""The noise level and intensity scale of a blurred image."""

import numpy as np

from solver.arrays import Array, to_planes


def estimate_noise(image: Array, kernel: Array) -> float:
    """The noise's standard deviation, from the finest diagonal detail."""
    planes = to_planes(image[:2048, :2048])
    detail = np.abs(np.diff(np.diff(planes, 2, axis=1), 2, axis=2))
    detail = detail[np.isfinite(detail)]
    return float(detail.mean() * np.sqrt(np.pi / 2) / 6) if detail.size else 0.0


def estimate_contrast(image: Array) -> float:
    """The scale of the intensities: 1 for a well-exposed image, less for a dim one."""
    stride = max(1, int(np.sqrt(image.size / 100_000)))
    sample = np.abs(image[::stride, ::stride])
    sample = sample[np.isfinite(sample)]
    peak = float(sample.max()) if sample.size else 0.0
    return 1.0 if peak == 0 else peak if peak > 1 else min(1.0, 2 * peak)
