"""The loop with priors and data terms other than the product's, against dense solves."""

import numpy as np

from solver.admm.buffers import Buffers
from solver.admm.loop import Coefficients, DataTerm, DeltaSchedule, Loop, Sums

SIGMA = 0.05
NUMBERS = Coefficients(DeltaSchedule(2.0, 2.0), alpha=0.3)


class Denoising:
    """A plug-and-play prior. Its denoiser is the prox of ½‖u‖², so the minimum is known."""

    components, sigmas = 1, np.array([SIGMA])

    def __init__(self, shape):
        self.gram_spectrum = np.ones(shape[-1] // 2 + 1), np.zeros(shape[-2])

    def adjoint(self, field, out):
        out[:] = field[0]

    def v_step(self, u, state, delta, relaxation):
        state.pull[:] = delta * (u - state.p_hat / delta) / (1 + 1 / delta) + state.p_hat

    def p_step(self, u_new, u, state, delta, alpha):
        p_new = state.pull - delta * u_new
        moved = np.sum((u_new - state.u_hat) ** 2 + (p_new - state.p_hat) ** 2)
        size = np.sum(state.u_hat**2 + state.p_hat**2)
        state.u_hat[:] = u_new + alpha * (u_new - u)
        state.p[:], state.p_hat[:] = p_new, p_new + alpha * (p_new - state.p)
        return Sums(SIGMA * np.sum(u_new**2) / 2, moved, size, moved, size)


class VolumeTerm(DataTerm):
    def __init__(self, transfer, observed):
        self._transfer, self._observed = transfer, np.fft.fftn(observed)

    def u_step(self, pull, delta, u_new):
        top = self._transfer.conj() * self._observed + SIGMA * np.fft.fftn(pull[0, 0])
        spectrum = top / (abs(self._transfer) ** 2 + SIGMA * delta)
        u_new[0, 0] = np.fft.ifftn(spectrum).real
        return np.mean(abs(self._transfer * spectrum - self._observed) ** 2)


def assert_reaches_the_minimum(loop, blur, f):
    steps = [loop.step() for _ in range(200)]
    best = np.linalg.solve(blur.T @ blur + SIGMA * np.eye(f.size), blur.T @ f.ravel())
    least = (np.sum((blur @ best - f.ravel()) ** 2) + SIGMA * best @ best) / 2
    np.testing.assert_allclose(loop.planes.ravel(), best, atol=1e-8)
    np.testing.assert_allclose(steps[-1].objective, least, rtol=1e-8)
    assert steps[0].objective > 1.001 * least


def test_the_loop_restores_a_volume():
    rng, shape = np.random.default_rng(0), (3, 4, 5)
    f, psf = rng.random(shape), rng.dirichlet(np.full(60, 0.1)).reshape(shape)
    blur = np.array([np.roll(psf, at, (0, 1, 2)).ravel() for at in np.ndindex(shape)]).T
    data_term = VolumeTerm(np.fft.fftn(psf), f)
    loop = Loop(data_term, Denoising(shape), f[None, None], NUMBERS, Buffers())
    assert_reaches_the_minimum(loop, blur, f)
