"""Find a free-form kernel from a cartoon of the scene: its few strong edges, made sharp.

The cartoon has the fewest edges that explain the picture (an ℓ₀ prior, after Xu et al., 2013), and
is never darker than black. Print is a cartoon already, so this suits it well.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from solver.arrays import Array
from solver.blur import kernels
from solver.finder.propose.hessian import Hessian
from solver.finder.propose.padding import Padded
from solver.finder.scene import Patch, Scene
from solver.runtime.compiled import compiled
from solver.runtime.fourier import as_pairs, power

Tick = Callable[[Array | None], None]
"""Called often, with the kernel so far if there is one. It may raise to cancel."""

_LEVEL_RATIO = math.sqrt(2)
_FIRST_REACH = 2.5
# A shrunken picture is crisp whatever its blur, which would hold the kernel at a point.
_SOFTENING = 0.8
_ROUNDS, _KERNEL_STEPS = 6, 20
_SOLVED = 1e-8  # a squared relative residual
_COUPLING_GROWTH, _LAST_COUPLING, _PREDICTING_STEP = 3, 3, 4


@dataclass(frozen=True)
class Style:
    """The cost of an edge, the share of the kernel's peak that is noise, and the tone curve.

    `ink` takes the scene for print, in which nothing is brighter than the paper.
    """

    edge_cost: float
    faint: float
    gamma: float = 1.0
    ink: bool = False


# The fit has local optima, and each of these escapes some that the others do not.
STYLES = (Style(1.8e-3, 0.12), Style(7e-4, 0.09, gamma=2.0), Style(5e-4, 0.08))
PRINT_STYLES = (*STYLES[:2], Style(5e-4, 0.08, ink=True), Style(2e-3, 0.08, gamma=2.0, ink=True))
_FINE = Style(5e-4, 0.04)


def sketch(scene: Scene, zoom: float, reach: int, side: int, style: Style, tick: Tick) -> Array:
    """A kernel from nothing, coarse to fine, at most `reach` from its centre at this zoom."""
    coarsest = max(0, int(math.log(reach / _FIRST_REACH, _LEVEL_RATIO)))
    kernel = kernels.point()
    for level in range(coarsest, -1, -1):
        scale = _LEVEL_RATIO**-level
        patch = scene.view(zoom * scale, side * scale * 1.3**level, style.gamma)
        ratio = 1 if level == coarsest else _LEVEL_RATIO
        kernel = kernels.reframed(kernel, math.ceil(reach * scale), ratio)
        kernel = _fit(patch, kernel, style, _SOFTENING if level else 0, tick)
    return kernel


def redraw(patch: Patch, kernel: Array, tick: Tick) -> Array:
    """Improve a kernel that is roughly right, against a finer cartoon."""
    return _fit(patch, kernels.reframed(kernel, max(kernel.shape) // 2 + 3), _FINE, 0, tick)


def _fit(patch: Patch, kernel: Array, style: Style, softening: float, tick: Tick) -> Array:
    grey = patch.grey / max(patch.contrast / 1.06, 0.2)
    grey = ndimage.gaussian_filter(grey, softening) if softening else grey
    reach = len(kernel) // 2
    cartoon = _Cartoon(grey, patch, reach, ink=style.ink)
    margin = reach // 2 + 1
    inside = np.zeros_like(patch.seen)
    inside[margin:-margin, margin:-margin] = patch.seen[margin:-margin, margin:-margin]
    inside = cartoon.canvas.mask(inside).astype(np.float32)
    hessian = Hessian(len(kernel))
    for _ in range(_ROUNDS):
        cartoon.draw(kernel, style.edge_cost)
        fitted = _least_squares(*cartoon.correlations(inside, reach), hessian)
        if fitted.max() > 0:
            fitted[fitted < style.faint * fitted.max()] = 0
            kernel = kernels.reframed(kernels.without_specks(fitted, 0.05), reach)
        tick(kernel)
    return kernel


class _Cartoon:
    """What was not seen, or was clipped, is continually replaced by its prediction."""

    def __init__(self, grey: Array, patch: Patch, reach: int, *, ink: bool) -> None:
        self.canvas = canvas = Padded(grey, reach)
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

    def draw(self, kernel: Array, cost: float) -> None:
        """Find the cartoon's strong gradients under this kernel, by half-quadratic splitting."""
        canvas, edges, pull, picture = self.canvas, self._edges, self._pull, self._picture
        transfer = canvas.transfer(kernel)
        spectra = (
            as_pairs(canvas.transform.spectrum[0]),
            as_pairs(self._observed),
            as_pairs(transfer),
        )
        sharp, coupling, step = picture, 1.5 * cost, 0
        while coupling < _LAST_COUPLING:
            _keep_strong(sharp, cost / coupling, edges, pull)
            canvas.forward(pull)
            _blend(*spectra, canvas.laplacian, coupling, pull.size)
            coupling, step = coupling * _COUPLING_GROWTH, step + 1
            blurred = transfer * canvas.spectrum if step == _PREDICTING_STEP else None
            sharp = canvas.inverse(self._sharp)
            sharp.clip(self._black, self._white, out=sharp)
            if blurred is not None:
                canvas.spectrum[:] = blurred
                predicted = canvas.inverse(pull)
                picture[:] = canvas.picture
                free = self._unseen | (self._clipped & (predicted > picture))
                np.copyto(picture, predicted, where=free)
                self._observed[:] = canvas.forward(picture)
        _keep_strong(sharp, 6 * cost, edges, pull)

    def correlations(self, inside: Array, reach: int) -> tuple[Array, Array]:
        """Those of the gradients `inside` with the picture's, and with themselves."""
        canvas, (down, across) = self.canvas, self._differences
        self._edges *= inside
        edges = canvas.forward(self._edges[0])
        energy, pull = power(edges), edges * down
        edges = canvas.forward(self._edges[1])
        energy += power(edges)
        pull += edges * across
        return canvas.lags(pull.conj() * self._observed, reach), canvas.lags(energy, 2 * reach)


