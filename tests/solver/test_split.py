from dataclasses import replace

import numpy as np
import pytest

from solver import PAPER, GaussianBlur, InputError, deblur, degrade, iterate
from solver.admm.data_terms.split import differences, differences_adjoint
from solver.admm.theory import guarantee
from tests.pictures import blocks
from tests.solver import oracle

SPLIT = replace(PAPER, model="split", beta=2.0, sigma=1e-3, epsilon=0, stop_on_rise=False)
GAUSSIAN = GaussianBlur(1, 5).kernel()


@pytest.mark.parametrize("shape", [(8, 8), (7, 10), (10, 7)])
@pytest.mark.parametrize("penalty", ["tv1", "tv-half"])
@pytest.mark.parametrize("delta", [0.01, 10.0, 1e6])
def test_iterates_and_f_equal_the_dense_version(shape, penalty, delta):
    kernel = np.array([[1, 2, 0], [1, 5, 3]]) / 12
    blurred = degrade(blocks(shape), kernel, noise=0.01)
    settings = replace(SPLIT, penalty=penalty, delta=delta, max_iterations=8)
    stacked, tv = oracle.split_operators(kernel, shape, settings.beta)
    f, sigma = blurred.ravel(), settings.sigma
    dense = oracle.iterates(stacked, tv, np.r_[f, 0 * f], np.r_[f, f], settings, 8)
    theta = 1 / np.linalg.svd(tv, compute_uv=False).min()
    memory = (
        7 * (settings.alpha * theta * np.linalg.norm(stacked, 2) ** 2) ** 2 / (2 * sigma * delta)
    )
    for found, expected in zip(iterate(blurred, kernel, settings), dense, strict=True):
        np.testing.assert_allclose(found.image.ravel(), expected["u"][: f.size], atol=1e-8)
        gap = tv @ expected["u"] - expected["v"]
        auxiliary = expected["misfit"] + memory * np.sum(
            (expected["u"] - expected["u_before"]) ** 2
        )
        auxiliary += sigma * (
            oracle.phi(penalty, expected["v"]) - expected["p"] @ gap + delta / 2 * gap @ gap
        )
        assert found.metrics.auxiliary == pytest.approx(auxiliary, rel=1e-5)
        assert found.metrics.objective == pytest.approx(expected["objective"], rel=1e-5)
        assert found.metrics.residual == pytest.approx(expected["residual"], rel=1e-4)


def test_differences_pass_the_dot_product_test():
    u, other = np.random.default_rng(0).standard_normal((2, 2, 6, 9))
    field = differences(other)
    assert np.vdot(differences(u), field) == pytest.approx(np.vdot(u, differences_adjoint(field)))


@pytest.mark.parametrize(
    ("beta", "nu", "squared_norm", "bound"),
    [(1, 0.189209, 2.618034, 7305.46), (10, 0.209360, 200.5012, 3.87238e7)],
)
def test_constants_match_the_dense_reference_values(beta, nu, squared_norm, bound):
    constants = guarantee(GAUSSIAN, (16, 16), beta)
    assert (constants.theta, constants.nu, constants.squared_norm) == pytest.approx(
        (5.10115, nu, squared_norm), rel=1e-4
    )
    assert constants.delta_bound(0.5, 1e-3) == pytest.approx(bound / 1e-3, rel=1e-4)
    assert nu / 12 < constants.nu_lower_bound < nu


def test_nu_of_a_non_square_image_matches_a_dense_eigenvalue():
    stacked, tv = oracle.split_operators(GAUSSIAN, (14, 25), 3)
    least = np.linalg.eigvalsh(stacked.T @ stacked + tv.T @ tv)[0]
    assert guarantee(GAUSSIAN, (14, 25), 3).nu == pytest.approx(least, rel=0.005)


@pytest.mark.parametrize(("above_bound", "rises"), [(True, False), (False, True)])
def test_f_rises_only_below_the_bound(above_bound, rises):
    bound = guarantee(GAUSSIAN, (16, 16), 1).delta_bound(SPLIT.alpha, SPLIT.sigma)
    settings = replace(
        SPLIT, beta=1.0, delta=1.01 * bound if above_bound else 10.0, max_iterations=200
    )
    history = deblur(degrade(blocks((16, 16)), GAUSSIAN, noise=0.01), GAUSSIAN, settings).history
    assert len(history) == 200
    assert np.any(np.diff([metrics.auxiliary for metrics in history]) > 0) == rises


def test_what_the_split_model_cannot_do_is_refused():
    with pytest.raises(InputError, match="periodic"):
        replace(SPLIT, boundary="unknown")
    with pytest.raises(InputError, match="NaN"):
        deblur(np.where(np.eye(8), np.nan, 0.5), GAUSSIAN, SPLIT)
