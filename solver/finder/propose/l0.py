"""Free-form kernels from an ℓ₀ latent image: the scene's few strong edges, made sharp.

The latent image has the fewest edges that explain the picture (Xu et al., 2013), and is never
darker than black. It and the kernel are estimated in turn. Print fits this prior especially well.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import ndimage

from solver.arrays import Array
from solver.blur import kernels
from solver.finder.propose.hessian import Hessian
from solver.finder.propose.padding import Padded
from solver.finder.propose.protocol import ANY_KERNEL, MAX_RADIUS, PATCH_SIDE, Estimator, Job, Scale
from solver.finder.scene import Patch, Scene
from solver.finder.score.candidate import Candidate
from solver.finder.score.scorer import Scorer
from solver.finder.workers import Tick
from solver.runtime.compiled import compiled
from solver.runtime.fourier import as_pairs, power

_FIRST_RADIUS = 2.5
# A shrunken picture looks sharp whatever its blur, which would keep the kernel a single point.
_SOFTENING = 0.8
_ROUNDS, _KERNEL_STEPS = 6, 20
_SOLVED = 1e-8  # a squared relative residual
_COUPLING_GROWTH, _LAST_COUPLING, _PREDICTING_STEP = 3, 3, 4


@dataclass(frozen=True)
class _Variant:
    """Settings of the estimator.

    Attributes:
        edge_cost: The weight of the ℓ₀ penalty.
        faint: Values under this share of the kernel's peak are taken for noise.
        gamma: The tone curve.
        ink: Whether the scene is taken for print, in which nothing is brighter than the paper.
    """

    edge_cost: float
    faint: float
    gamma: float = 1.0
    ink: bool = False


# The fit has local optima, and each of these escapes some that the others do not.
_VARIANTS = (_Variant(1.8e-3, 0.12), _Variant(7e-4, 0.09, gamma=2.0), _Variant(5e-4, 0.08))
_PRINT_VARIANTS = (
    *_VARIANTS[:2],
    _Variant(5e-4, 0.08, ink=True),
    _Variant(2e-3, 0.08, gamma=2.0, ink=True),
)
_FINE = _Variant(5e-4, 0.04)


class L0Edges(Estimator):
    kinds = ("shake", *ANY_KERNEL)

    def at_scale(self, scale: Scale) -> list[Job]:
        variants = variants_for(scale.scorer.scene)
        if scale.leader:  # a second opinion is enough
            variants = [each for each in variants if each.gamma == scale.leader.gamma][:1]
        jobs: list[Job] = [partial(_candidates, scale, each) for each in variants]
        if scale.skipped:
            variant = max(variants, key=lambda each: each.gamma)
            jobs.insert(0, partial(_from_skipped_scale, scale, scale.skipped, variant))
        return jobs


def variants_for(scene: Scene) -> list[_Variant]:
    variants = _PRINT_VARIANTS if scene.is_paper else _VARIANTS
    return [each for each in variants if each.gamma in scene.gammas]


def _candidates(scale: Scale, variant: _Variant) -> list[Candidate]:
    scorer, zoom = scale.scorer, scale.zoom
    kernel = estimate(scorer.scene, zoom, scale.radius, scale.side, variant, scorer.workers.tick)
    return [scorer.free_form(kernel, zoom, variant.gamma)]


def _from_skipped_scale(scale: Scale, coarser: float, variant: _Variant) -> list[Candidate]:
    """Look for a wide shake, which the blur map misses when light trails give it sharp edges."""
    scorer, zoom = scale.scorer, scale.zoom
    kernel = estimate(scorer.scene, coarser, MAX_RADIUS, PATCH_SIDE, variant, scorer.workers.tick)
    if kernels.extent(kernel) * zoom / coarser < MAX_RADIUS:
        return []
    return [improved(scorer, kernels.rescaled(kernel, zoom / coarser), zoom, variant.gamma)]


def improved(
    scorer: Scorer, kernel: Array, zoom: float, gamma: float, side: float = PATCH_SIDE
) -> Candidate:
    """`improve` a kernel on the best patch at this zoom, and score the result."""
    patch = scorer.scene.view(zoom, side, gamma)
    return scorer.free_form(improve(patch, kernel, scorer.workers.tick), zoom, gamma)


def estimate(
    scene: Scene, zoom: float, radius: int, side: int, variant: _Variant, tick: Tick
) -> Array:
    """Estimate a kernel of at most this radius, on an image pyramid, starting from a point."""
    kernel = kernels.point()
    for level, scale, growth in kernels.pyramid(radius, _FIRST_RADIUS):
        patch = scene.view(zoom * scale, side * scale * 1.3**level, variant.gamma)
        kernel = kernels.reframed(kernel, math.ceil(radius * scale), growth)
        kernel = _fit(patch, kernel, variant, _SOFTENING if level else 0, tick)
    return kernel


def improve(patch: Patch, kernel: Array, tick: Tick) -> Array:
    """Improve a kernel that is roughly right, against a latent image with finer edges."""
    return _fit(patch, kernels.with_room(kernel), _FINE, 0, tick)


def _fit(patch: Patch, kernel: Array, variant: _Variant, softening: float, tick: Tick) -> Array:
    grey = patch.grey / max(patch.contrast / 1.06, 0.2)
    grey = ndimage.gaussian_filter(grey, softening) if softening else grey
    radius = len(kernel) // 2
    latent = _LatentImage(grey, patch, radius, ink=variant.ink)
    margin = radius // 2 + 1
    inside = np.zeros_like(patch.seen)
    inside[margin:-margin, margin:-margin] = patch.seen[margin:-margin, margin:-margin]
    inside = latent.canvas.mask(inside).astype(np.float32)
    hessian = Hessian(len(kernel))
    for _ in range(_ROUNDS):
        latent.update(kernel, variant.edge_cost)
        fitted = _least_squares(*latent.correlations(inside, radius), hessian)
        if fitted.max() > 0:
            fitted[fitted < variant.faint * fitted.max()] = 0
            kernel = kernels.reframed(kernels.without_specks(fitted, 0.05), radius)
        tick(kernel)
    return kernel


class _LatentImage:
    """The ℓ₀ latent image. Missing and saturated pixels are replaced by their prediction."""

    def __init__(self, grey: Array, patch: Patch, radius: int, *, ink: bool) -> None:
        self.canvas = canvas = Padded(grey, radius)
        self._edges, (self._pull, self._sharp, self._picture) = canvas.empty(2), canvas.empty(3)
        self._picture[:] = canvas.picture
        self._observed = canvas.forward(self._picture).copy()
        self._differences = [
            np.expm1(-2j * np.pi * each).astype(np.complex64)
            for each in (canvas.down, canvas.right)
        ]
        self._unseen, self._clipped = ~canvas.mask(patch.seen), canvas.mask(patch.clipped)
        darkest, brightest = np.quantile(grey[::2, ::2], (0.002, 0.998))
        self._black = np.float32(min(darkest, 0.4 * darkest))
        self._white = np.float32(brightest if ink else np.inf)
        self._clipped &= not ink

    def update(self, kernel: Array, cost: float) -> None:
        """Find the image's strong gradients under this kernel, by half-quadratic splitting."""
        canvas, edges, divergence, picture = self.canvas, self._edges, self._pull, self._picture
        transfer = canvas.transfer(kernel)
        spectrum = as_pairs(canvas.transform.spectrum[0])
        spectra = spectrum, as_pairs(self._observed), as_pairs(transfer)
        sharp, coupling, step = picture, 1.5 * cost, 0
        while coupling < _LAST_COUPLING:
            _keep_strong(sharp, cost / coupling, edges, divergence)
            canvas.forward(divergence)
            _solve_for_image(*spectra, canvas.laplacian, coupling, divergence.size)
            coupling, step = coupling * _COUPLING_GROWTH, step + 1
            blurred = transfer * canvas.spectrum if step == _PREDICTING_STEP else None
            sharp = canvas.inverse(self._sharp)
            sharp.clip(self._black, self._white, out=sharp)
            if blurred is not None:
                canvas.spectrum[:] = blurred
                predicted = canvas.inverse(divergence)
                picture[:] = canvas.picture
                free = self._unseen | (self._clipped & (predicted > picture))
                np.copyto(picture, predicted, where=free)
                self._observed[:] = canvas.forward(picture)
        _keep_strong(sharp, 6 * cost, edges, divergence)

    def correlations(self, inside: Array, radius: int) -> tuple[Array, Array]:
        """The correlations of the gradients `inside` with the picture's, and with themselves."""
        canvas, (down, across) = self.canvas, self._differences
        self._edges *= inside
        edges = canvas.forward(self._edges[0])
        energy, cross = power(edges), edges * down
        edges = canvas.forward(self._edges[1])
        energy += power(edges)
        cross += edges * across
        return canvas.lags(cross.conj() * self._observed, radius), canvas.lags(energy, 2 * radius)


