"""Making candidates, with their scores added up over several scales."""

from collections.abc import Callable
from functools import partial

from solver.arrays import Array
from solver.blur import kernels
from solver.blur.kinds import Blur, KernelBlur
from solver.finder.propose import cartoon
from solver.finder.propose.parametric import ParametricSearch
from solver.finder.scene import Scene
from solver.finder.score.judge import Judge, Score
from solver.finder.select.candidate import WORTH_TRYING, Candidate, ranked
from solver.finder.workers import Workers
from solver.runtime.bands import together

SIDE = 340  # of the patch that a kernel is fitted on
_LONGEST_LEAP = 0.045  # of the shorter side; the fast part of a shake is too faint to be found
_POLISHES = 3  # each moves a shape's size by up to a tenth


class Scorer:
    """`judges` go from coarse to fine."""

    def __init__(self, scene: Scene, workers: Workers) -> None:
        self.scene, self.workers = scene, workers
        self.judges: list[Judge] = []
        self._makers: dict[float, Callable[[], Judge]] = {}

    def expect(self, zoom: float) -> Callable[[], Judge]:
        """The job that makes this scale's judge, once, and as soon as a core is free."""
        if zoom not in self._makers:
            self._makers[zoom] = self.workers.ahead(partial(Judge, self.scene, zoom))
        return self._makers[zoom]

    def use_scales(self, *zooms: float) -> None:
        """Add the judges of these scales, and drop any that are finer."""
        coarser = [judge for judge in self.judges if judge.zoom < zooms[0]]
        self.judges = coarser + self.workers.run([self.expect(zoom) for zoom in zooms], 0)

    def shape_search(self) -> ParametricSearch:
        judge = self.judges[-1]
        return ParametricSearch(judge.spectrum, self.workers.tick, finest=judge.zoom == 1)

    def carried(self, candidate: Candidate) -> Candidate:
        """A proposal from another scale, fitted again at the finest."""
        zoom = self.judges[-1].zoom
        blur = candidate.at(zoom)
        if candidate.is_free_form:
            return self.redrawn(blur.kernel(), zoom, candidate.gamma, 1.2 * SIDE)
        return self.judged(self.shape_search().polish(blur), zoom, (candidate.gamma,))

    def settled(self, shape: Blur, gammas: tuple[float, ...]) -> Candidate:
        """A shape at the finest scale whose size may be well out, moved to where it fits best."""
        search = self.shape_search()
        for _ in range(_POLISHES):
            shape = search.polish(shape)
        return self.judged(shape, self.judges[-1].zoom, gammas)

    def redrawn(self, kernel: Array, zoom: float, gamma: float, side: float) -> Candidate:
        patch = self.scene.view(zoom, side, gamma)
        return self.free_form(cartoon.redraw(patch, kernel, self.workers.tick), zoom, gamma)

    def free_form(self, kernel: Array, zoom: float, gamma: float) -> Candidate:
        blur = KernelBlur(kernels.centred(kernel))
        # A camera cannot leap. Such a kernel is the echo of a scene that repeats.
        if kernels.leaps(blur.kernel(), _LONGEST_LEAP * self.scene.side * zoom):
            return Candidate(blur, zoom, gamma, Score(0))
        return self.judged(blur, zoom, (gamma,))

    def judged(self, blur: Blur, zoom: float, gammas: tuple[float, ...]) -> Candidate:
        """Scores add up over the scales, since a blur shows best where it is a few pixels wide."""
        kernel, share = blur.kernel(), 1 / min(2, len(self.scene.zooms))
        evidence = share * sum(judge.evidence(kernel, zoom) for judge in self.judges)
        if evidence > WORTH_TRYING:  # it cannot win, so it is spared a restoration
            return Candidate(blur, zoom, gammas[0], Score(evidence))
        judges = self.judges[-2:]

        def under(gamma: float) -> Candidate:
            self.workers.tick()
            gains = together(lambda index: judges[index].gain(kernel, zoom, gamma), len(judges))
            return Candidate(blur, zoom, gamma, Score(evidence, sum(gains) / len(gains)))

        return ranked([under(gamma) for gamma in gammas])[0]
