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


def hand_path(seed, count=96):
    """Poses of a trembling camera: its roll in pixels at a corner, and its shift down and right."""
    rng = np.random.default_rng(seed)
    velocity = ndimage.gaussian_filter1d(rng.standard_normal((3 * count, 3)), count / 7, axis=0)
    path = np.cumsum(velocity[count : 2 * count], axis=0)
    sizes = rng.uniform((14, 6, 6), (28, 16, 16))
    return (path - path.mean(axis=0)) * sizes / np.ptp(path, axis=0)


def _source_of(points, pose, shape):
    """Where in the scene a camera in this pose sees the (2, ...) `points` of its frame."""
    middle = (np.array(shape[:2]) - 1) / 2
    turned = ((points[0] - middle[0]) + 1j * (points[1] - middle[1])) * np.exp(
        1j * pose[0] / np.hypot(*middle)
    )
    return np.array([turned.real + middle[0] - pose[1], turned.imag + middle[1] - pose[2]])


def rolled_photograph(scene, path, *, gamma=2.2, seed=0, margin=32):
    """Average the views along a path, which uses no kernel. Returns (blurred, sharp), cropped."""
    light, inner = scene.astype(np.float32) ** gamma, np.s_[margin:-margin, margin:-margin]
    pixels, exposure = np.indices(scene.shape[:2]), np.zeros_like(light)
    for pose in path:
        sources = _source_of(pixels, pose, scene.shape)
        for channel in range(3):
            exposure[..., channel] += ndimage.map_coordinates(
                light[..., channel], sources, order=1, mode="mirror"
            )
    counted = np.random.default_rng(seed).poisson(8000 * exposure / len(path)) / 8000
    return tuple(np.round(255 * x[inner].clip(0, 1) ** (1 / gamma)) / 255 for x in (counted, light))


def rolled_kernels(shape, path, rows=5, columns=7, margin=32):
    """The true kernels on a grid over that photograph of a scene of this `shape`."""

    def kernel(point):
        offsets = np.array([point - _source_of(point, pose, shape) for pose in path])
        reach = int(np.abs(offsets).max()) + 1
        down, across = (1 - np.abs(offsets.T[..., None] - np.arange(-reach, reach + 1))).clip(0)
        return down.T @ across

    downs, acrosses = (
        np.linspace(margin, side - margin - 1, count)
        for side, count in zip(shape[:2], (rows, columns), strict=True)
    )
    return [[kernel(np.array([y, x])) for x in acrosses] for y in downs]


def layered(scene, cover, front, back=None, *, gamma=2.2, noise=0.003):
    """The part under `cover` is blurred by one kernel, and hides the rest, which has another."""

    def spread(planes, kernel):
        kernel = np.ones((1, 1)) if kernel is None else kernel
        return ndimage.convolve(planes, kernel[..., None], mode="mirror")

    light, cover = scene**gamma, cover[..., None].astype(float)
    seen = spread(cover * light, front) + (1 - spread(cover, front)) * spread(light, back)
    grain = noise * np.random.default_rng(0).standard_normal(scene.shape)
    return np.round(255 * (seen.clip(0) ** (1 / gamma) + grain).clip(0, 1)) / 255


def oval(shape, centre=(0.5, 0.5), radii=(0.3, 0.25)):
    down, across = (np.indices(shape[:2]).T / shape[:2] - centre).T
    return np.hypot(down / radii[0], across / radii[1]) < 1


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


def _averaged_along(scene, field, offsets, weights):
    """The mean of copies of the scene, each pixel moved by a multiple of its own `field`."""
    places, total = np.indices(scene.shape[:2], np.float32), 0
    for offset, weight in zip(offsets, weights / weights.sum(), strict=True):
        moved = places + offset * field
        planes = np.moveaxis(np.atleast_3d(scene), 2, 0)
        total += weight * np.dstack(
            [ndimage.map_coordinates(x, moved, order=1, mode="mirror") for x in planes]
        )
    return total.reshape(scene.shape)


def _outwards(shape, centre):
    """Each pixel's offset from the centre, over half the diagonal."""
    places = np.indices(shape[:2]) - np.multiply(centre, shape[:2])[:, None, None]
    return 2 * places / np.hypot(*shape[:2])


def zoomed(scene, length, centre=(0.5, 0.5)):
    """The light of a lens that zoomed, by `length` pixels at a corner."""
    offsets = length * (np.arange(17) - 8) / 17
    return _averaged_along(scene, _outwards(scene.shape, centre), offsets, np.ones(17))


def with_soft_corners(scene, along, across):
    """The light of a lens whose Gaussian widths grow as the square of the distance."""
    field, offsets = _outwards(scene.shape, (0.5, 0.5)), np.linspace(-2.8, 2.8, 13)
    field, weights = field * np.hypot(*field), np.exp(-(offsets**2) / 2)
    scene = _averaged_along(scene, field, along * offsets, weights)
    return _averaged_along(scene, field[::-1] * [[[1]], [[-1]]], across * offsets, weights)
