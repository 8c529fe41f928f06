"""Axial chromatic aberration: each colour is out of focus by a different amount."""

from functools import partial

from solver.arrays import cut
from solver.blur import kernels
from solver.blur.kinds import Blur
from solver.blur.varying_kinds import ColourBlur
from solver.camera.measurements import Measurements
from solver.finder.propose.parametric import ParametricSearch
from solver.finder.propose.protocol import Estimator, Frame
from solver.finder.scene import Scene
from solver.finder.score.spectrum import Spectrum
from solver.finder.score.survey import Assessment
from solver.finder.workers import Workers
from solver.scaling import resize_kernel

_SIDE, _TILE, _USUAL_SPREAD = 330, 129, 3.0
_LEAST_RATIO, _LEAST_GAIN = 1.25, 0.015  # of the radii; in the log-likelihood of a frequency


class DiscPerColour(Estimator):
    def for_frame(self, frame: Frame) -> list[Assessment]:
        scorer, is_defocus = frame.scorer, frame.overview.composition.is_defocus
        if not frame.kernel or not is_defocus or scorer.scene.picture.image.ndim == 2:
            return []
        discs = _fit_discs(scorer.scene, frame.kernel[0], scorer.workers)
        if not discs:
            return []
        # The scorer sees only luminance, so the discs take the gain of the kernel that they beat.
        return [scorer.assess(*frame.kernel)._replace(blur=discs, gamma=1, is_conclusive=True)]


def _fit_discs(scene: Scene, common: Blur, workers: Workers) -> ColourBlur | None:
    """A disc for each channel, if those differ and explain the channels better than one blur."""
    kernel = common.kernel()
    zoom = min(1, _USUAL_SPREAD / max(kernels.spread(kernel), 1))
    part = cut(scene.picture.image, scene.edge_map.best_boxes(round(_SIDE / zoom))[0])

    def fit(channel: int) -> tuple[float, float]:
        plane = Scene(Measurements(part[..., channel], overlays=lambda _: None))
        spectrum = Spectrum(plane.tiles(zoom, _TILE, 8))
        disc = ParametricSearch(spectrum, workers.tick, finest=True).disc(4.5 * _USUAL_SPREAD)
        gain = spectrum.misfit(resize_kernel(kernel, zoom)) - spectrum.misfit(disc.kernel())
        return round(disc.radius / zoom, 2), gain

    radii, gains = zip(*workers.run([partial(fit, n) for n in range(3)], 0.97), strict=True)
    differ = max(radii) > _LEAST_RATIO * min(radii) and sum(gains) > 3 * _LEAST_GAIN
    return ColourBlur(*radii) if differ else None
