"""Other libraries' deconvolution, called as their documentation suggests."""

import diplib as dip
import numpy as np
from scipy.signal import fftconvolve
from skimage import restoration
from sporco.admm.tvl2 import TVL2Deconv


def padded(method, blurred, kernel, *arguments):
    """Run a method on a mirrored image that tapers to its mean, and crop the result."""
    margin = 2 * max(kernel.shape)
    extended = np.pad(blurred - blurred.mean(), margin, mode="symmetric")
    taper = np.pad(np.ones_like(blurred), margin // 2, mode="edge")
    extended *= np.pad(taper, margin - margin // 2, mode="linear_ramp")
    return method(extended + blurred.mean(), kernel, *arguments)[margin:-margin, margin:-margin]


def skimage_wiener(blurred, kernel, weight):
    return restoration.wiener(blurred, kernel, weight, clip=False)


def skimage_richardson_lucy(blurred, kernel, iterations):
    return restoration.richardson_lucy(blurred, kernel, iterations, clip=False)


def linear_richardson_lucy(blurred, kernel, gamma, counts):
    """Yield the result after each of `counts` steps on the light, with mirrored borders.

    Written out, because the libraries cannot report along the way.
    """
    margin = max(kernel.shape)
    light = np.pad(blurred**gamma, ((margin, margin), (margin, margin), (0, 0)), "symmetric")
    light, spread = light.astype(np.float32) + 1e-6, kernel.astype(np.float32)[..., None]
    sharp = light.copy()
    for step in range(1, max(counts) + 1):
        ratio = light / np.maximum(fftconvolve(sharp, spread, "same", axes=(0, 1)), 1e-6)
        sharp *= fftconvolve(ratio, spread[::-1, ::-1], "same", axes=(0, 1)).clip(0)
        if step in counts:
            yield sharp[margin:-margin, margin:-margin] ** (1 / gamma)


def diplib_richardson_lucy(blurred, kernel, iterations, regularisation=0.0):
    return np.asarray(dip.RichardsonLucy(blurred, kernel, regularisation, iterations, set()))


def diplib_tikhonov_miller(blurred, kernel, weight):
    return np.asarray(dip.TikhonovMiller(blurred, kernel, weight, set()))


def sporco(blurred, kernel, sigma, **options):
    """A solver for isotropic TV. Its result is shifted: SPORCO's kernels start at their corner."""
    return TVL2Deconv(kernel, blurred, sigma, TVL2Deconv.Options(options))