def _least_squares(goal: Array, coupling: Array, hessian: Hessian) -> Array:
    """The kernel that best turns the latent gradients into the picture's, by conjugate gradients.

    It may go negative: a constraint would turn its noise into a positive background.
    """
    coupling[len(goal) - 1, len(goal) - 1] *= 1.35
    hessian.take(coupling)
    kernel = np.full_like(goal, 1 / goal.size)
    direction = left = goal - hessian.times(kernel)
    size = np.vdot(left, left)
    for _ in range(_KERNEL_STEPS):
        product = hessian.times(direction)
        if not (curvature := np.vdot(direction, product)) > 1e-20:
            break
        kernel, left = kernel + size / curvature * direction, left - size / curvature * product
        last, size = size, np.vdot(left, left)
        if size < _SOLVED * np.vdot(goal, goal):
            break
        direction = left + size / last * direction
    return kernel


@compiled
def _keep_strong(plane: Array, least: float, edges: Array, divergence: Array) -> None:
    """Write the gradients whose squared length exceeds `least`, and ∇ᵀ of them."""
    (height, width), threshold, zero = plane.shape, np.float32(least), np.float32(0)
    for i in range(height):
        row, below, down, across = plane[i], plane[(i + 1) % height], edges[0, i], edges[1, i]
        for j in range(width - 1):
            across[j] = row[j + 1] - row[j]
        across[width - 1] = row[0] - row[width - 1]
        for j in range(width):
            drop = below[j] - row[j]
            strong = drop * drop + across[j] * across[j] > threshold
            down[j], across[j] = (drop, across[j]) if strong else (zero, zero)
    for i in range(height):
        above, down, across, row = edges[0, i - 1], edges[0, i], edges[1, i], divergence[i]
        row[0] = above[0] - down[0] + across[width - 1] - across[0]
        for j in range(width - 1):
            row[j + 1] = above[j + 1] - down[j + 1] + across[j] - across[j + 1]


@compiled
def _solve_for_image(
    divergence: Array,
    observed: Array,
    transfer: Array,
    laplacian: Array,
    coupling: float,
    pixels: int,
) -> None:
    """Turn the spectrum of ∇ᵀ edges into (KᵀK + c∇ᵀ∇)⁻¹ (Kᵀf + c∇ᵀ edges), over `pixels`."""
    c, scale = np.float32(coupling), np.float32(1 / pixels)
    for i in range(len(divergence)):
        p, f, k = divergence[i], observed[i], transfer[i]
        for j in range(laplacian.shape[1]):
            k_re, k_im, f_re, f_im = k[2 * j], k[2 * j + 1], f[2 * j], f[2 * j + 1]
            inverse = scale / (k_re * k_re + k_im * k_im + c * laplacian[i, j])
            p[2 * j] = (k_re * f_re + k_im * f_im + c * p[2 * j]) * inverse
            p[2 * j + 1] = (k_re * f_im - k_im * f_re + c * p[2 * j + 1]) * inverse
