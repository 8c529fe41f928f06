"""The method written out with dense matrices and brute force, sharing no code with the solver."""

import numpy as np


def blur_matrix(kernel, shape):
    """Circular true convolution, with the kernel's centre at size // 2."""
    index = np.arange(np.prod(shape)).reshape(shape)
    matrix = np.zeros((index.size, index.size))
    for (i, j), weight in np.ndenumerate(kernel):
        source = np.roll(index, (i - kernel.shape[0] // 2, j - kernel.shape[1] // 2), (0, 1))
        matrix[index.ravel(), source.ravel()] += weight
    return matrix


def difference_matrices(shape, periodic=True):
    def along(n):
        full = np.roll(np.eye(n), 1, axis=1) - np.eye(n)
        return full if periodic else full[:-1]

    height, width = shape
    return np.kron(np.eye(height), along(width)), np.kron(along(height), np.eye(width))


def split_operators(kernel, shape, beta):
    """The paper's stacked K and block-diagonal T."""
    blur, same = blur_matrix(kernel, shape), np.eye(np.prod(shape))
    across, down = difference_matrices(shape, periodic=False)
    return (
        np.block([[blur, 0 * same], [beta * same, -beta * same]]),
        np.block([[across, 0 * across], [0 * down, down]]),
    )


def power(penalty):
    return {"tv1": 1, "tv-half": 0.5, "tv-iso": 1}.get(penalty) or float(penalty[5:])


def phi(penalty, t):
    if penalty == "tv-iso":
        return np.hypot(*np.split(t, 2)).sum()
    return np.sum(np.abs(t) ** power(penalty))


def prox(penalty, t, weight):
    if penalty == "tv-iso":
        length = np.tile(np.hypot(*np.split(t, 2)), 2)
        return t * np.maximum(0, 1 - weight / np.maximum(length, 1e-300))
    q, size = power(penalty), np.abs(t)
    if q == 1:
        return np.sign(t) * np.maximum(size - weight, 0)
    x = size
    for _ in range(300):  # falls to the largest stationary point, or to zero
        x = np.maximum(size - weight * q * np.maximum(x, 1e-300) ** (q - 1), 0)
    return np.sign(t) * np.where(weight * x**q + (x - size) ** 2 / 2 < size**2 / 2, x, 0)


def iterates(blur, gradient, f, start, settings, count):
    """Yield a dictionary of each iteration's variables."""
    alpha, delta, sigma = settings.alpha, settings.delta, settings.sigma
    system = np.linalg.inv(blur.T @ blur + sigma * delta * gradient.T @ gradient)
    u = u_hat = start
    p = p_hat = np.zeros(len(gradient))
    for _ in range(count):
        source = u_hat if settings.inertia == "full" else u
        v = prox(settings.penalty, gradient @ source - p_hat / delta, 1 / delta)
        v = settings.relaxation * v + (1 - settings.relaxation) * gradient @ source
        u_new = system @ (blur.T @ f + sigma * gradient.T @ (delta * v + p_hat))
        p_new = p_hat - delta * (gradient @ u_new - v)
        new, hat, old = (np.concatenate(z) for z in ((u_new, p_new), (u_hat, p_hat), (u, p)))
        misfit = np.sum((blur @ u_new - f) ** 2) / 2
        yield {
            "u": u_new,
            "u_before": u,
            "v": v,
            "p": p_new,
            "misfit": misfit,
            "objective": misfit + sigma * phi(settings.penalty, gradient @ u_new),
            "residual": np.linalg.norm(new - hat) / (1 + np.linalg.norm(hat)),
            "plain_residual": np.linalg.norm(new - old) / (1 + np.linalg.norm(old)),
        }
        u_hat, p_hat = u_new + alpha * (u_new - u), p_new + alpha * (p_new - p)
        u, p = u_new, p_new


def optimality_gap(data_gradient, gradient, u, sigma):
    """How far u is from a minimiser with TV1: the least ‖∇data + σ∇ᵀs‖ over subgradients s."""
    from scipy.optimize import lsq_linear

    jumps = gradient @ u
    flat = np.abs(jumps) < 1e-7
    rest = data_gradient / sigma + gradient[~flat].T @ np.sign(jumps[~flat])
    if not flat.any():
        return np.abs(rest).max()
    fit = lsq_linear(gradient[flat].T, -rest, bounds=(-1, 1), method="bvls")
    return np.abs(fit.fun).max()


def least_tv1_objective(blur, gradient, f, sigma):
    """By the dual problem, a bounded least squares. The blur must have an inverse."""
    from scipy.optimize import lsq_linear

    system = sigma * np.linalg.solve(blur.T, gradient.T)
    dual = lsq_linear(system, f, bounds=(-1, 1), method="bvls", tol=1e-14).x
    return (f @ f - np.sum((f - system @ dual) ** 2)) / 2