def _least_squares(goal: Array, coupling: Array, hessian: Hessian) -> Array:
    """The kernel that best turns the cartoon's gradients into the picture's, by CG.

    It is left free to go negative: holding it at zero would turn its noise into a haze.
    """
    coupling[len(goal) - 1, len(goal) - 1] *= 1.35
    hessian.take(coupling)
    kernel = np.full_like(goal, 1 / goal.size)
    direction = left = goal - hessian.times(kernel)
    size = np.vdot(left, left)
    for _ in range(_KERNEL_STEPS):
        bent = hessian.times(direction)
        if not (curvature := np.vdot(direction, bent)) > 1e-20:
            break
        kernel, left = kernel + size / curvature * direction, left - size / curvature * bent
        last, size = size, np.vdot(left, left)
        if size < _SOLVED * np.vdot(goal, goal):
            break
        direction = left + size / last * direction
    return kernel


@compiled
def _keep_strong(plane: Array, least: float, edges: Array, pull: Array) -> None:
    """Write the gradients whose squared length passes `least`, and ∇ᵀ of them."""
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
        above, down, across, row = edges[0, i - 1], edges[0, i], edges[1, i], pull[i]
        row[0] = above[0] - down[0] + across[width - 1] - across[0]
        for j in range(width - 1):
            row[j + 1] = above[j + 1] - down[j + 1] + across[j] - across[j + 1]


@compiled
def _blend(
    pull: Array, observed: Array, transfer: Array, laplacian: Array, coupling: float, pixels: int
) -> None:
    """Turn the spectrum of ∇ᵀ edges into (KᵀK + c∇ᵀ∇)⁻¹ (Kᵀf + c∇ᵀ edges), over `pixels`."""
    c, scale = np.float32(coupling), np.float32(1 / pixels)
    for i in range(len(pull)):
        p, f, k = pull[i], observed[i], transfer[i]
        for j in range(laplacian.shape[1]):
            k_re, k_im, f_re, f_im = k[2 * j], k[2 * j + 1], f[2 * j], f[2 * j + 1]
            inverse = scale / (k_re * k_re + k_im * k_im + c * laplacian[i, j])
            p[2 * j] = (k_re * f_re + k_im * f_im + c * p[2 * j]) * inverse
            p[2 * j + 1] = (k_re * f_im - k_im * f_re + c * p[2 * j + 1]) * inverse
