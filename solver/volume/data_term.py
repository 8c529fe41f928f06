"""The masked data term in three dimensions, with a weight for each voxel's photon noise."""

import numpy as np

from solver.admm.buffers import Buffers
from solver.admm.data_terms.masked import solve_row, w_step
from solver.admm.loop import Coefficients, DataTerm, Prior
from solver.arrays import Array
from solver.runtime.bands import over_rows
from solver.runtime.compiled import compiled
from solver.runtime.fourier import as_pairs
from solver.volume import grid

_MU = 0.1  # the penalty on w = Ku, where a voxel of average brightness has a weight of 1


class VolumeTerm(DataTerm):
    """The equations of `MaskedTerm`, at the cost of two FFT pairs. All arrays fill the grid."""

    def __init__(
        self,
        observed: Array,
        weights: Array,
        transfer: Array,
        prior: Prior,
        coefficients: Coefficients,
        buffers: Buffers,
    ) -> None:
        self._observed, self._weights, self._transfer = observed, weights, as_pairs(transfer)
        self._prior, self._coefficients, self._first = prior, coefficients, True
        self._target, self._last_blurred, self._d = buffers.arrays(
            "w", 3, observed.shape, observed.dtype
        )
        self._target[:], self._last_blurred[:], self._d[:] = observed, 0, 0

    def u_step(self, pull: Array, delta: float, u_new: Array) -> float:
        volume, given, shape = u_new[0, 0], self._coefficients, self._observed.shape
        self._prior.adjoint(pull, u_new[0])
        of_u, of_w = grid.forward(volume), grid.forward(self._target)
        spectra = as_pairs(of_u), as_pairs(of_w), self._transfer, *self._prior.gram_spectrum
        over_rows(_solve_spectra, *spectra, float(self._prior.sigmas[0]) / _MU, delta)
        volume[:] = grid.inverse(of_u, shape)
        arrays = self._target, grid.inverse(of_w, shape), self._last_blurred, self._d
        rows = (x.reshape(1, -1, shape[2]) for x in (*arrays, self._observed, self._weights))
        image_alpha = given.alpha if given.full_inertia and not self._first else 0.0
        numbers, self._first = (_MU, given.alpha, image_alpha, given.relaxation), False
        return sum(over_rows(w_step, *rows, np.eye(1, dtype=volume.dtype), *numbers))


@compiled
def _solve_spectra(
    pull: Array,
    target: Array,
    transfer: Array,
    across: Array,
    down: Array,
    deep: Array,
    sigma: float,
    delta: float,
    start: int,
    stop: int,
) -> None:
    """Turn the spectra of Dᵀ(δv + p̂) and w + d̂ into those of u⁺ and Ku⁺."""
    real = pull.dtype.type
    weight, coupling = real(sigma), real(sigma * delta)
    for z in range(len(pull)):
        for i in range(start, stop):
            r, w, k, others = pull[z, i], target[z, i], transfer[z, i], deep[z] + down[i]
            solve_row(r, w, k, across, others, weight, coupling, real(1))
