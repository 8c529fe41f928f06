"""The posterior of the sharp scene, and what it implies for the kernel.

This is expectation propagation between two factors. The likelihood of the blurred picture is exact
in the Fourier domain. The sparse prior on gradients works pixel by pixel, and hands the likelihood
a Gaussian: an estimate of the scene with its variance. A kernel is scored with the scene integrated
out, so "no blur" has none of the advantage that it has in a joint MAP fit.
"""

import numpy as np
from scipy import ndimage

from solver.arrays import Array
from solver.finder.propose.padding import Padded, differences
from solver.finder.scene import Patch
from solver.runtime.fourier import power

# A gradient is Gaussian with one of these variances, each as likely, for a scene of contrast 1.
_GRADIENT_VARIANCES = np.geomspace(0.004, 0.2, 8) ** 2
_NEIGHBOUR_SHARE = 0.3  # edges are contiguous, so neighbours help to tell which variance applies
_SCENE_SOFTNESS = 0.6  # pixels: the Gaussian width of an edge in a sharp photograph
_WEDGES = 36  # directions in which the scene may have more or less detail than the prior expects
_DAMPING = 0.7
_OVER_RELAXATION = 1.8
_TABLE_SIZE, _TABLE_STEP = 256, 1 / 16


class ScenePosterior:
    """The posterior for one patch. Missing and saturated pixels are replaced by their prediction.

    `radius` is the kernel's. `most_anisotropy` limits how much more detail than the prior expects
    the scene may have in any one direction.
    """

    def __init__(
        self,
        patch: Patch,
        radius: int,
        softness: float = _SCENE_SOFTNESS,
        most_anisotropy: float = 10,
    ) -> None:
        self.canvas = canvas = Padded((patch.grey - patch.grey.mean()) / patch.contrast, radius)
        self._seen = canvas.mask(patch.valid)
        self._seen_share = float(self._seen.mean()) + 1e-6
        self._picture, laplacian = canvas.picture, canvas.laplacian
        laplacian[0, 0] = 1e-8
        self._spread = 1 / laplacian  # of the scene, for gradients of unit variance
        self._softness = np.exp(-laplacian * (softness**2 / 2))
        down, right = canvas.down, canvas.right
        self.frequency = np.hypot(down, right).astype(np.float32)
        turn = np.arctan2(down, right) / np.pi
        self._wedge = np.round(turn * _WEDGES).astype(np.intp) % _WEDGES
        self._most_anisotropy = most_anisotropy
        self._anisotropy = np.ones(_WEDGES, np.float32)
        self._gradients: Array = np.zeros((2, *canvas.shape), np.float32)
        self._precision = 1 / (4 * float(np.mean(differences(self._picture) ** 2)) + 1e-6)
        self._plane = canvas.empty()
        self._observed = canvas.forward(self._picture).copy()
        self._mean = np.zeros_like(self._observed)

    def transfer(self, kernel: Array) -> Array:
        """The spectrum of `kernel` and the scene's own softness together."""
        transfer: Array = self.canvas.transfer(kernel) * self._softness
        return transfer

    def update(self, transfer: Array, noise: float) -> None:
        """One round of expectation propagation, through both factors."""
        canvas, scene_variance = self.canvas, self._spread / self._precision
        weight = 1 / (power(transfer) * scene_variance + noise**2)
        residual = self._observed - transfer * self._mean
        scene = self._mean + scene_variance * weight * transfer.conj() * residual
        scene *= 1 / self._plane.size  # dividing complex numbers is slow
        np.multiply(transfer, scene, out=canvas.spectrum)
        predicted = canvas.inverse(self._plane)
        self._picture += _OVER_RELAXATION * (predicted - self._picture) * ~self._seen
        self._observed[:] = canvas.forward(self._picture)

        # Each factor gets the posterior without its own message, or it would count that twice.
        precision = 2 * self._precision / (float(weight.mean()) * noise**2)
        added = precision - self._precision
        canvas.spectrum[:] = scene
        gradients = differences(canvas.inverse(self._plane))
        gradients = (precision * gradients - self._precision * self._gradients) / added
        shrinkage, variance = self._sparsify(gradients, 1 / added)
        gradients *= _DAMPING * (shrinkage / variance - added)
        gradients += (1 - _DAMPING) * self._precision * self._gradients
        self._precision += _DAMPING * (1 / variance - added - self._precision)
        self._gradients = gradients / self._precision

        down, right = self._gradients
        self._plane[:] = np.roll(down, 1, axis=0) - down + np.roll(right, 1, axis=1) - right
        self._mean = canvas.forward(self._plane) * self._spread
        self._mean[0, 0] = self._observed[0, 0]

    def kernel_derivatives(self, transfer: Array, noise: float) -> tuple[Array, Array]:
        """Spectra of the gradient and curvature of the negative log-likelihood of the kernel."""
        pixels = self._picture.size
        residual = self._observed - transfer * self._mean
        misfit, gain = power(residual) / pixels, power(transfer)
        scene_variance = self._variance_by_direction(misfit, gain, noise)
        weight = 1 / (gain * scene_variance + noise**2)
        excess = misfit * weight
        slope = transfer * (scene_variance * (self._seen_share - excess))
        slope -= self._mean.conj() * residual * (1 / pixels)
        slope *= weight * self._softness
        curvature = (power(self._mean) / pixels + scene_variance) * weight * self._softness**2
        slope[0, 0], curvature[0, 0] = 0, curvature[1, 0]
        return slope, curvature

    def _variance_by_direction(self, misfit: Array, gain: Array, noise: float) -> Array:
        """The scene's variance, refitted by direction so that texture is not taken for blur."""
        even = self._spread / self._precision
        weight = 1 / (gain * even * self._anisotropy.take(self._wedge) + noise**2)
        signal_share = 1 - weight * noise**2
        signal_share[0, 0] = 0
        found, expected = (
            np.bincount(self._wedge.ravel(), (signal_share * each).ravel(), _WEDGES) + 1
            for each in (misfit * weight / self._seen_share, 1)
        )
        self._anisotropy = (
            (self._anisotropy * found / expected)
            .clip(0.7, self._most_anisotropy)
            .astype(np.float32)
        )
        scene_variance: Array = even * self._anisotropy.take(self._wedge)
        return scene_variance

    def _sparsify(self, gradients: Array, error: float) -> tuple[Array, float]:
        """How much of each gradient to keep, given its `error` variance, and the variance left."""
        energy = gradients[0] ** 2 + gradients[1] ** 2
        energy += _NEIGHBOUR_SHARE * (ndimage.uniform_filter(energy, 3, mode="wrap") - energy)
        position = np.sqrt(energy.clip(0) / error) / _TABLE_STEP + 0.5
        entry = np.minimum(position, _TABLE_SIZE - 1).astype(np.intp)

        tabulated = (np.arange(_TABLE_SIZE) * _TABLE_STEP) ** 2 * error
        totals = _GRADIENT_VARIANCES + error
        odds = -np.log(totals) - tabulated[:, None] / (2 * totals)
        odds = np.exp(odds - odds.max(axis=1, keepdims=True))
        odds /= odds.sum(axis=1, keepdims=True)
        kept = _GRADIENT_VARIANCES / totals
        shrinkage = odds @ kept
        own_share = 1 - _NEIGHBOUR_SHARE * 8 / 9
        variances = shrinkage * error + (odds @ kept**2 - shrinkage**2) * tabulated / 2 * own_share
        counts = np.bincount(entry[self._seen], minlength=_TABLE_SIZE) + 1e-9
        variance = min(float(counts @ variances / counts.sum()), 0.95 * error)
        return shrinkage.astype(np.float32).take(entry), variance
