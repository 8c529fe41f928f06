"""Whether a lens has put each colour out of focus by a different amount."""

from functools import partial

from solver.arrays import Array, cut
from solver.blur import kernels
from solver.blur.kinds import Blur
from solver.blur.varying_kinds import ColourBlur
from solver.camera.measurements import Measurements
from solver.finder.propose.parametric import ParametricSearch
from solver.finder.scene import Scene
from solver.finder.score.spectrum import Spectrum
from solver.finder.workers import Workers
from solver.scaling import resize_kernel

_SIDE, _TILE, _USUAL_SPREAD = 330, 129, 3.0
_LEAST_RATIO, _LEAST_GAIN = 1.25, 0.015  # of the radii; in the log-likelihood of a frequency


def colour_blur(image: Array, scene: Scene, common: Blur, workers: Workers) -> ColourBlur | None:
    """A disc for each channel, if those differ and explain the channels better than one blur."""
    if image.ndim == 2:
        return None
    zoom = min(1, _USUAL_SPREAD / max(kernels.spread(common.kernel()), 1))
    part = cut(image, scene.edge_map.best_boxes(round(_SIDE / zoom))[0])

    def fit(channel: int) -> tuple[float, float]:
        plane = Scene(Measurements(part[..., channel], overlays=lambda _: None))
        spectrum = Spectrum(plane.tiles(zoom, _TILE, 8))
        disc = ParametricSearch(spectrum, workers.tick, finest=True).disc(4.5 * _USUAL_SPREAD)
        gain = spectrum.misfit(resize_kernel(common.kernel(), zoom)) - spectrum.misfit(
            disc.kernel()
        )
        return round(disc.radius / zoom, 2), gain

    radii, gains = zip(*workers.run([partial(fit, n) for n in range(3)], 0.97), strict=True)
    differ = max(radii) > _LEAST_RATIO * min(radii) and sum(gains) > 3 * _LEAST_GAIN
    return ColourBlur(*radii) if differ else None
