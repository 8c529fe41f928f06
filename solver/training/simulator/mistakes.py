"""Kernels that are wrong in the ways that a blind estimate is, some made by the finder itself."""

import numpy as np
from scipy import ndimage

from solver.arrays import Array, from_planes
from solver.blur import kernels
from solver.blur.kinds import DiscBlur, GaussianBlur, MotionBlur
from solver.camera.measurements import Measurements
from solver.finder.propose import l0
from solver.finder.propose.parametric import shapes_like
from solver.finder.scene import Scene
from solver.training.simulator import optics
from solver.training.simulator.sampling import Rng, log_uniform
from solver.training.simulator.shots import Shot

_WIDE = 25  # pixels


def estimated(rng: Rng, shot: Shot) -> Array:
    """A kernel that the finder might propose for this shot: right, rough or altogether wrong."""
    is_sharp = kernels.spread(shot.kernel) < 0.5
    if rng.random() < (0.75 if is_sharp else 0.08):
        return _unrelated(rng, shot.kernel)
    return rough(rng, shot)


def rough(rng: Rng, shot: Shot) -> Array:
    """An estimate of the right blur."""
    true, choice = shot.kernel, rng.random()
    is_round = shot.kind in ("defocus", "softness")
    # The finder sees a whole picture, and not a crop. That matters most for a wide blur, and in
    # linear light it leaves little doubt.
    is_easy = shot.camera.gamma == 1 or kernels.extent(true) > _WIDE
    if rng.random() < (0.55 if is_easy else 0.25):
        return true if choice < 0.35 else distorted(rng, true, rng.uniform(0, 0.3))
    if choice < (0.65 if is_round else 0.07):
        return _parametric(rng, true)
    if choice < (0.73 if is_round else 0.45):
        return distorted(rng, true, rng.uniform(0.1, 1))
    found = _by_the_finder(rng, shot, from_nothing=rng.random() < 0.4)
    return distorted(rng, found, 0.4 * rng.random()) if rng.random() < 0.15 else found


def nearby(rng: Rng, kernel: Array) -> Array:
    """A kernel that only a good judge can tell from this one."""
    if rng.random() < 0.4:
        return kernels.rescaled(kernel, rng.lognormal(0, 0.18))
    return distorted(rng, kernel, rng.uniform(0.2, 1))


def rival(rng: Rng, kernel: Array) -> Array:
    """A kernel of another kind, which a search may have to rank against this one."""
    return (_parametric if rng.random() < 0.5 else _unrelated)(rng, kernel)


def distorted(rng: Rng, kernel: Array, strength: float) -> Array:
    """Bent, rescaled, lumpy, softened or thinned, and hazy. A `strength` of 1 is very rough."""
    kernel = np.pad(kernel, 2 + max(kernel.shape) // 8)
    centre = np.array(kernel.shape)[:, None, None] // 2

    def field(width: float) -> Array:
        smooth = ndimage.gaussian_filter(rng.standard_normal(kernel.shape), width, mode="wrap")
        return np.asarray(smooth / smooth.std())

    warp = np.eye(2) * rng.lognormal(0, 0.1 * strength) + rng.normal(0, 0.06 * strength, (2, 2))
    places = np.tensordot(warp, np.indices(kernel.shape) - centre, 1) + centre
    places += 0.5 * strength * rng.random() * np.array([field(4), field(4)])
    wrong = ndimage.map_coordinates(kernel, places, order=3).clip(0)
    wrong *= np.exp(0.5 * strength * rng.random() * field(rng.uniform(0.5, 4)))
    wrong = ndimage.gaussian_filter(wrong, strength * rng.random() ** 2)
    wrong **= rng.lognormal(0, 0.25 * strength)
    if rng.random() < 0.35:
        haze = ndimage.gaussian_filter(wrong, rng.uniform(1, 5)) * field(0.7).clip(0) ** 2
        wrong += 0.3 * strength * rng.random() * haze * wrong.sum() / (haze.sum() + 1e-12)
    wrong[wrong < wrong.max() * (0.005 + 0.25 * strength * rng.random() ** 3)] = 0
    return kernels.centred(wrong) if wrong.any() else kernels.trimmed(kernel)


def _parametric(rng: Rng, true: Array) -> Array:
    """A Gaussian, disc or line of about the right size."""
    zoom = rng.lognormal(-0.02, 0.16 * rng.random())
    if (shapes := shapes_like(true)) and rng.random() < 0.75:
        fits = sorted(shapes, key=lambda shape: -kernels.similarity(shape.kernel(), true))
        return kernels.rescaled(fits[0].kernel(), zoom if abs(zoom - 1) > 0.02 else 1)
    width = max(zoom * kernels.spread(true), 0.4)
    return (DiscBlur(1.9 * width) if rng.random() < 0.5 else GaussianBlur(0.9 * width)).kernel()


def _unrelated(rng: Rng, true: Array) -> Array:
    """None, the true kernel turned or with a long faint tail, or another blur."""
    other = optics.shake(rng, log_uniform(rng, 1, 14), 0)(0)[0]
    match rng.integers(8):
        case 0:
            return GaussianBlur(rng.uniform(0.3, 1.6)).kernel()
        case 1:
            turn = rng.choice([180, rng.normal(0, 25)])
            return kernels.centred(ndimage.rotate(np.pad(true, 2), turn, order=1).clip(0))
        case 2 | 3:
            radius, share = max(*true.shape, *other.shape) // 2, rng.uniform(0.1, 0.55)
            body, tail = (kernels.reframed(each, radius) for each in (true, other))
            return kernels.centred((1 - share) * body + share * tail)
        case 4:
            return MotionBlur(log_uniform(rng, 4, 25), rng.uniform(0, 180)).kernel()
        case 5:
            return DiscBlur(log_uniform(rng, 1.5, 8)).kernel()
    return kernels.centred(other)


def _by_the_finder(rng: Rng, shot: Shot, *, from_nothing: bool) -> Array:
    """Its ℓ₀ estimator's answer. Begun at the truth, that shows just the estimator's bias."""
    scene = Scene(Measurements(from_planes(shot.picture), overlays=lambda _: None))
    side, kernel = len(shot.picture[0]), shot.kernel
    variants = l0.variants_for(scene)
    variant = variants[rng.integers(len(variants))]
    if from_nothing:
        radius = int(np.clip(kernels.extent(kernel) * rng.uniform(0.6, 1.2), 9, 27))
        kernel = l0.estimate(scene, 1, radius, side, variant, lambda _: None)
    if not from_nothing or rng.random() < 0.5:
        gamma = 2.0 if shot.camera.gamma > 1 and rng.random() < 0.6 else 1.0
        kernel = l0.improve(scene.view(1, side, gamma), kernel, lambda _: None)
    return kernels.centred(kernel)
