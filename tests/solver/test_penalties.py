import numba
import numpy as np
import pytest

from solver import InputError
from solver.admm.loop import Variables
from solver.admm.steps import PenaltyTerms, gradient_adjoint, v_step
from solver.penalties import channels_prox, parse_penalty
from tests.solver import oracle


@numba.njit
def row_prox(code, q, weight, rows):
    channels_prox(code, q, weight, np.ones(1), np.expand_dims(rows, 0), rows[0].copy())


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("weight", [0.003, 0.1, 1.0])
@pytest.mark.parametrize(
    "spec", ["tv1", "tv-half", "tv-q:0.1", "tv-q:0.5", "tv-q:0.7", "tv-q:0.99"]
)
def test_prox_beats_brute_force(spec, weight, dtype):
    penalty, t = parse_penalty(spec), np.linspace(-2, 2, 201)
    found = np.stack([t, -t]).astype(dtype)
    row_prox(penalty.code, penalty.q, weight, found)

    def cost(x, at):
        return weight * np.abs(x) ** oracle.power(spec) + (x - at) ** 2 / 2

    grid = np.arange(-20000, 20001)[:, None] / 10000
    assert np.all(cost(found[0].astype(float), t) <= cost(grid, t).min(axis=0) + 1e-7)
    np.testing.assert_array_equal(found[1], -found[0])


def test_isotropic_prox_beats_brute_force():
    penalty, t = parse_penalty("tv-iso"), np.random.default_rng(0).uniform(-1, 1, (2, 30))
    found = t.copy()
    row_prox(penalty.code, penalty.q, 0.5, found)

    def cost(x, y):
        return 0.5 * np.hypot(x, y) + ((x - t[0]) ** 2 + (y - t[1]) ** 2) / 2

    grid = np.arange(-200, 201) / 200
    assert np.all(cost(*found) <= cost(grid[:, None, None], grid[:, None]).min(axis=(0, 1)) + 1e-12)


@pytest.mark.parametrize("shape", [(1, 7, 11), (3, 8, 4)])
def test_gradient_and_its_adjoint_pass_the_dot_product_test(shape):
    rng = np.random.default_rng(0)
    u, field = rng.standard_normal((1, *shape)), rng.standard_normal((2, *shape))
    gradient, adjoint, delta = np.empty_like(field), np.empty(shape), 1e15
    tv1 = PenaltyTerms(parse_penalty("tv1").code, 1.0, np.ones(shape[0]), *np.empty((2, 0, 0, 0)))
    v_step(u, Variables(u, field, 0 * field, gradient), tv1, delta, 1.0, 0, shape[1])  # δ∇u
    gradient_adjoint(adjoint, field, 0, shape[1])
    assert np.vdot(gradient / delta, field) == pytest.approx(np.vdot(u, adjoint))


@pytest.mark.parametrize("spec", ["tv2", "tv-q:0", "tv-q:1", "tv-q:nan", "tv-q:", 3, None])
def test_unknown_penalties_are_refused(spec):
    with pytest.raises(InputError, match="penalty"):
        parse_penalty(spec)
