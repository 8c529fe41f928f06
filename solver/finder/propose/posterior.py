"""The posterior of the sharp scene, and what it implies for the kernel.

Expectation propagation between two views of the scene. One knows the blurred picture and is exact
in the Fourier domain. The other knows that gradients are sparse, and works pixel by pixel. The
second hands the first a guess at the scene *with its uncertainty*. A kernel is judged with that
uncertainty integrated out, so "no blur" has none of the unfair advantage it has in a joint fit.
"""

import numpy as np
from scipy import ndimage

from solver.arrays import Array
from solver.finder.propose.padding import Padded, differences
from solver.finder.scene import Patch
from solver.runtime.fourier import power

# A gradient is Gaussian with one of these variances, each as likely, for a scene of contrast 1.
GRADIENT_VARIANCES = np.geomspace(0.004, 0.2, 8) ** 2
NEIGHBOUR_SHARE = 0.3  # edges are contiguous, so neighbours help to tell which variance applies
SCENE_SOFTNESS = 0.6  # pixels: the Gaussian width of an edge in a sharp photograph
WEDGES = 36  # directions in which the scene may have more or less detail than the prior expects
DAMPING = 0.7
OVER_RELAXATION = 1.8
TABLE_SIZE, TABLE_STEP = 256, 1 / 16


class ScenePosterior:
    """Pixels beyond the frame, or not trusted, are continually replaced by their prediction.

    `reach` is the kernel's. `most_grain` limits how much more detail than the prior expects the
    scene may have in any one direction.
    """

    def __init__(
        self, patch: Patch, reach: int, softness: float = SCENE_SOFTNESS, most_grain: float = 10
    ) -> None:
        self.canvas = canvas = Padded((patch.grey - patch.grey.mean()) / patch.contrast, reach)
        self._seen = canvas.mask(patch.trusted)
        self._seen_share = float(self._seen.mean()) + 1e-6
        self._picture, laplacian = canvas.picture, canvas.laplacian
        laplacian[0, 0] = 1e-8
        self._spread = 1 / laplacian  # of the scene, for gradients of unit variance
        self._softness = np.exp(-laplacian * (softness**2 / 2))
        down, right = canvas.down, canvas.right
        self.frequency = np.hypot(down, right).astype(np.float32)
        turn = np.arctan2(down, right) / np.pi
        self._wedge = np.round(turn * WEDGES).astype(np.intp) % WEDGES
        self._most_grain = most_grain
        self._grain = np.ones(WEDGES, np.float32)
        self._gradients: Array = np.zeros((2, *canvas.shape), np.float32)
        self._precision = 1 / (4 * float(np.mean(differences(self._picture) ** 2)) + 1e-6)
        self._plane = canvas.empty()
        self._observed = canvas.forward(self._picture).copy()
        self._guess = np.zeros_like(self._observed)

    def transfer(self, kernel: Array) -> Array:
        """The spectrum of `kernel` and the scene's own softness together."""
        transfer: Array = self.canvas.transfer(kernel) * self._softness
        return transfer

    def update(self, transfer: Array, noise: float) -> None:
        """Pass once through both views."""
        canvas, doubt = self.canvas, self._spread / self._precision
        weight = 1 / (power(transfer) * doubt + noise**2)
        residual = self._observed - transfer * self._guess
        scene = self._guess + doubt * weight * transfer.conj() * residual
        scene *= 1 / self._plane.size  # dividing complex numbers is slow
        np.multiply(transfer, scene, out=canvas.spectrum)
        predicted = canvas.inverse(self._plane)
        self._picture += OVER_RELAXATION * (predicted - self._picture) * ~self._seen
        self._observed[:] = canvas.forward(self._picture)

        # Each view must be told only what the other adds, or it would count its own word twice.
        precision = 2 * self._precision / (float(weight.mean()) * noise**2)
        added = precision - self._precision
        canvas.spectrum[:] = scene
        gradients = differences(canvas.inverse(self._plane))
        gradients = (precision * gradients - self._precision * self._gradients) / added
        shrinkage, variance = self._sparsify(gradients, 1 / added)
        gradients *= DAMPING * (shrinkage / variance - added)
        gradients += (1 - DAMPING) * self._precision * self._gradients
        self._precision += DAMPING * (1 / variance - added - self._precision)
        self._gradients = gradients / self._precision

        down, right = self._gradients
        self._plane[:] = np.roll(down, 1, axis=0) - down + np.roll(right, 1, axis=1) - right
        self._guess = canvas.forward(self._plane) * self._spread
        self._guess[0, 0] = self._observed[0, 0]

    def kernel_derivatives(self, transfer: Array, noise: float) -> tuple[Array, Array]:
        """Spectra of the gradient and curvature of the negative log-likelihood of the kernel."""
        pixels = self._picture.size
        residual = self._observed - transfer * self._guess
        misfit, gain = power(residual) / pixels, power(transfer)
        doubt = self._directed_doubt(misfit, gain, noise)
        weight = 1 / (gain * doubt + noise**2)
        surprise = misfit * weight
        slope = transfer * (doubt * (self._seen_share - surprise))
        slope -= self._guess.conj() * residual * (1 / pixels)
        slope *= weight * self._softness
        curvature = (power(self._guess) / pixels + doubt) * weight * self._softness**2
        slope[0, 0], curvature[0, 0] = 0, curvature[1, 0]
        return slope, curvature

    def _directed_doubt(self, misfit: Array, gain: Array, noise: float) -> Array:
        """The guess's variance, refitted by direction lest the scene's grain pass for blur."""
        even = self._spread / self._precision
        weight = 1 / (gain * even * self._grain.take(self._wedge) + noise**2)
        signal_share = 1 - weight * noise**2
        signal_share[0, 0] = 0
        found, expected = (
            np.bincount(self._wedge.ravel(), (signal_share * each).ravel(), WEDGES) + 1
            for each in (misfit * weight / self._seen_share, 1)
        )
        self._grain = (
            (self._grain * found / expected).clip(0.7, self._most_grain).astype(np.float32)
        )
        doubt: Array = even * self._grain.take(self._wedge)
        return doubt

    def _sparsify(self, gradients: Array, error: float) -> tuple[Array, float]:
        """How much of each gradient to keep, given its `error` variance, and the variance left."""
        energy = gradients[0] ** 2 + gradients[1] ** 2
        energy += NEIGHBOUR_SHARE * (ndimage.uniform_filter(energy, 3, mode="wrap") - energy)
        position = np.sqrt(energy.clip(0) / error) / TABLE_STEP + 0.5
        entry = np.minimum(position, TABLE_SIZE - 1).astype(np.intp)

        tabulated = (np.arange(TABLE_SIZE) * TABLE_STEP) ** 2 * error
        totals = GRADIENT_VARIANCES + error
        odds = -np.log(totals) - tabulated[:, None] / (2 * totals)
        odds = np.exp(odds - odds.max(axis=1, keepdims=True))
        odds /= odds.sum(axis=1, keepdims=True)
        kept = GRADIENT_VARIANCES / totals
        shrinkage = odds @ kept
        own_share = 1 - NEIGHBOUR_SHARE * 8 / 9
        variances = shrinkage * error + (odds @ kept**2 - shrinkage**2) * tabulated / 2 * own_share
        counts = np.bincount(entry[self._seen], minlength=TABLE_SIZE) + 1e-9
        variance = min(float(counts @ variances / counts.sum()), 0.95 * error)
        return shrinkage.astype(np.float32).take(entry), variance
