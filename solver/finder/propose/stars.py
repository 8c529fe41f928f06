"""The PSF that a picture's own stars or beads show."""

import math
from functools import partial

import numpy as np
from scipy import ndimage

from solver.arrays import Array
from solver.blur import kernels
from solver.blur.kinds import KernelBlur
from solver.finder.propose.protocol import Estimator, Frame
from solver.finder.scene import Scene
from solver.finder.score.survey import Assessment

_CLEAR = 12  # a usable star's peak, in deviations of the smoothed noise
_MOST, _LEAST = 80, 3
_EXTENT = 2.6  # a stamp's radius, in widths at half maximum
_ALIKE = 1.15  # the most that one PSF's stars differ in area
_POINT_WIDTH = 0.8  # pixels
_MEASURED_GAIN = 6.0  # dB. The guard knows photographs, and cannot judge a field of points


class StarStack(Estimator):
    """The median of isolated stars. Where they differ, the sharpest are taken.

    Too narrow a PSF leaves some blur, but too wide a one rings, and moves light between stars.
    """

    kinds = ("stars",)

    def for_frame(self, frame: Frame) -> list[Assessment]:
        if frame.kind != "stars" or (kernel := star_psf(frame.scorer.scene)) is None:
            return []
        return [Assessment(KernelBlur(kernel), 1, _MEASURED_GAIN, 0, is_conclusive=True)]


def star_psf(scene: Scene) -> Array | None:
    return scene.picture.derived.get("star PSF", lambda: _measured(scene))


def _measured(scene: Scene) -> Array | None:
    patch = scene.view(1, 2000)
    smooth = ndimage.gaussian_filter(patch.grey, 1)
    smooth -= np.median(smooth)
    noise = max(-float(np.quantile(smooth, 0.16)), 1e-4 * float(smooth.max()))
    is_peak = (smooth == ndimage.maximum_filter(smooth, 5)) & (smooth > _CLEAR * noise)
    is_peak &= ~ndimage.maximum_filter(patch.clipped | ~patch.seen, 7)
    peaks = np.argwhere(is_peak)[np.argsort(-smooth[is_peak])][: 4 * _MOST]
    stars = [star for peak in peaks if (star := _core(smooth, peak))][:_MOST]
    if len(stars) < _LEAST:
        return None
    areas = sorted(area for area, _, _ in stars)
    widest = max(_ALIKE * areas[len(areas) // 20], areas[_LEAST - 1])
    sharpest = [each for each in stars if each[0] <= widest]
    radius = math.ceil(_EXTENT * np.median([length for _, length, _ in sharpest]))
    offsets = np.mgrid[-radius : radius + 1, -radius : radius + 1]
    is_rim, splines = np.hypot(*offsets) > radius - 1, ndimage.spline_filter(patch.grey)
    stamps = np.array(
        [
            ndimage.map_coordinates(
                splines, offsets + x[:, None, None], prefilter=False, mode="nearest"
            )
            for *_, x in sharpest
        ]
    )
    stamps -= np.median(stamps[:, is_rim], axis=1)[:, None, None]
    fluxes = stamps[:, np.hypot(*offsets) < radius / 2].sum(axis=1)
    psf = np.median(stamps / fluxes[:, None, None], axis=0)  # which leaves out the neighbours
    psf = np.where(is_rim, 0, psf - np.median(psf[is_rim]))
    is_lit = ndimage.uniform_filter(psf, 3) > psf[is_rim | (psf < 0)].std()
    return kernels.centred(_less_a_point(psf.clip(0) * is_lit)) if is_lit.any() else None


def _less_a_point(star: Array) -> Array:
    """The kernel that makes this star from a small Gaussian, by Richardson-Lucy.

    Pixels cannot show a true point, so a star that is restored to one rings (Magain et al., 1998).
    """
    kernel, widened = star.copy(), partial(ndimage.gaussian_filter, sigma=_POINT_WIDTH)
    for _ in range(40):
        kernel *= widened(star / (widened(kernel) + 1e-12))
    return kernel


def _core(smooth: Array, peak: Array) -> tuple[int, float, Array] | None:
    """A star's area and length at half maximum, and its centre. None if it is cut or outshone."""
    corner = (peak - 24).clip(0)
    around = smooth[corner[0] : peak[0] + 25, corner[1] : peak[1] + 25]
    height = smooth[*peak]
    labels, _ = ndimage.label(around > height / 2)
    core = labels == labels[*(peak - corner)]
    if core[1:-1, 1:-1].sum() < core.sum() or around[core].max() > height:
        return None
    centre = np.array(ndimage.center_of_mass((around - height / 2) * core))
    length = 2 * float(np.hypot(*(np.argwhere(core) - centre).T).max()) + 0.5
    return int(core.sum()), length, centre + corner
