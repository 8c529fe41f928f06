"""The one scorer of every estimator's proposals."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from solver.arrays import Array
from solver.blur import kernels
from solver.blur.kinds import Blur, KernelBlur
from solver.finder.scene import Scene
from solver.finder.score.candidate import WORTH_TRYING, Candidate, Score, ranked
from solver.finder.score.judge import Judge
from solver.finder.score.survey import Assessment, survey
from solver.finder.workers import Workers
from solver.runtime.bands import together

# Shares of the shorter side. The fast part of a shake is too faint to be found, and leaves a gap.
_LONGEST_GAP, _WIDEST = 0.045, 0.36
_LINEAR_HANDICAP = 0.35  # dB. Nearly every colour photograph has a tone curve, so it wins a tie


class Scorer:
    """Scores kernels at the scales in use (`candidate`), and blurs over the frame (`assess`).

    Attributes:
        judges: One for each scale in use, from coarse to fine.
    """

    def __init__(self, scene: Scene, workers: Workers) -> None:
        self.scene, self.workers = scene, workers
        self._is_snapshot = scene.picture.image.ndim == 3 and len(scene.gammas) > 1
        self.judges: list[Judge] = []
        self._makers: dict[float, Callable[[], Judge]] = {}
        self._assessed: dict[tuple[Blur, float], Assessment] = {}

    @property
    def finest(self) -> Judge:
        return self.judges[-1]

    def prepare(self, zoom: float) -> Callable[[], Judge]:
        """The job that makes this scale's judge, once, and as soon as a core is free."""
        if zoom not in self._makers:
            self._makers[zoom] = self.workers.ahead(partial(Judge, self.scene, zoom))
        return self._makers[zoom]

    def use_scales(self, *zooms: float) -> None:
        """Add the judges of these scales, and drop any that are finer."""
        coarser = [judge for judge in self.judges if judge.zoom < zooms[0]]
        self.judges = coarser + self.workers.run([self.prepare(zoom) for zoom in zooms], 0)

    def untried(self, blur: Blur, zoom: float) -> Candidate:
        """Score a blur that is given at `zoom` by its spectrum alone.

        Scores add up over the scales, since a blur shows best where it is a few pixels wide.
        """
        kernel, share = blur.kernel(), 1 / min(2, len(self.scene.zooms))
        spectrum = share * sum(judge.spectral_score(kernel, zoom) for judge in self.judges)
        return Candidate(blur, zoom, self.scene.gammas[0], Score(spectrum))

    def candidate(self, blur: Blur, zoom: float, gammas: tuple[float, ...]) -> Candidate:
        """Score it by a trial too, under the best of these tone curves."""
        untried, judges = self.untried(blur, zoom), self.judges[-2:]
        kernel, spectrum = untried.kernel, untried.score.spectrum
        if spectrum > WORTH_TRYING:  # it cannot win, so a deconvolution would be wasted
            return replace(untried, gamma=gammas[0])

        def under(gamma: float) -> Candidate:
            self.workers.tick()
            gains = together(lambda index: judges[index].gain(kernel, zoom, gamma), len(judges))
            gain = sum(gains) / len(gains) - _LINEAR_HANDICAP * (gamma == 1 and self._is_snapshot)
            return Candidate(blur, zoom, gamma, Score(spectrum, gain))

        return ranked([under(gamma) for gamma in gammas])[0]

    def free_form(self, kernel: Array, zoom: float, gamma: float) -> Candidate:
        """Score a free-form kernel that is given at `zoom`."""
        blur = KernelBlur(kernels.centred(kernel), estimated=True)
        # A wide gap, or a span of much of the picture, comes from a scene that repeats.
        kernel, side = blur.kernel(), self.scene.side * zoom
        if kernels.has_gap(kernel, _LONGEST_GAP * side) or kernels.extent(kernel) > _WIDEST * side:
            return Candidate(blur, zoom, gamma, Score(0))
        return self.candidate(blur, zoom, (gamma,))

    def assess(self, blur: Blur, gamma: float) -> Assessment:
        """Predict the gain over the whole frame, of any blur that is given at full size."""
        if (blur, gamma) not in self._assessed:
            self._assessed[blur, gamma] = survey(self.scene, blur, gamma, self.workers)
        return self._assessed[blur, gamma]

    def assess_any_curve(self, blur: Blur) -> Assessment:
        return max((self.assess(blur, x) for x in self.scene.gammas), key=lambda each: each.gain)
