"""Whether one blur, or none, holds across the whole picture."""

from functools import partial

from solver.arrays import Array
from solver.blur import kernels
from solver.finder.propose.parametric import ParametricSearch
from solver.finder.scene import Patch, Scene
from solver.finder.score.flatness import is_flat
from solver.finder.score.judge import region_evidence
from solver.finder.score.spectrum import Spectrum
from solver.finder.workers import Workers

_PARTS = 9
# Scores at which a part speaks against a kernel, or for a plain blur of its own.
_AGAINST, _FOR = 0.5, -5.0
_PLAIN_SPREAD = 1.8  # pixels
_LEAST_SHARE = 0.22


def is_uneven(scene: Scene, kernel: Array | None, zoom: float, workers: Workers) -> bool:
    """Whether a good share of its parts reject the kernel; with none, whether some are blurred."""
    side = min(161 if kernel is None else 257, round(scene.side * zoom / 2.5))
    if side < max(64, 0 if kernel is None else 1.5 * max(kernel.shape)):
        return False
    jobs = [partial(_dissents, patch, kernel, workers) for patch in scene.parts(zoom, side, _PARTS)]
    votes = [vote for vote in workers.run(jobs, 0.99) if vote is not None]
    return sum(votes) >= max(2, _LEAST_SHARE * len(votes))


def _dissents(patch: Patch, kernel: Array | None, workers: Workers) -> bool | None:
    """A flat part has no vote."""
    if is_flat(patch):
        return None
    spectrum = Spectrum([patch])
    if kernel is not None:
        return region_evidence(spectrum, kernel) > _AGAINST
    search = ParametricSearch(spectrum, workers.tick, finest=False)
    own = (blur.kernel() for blur in (search.gaussian(), search.motion()))
    return any(
        kernels.spread(each) > _PLAIN_SPREAD and region_evidence(spectrum, each) < _FOR
        for each in own
    )
