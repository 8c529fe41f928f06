"""The estimators, as jobs that each give a few judged candidates."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from solver.blur import kernels
from solver.blur.kinds import Blur
from solver.finder.propose import cartoon, marginal
from solver.finder.propose.parametric import shapes_like
from solver.finder.propose.trails import find_trails
from solver.finder.select.candidate import BETTER, Candidate
from solver.finder.select.scoring import SIDE, Scorer

REACH = 22  # of a sketch, from its centre
WIDEST = 64  # pixels; a wider kernel is judged better at a coarser scale

Job = Callable[[], list[Candidate]]


class Proposers:
    """For one `kind` of blur, or for any."""

    def __init__(self, scorer: Scorer, kind: str | None) -> None:
        self._scorer, self._kind = scorer, kind
        self._wants_shake = kind in (None, "shake")
        self._scene, self._workers = scorer.scene, scorer.workers
        styles = cartoon.PRINT_STYLES if scorer.scene.is_paper else cartoon.STYLES
        self._styles = [style for style in styles if style.gamma in scorer.scene.gammas]

    def shape_jobs(self, zoom: float) -> list[Job]:
        return [] if self._kind == "shake" else [partial(self._shapes, zoom)]

    def sketch_jobs(
        self, zoom: float, leader: Candidate | None, *, narrow: bool = False
    ) -> list[Job]:
        """Against a convincing `leader`, a second opinion is enough."""
        if not self._wants_shake:
            return []
        scene = self._scene
        reach, side = max(3, min(REACH, round(scene.side * zoom / 9))), SIDE
        if narrow:
            reach, side = REACH // 2, 3 * SIDE // 4
        if leader:
            reach = min(reach, round(0.6 * leader.extent(zoom)) + 5)
            style = next(each for each in self._styles if each.gamma == leader.gamma)
            return [partial(self._sketch, zoom, reach, side, style)]
        jobs: list[Job] = [partial(self._sketch, zoom, reach, side, each) for each in self._styles]
        if not scene.is_paper:
            jobs.append(partial(self._trail, zoom, 2 * reach + 8))
        if len(scene.zooms) == 1:  # a small picture leaves time for another opinion
            jobs.insert(0, partial(self._trace, reach))
        return jobs

    def wide_jobs(self, zoom: float) -> list[Job]:
        return [
            partial(self._sketch, zoom, round(reach * REACH), SIDE, style)
            for reach in (1.1, 1.36)
            for style in self._styles
        ]

    def afar_jobs(self, coarser: float, zoom: float) -> list[Job]:
        """Light trails have steep edges however long they are, so a wide shake keeps a chance."""
        return [partial(self._sketch_from_afar, coarser, zoom)] if self._wants_shake else []

    def lookalike_jobs(
        self, leader: Candidate, field: list[Candidate]
    ) -> list[Callable[[], Candidate]]:
        """Jobs that fit the shapes which a free-form kernel resembles, and the field lacks."""
        scorer, zoom = self._scorer, self._scorer.judges[-1].zoom
        if self._kind == "shake" or leader.extent(zoom) > WIDEST:
            return []
        present = {type(each.blur) for each in field if each.zoom == zoom}
        shapes = [
            each for each in shapes_like(leader.at(zoom).kernel()) if type(each) not in present
        ]
        return [partial(scorer.settled, shape, (leader.gamma,)) for shape in shapes]

    def _shapes(self, zoom: float) -> list[Candidate]:
        scorer, search = self._scorer, self._scorer.shape_search()
        finders: dict[str, Callable[[], Blur]] = {
            "gaussian": search.gaussian,
            "disc": search.disc,
            "motion": search.motion,
        }
        blurs = [find() for kind, find in finders.items() if self._kind in (None, kind)]
        # The spectrum tells shapes apart best, so one is restored only if it may win.
        evidence = {blur: scorer.judges[-1].evidence(blur.kernel(), zoom) for blur in blurs}
        found: list[Candidate] = []
        for blur in sorted(blurs, key=evidence.__getitem__):
            if not found or (found[-1].is_slight and evidence[blur] < BETTER):
                found.append(scorer.judged(blur, zoom, self._scene.gammas))
            elif not found[-1].is_slight:
                last = found[-1]
                behind = last.score.spectrum + evidence[blur] - evidence[last.blur]
                found.append(replace(last, blur=blur, score=last.score._replace(spectrum=behind)))
        return found

    def _sketch(self, zoom: float, reach: int, side: int, style: cartoon.Style) -> list[Candidate]:
        kernel = cartoon.sketch(self._scene, zoom, reach, side, style, self._workers.tick)
        return [self._scorer.free_form(kernel, zoom, style.gamma)]

    def _sketch_from_afar(self, coarser: float, zoom: float) -> list[Candidate]:
        style = max(self._styles, key=lambda each: each.gamma)
        kernel = cartoon.sketch(self._scene, coarser, REACH, SIDE, style, self._workers.tick)
        if kernels.extent(kernel) * zoom / coarser < REACH:
            return []
        kernel = kernels.rescaled(kernel, zoom / coarser)
        return [self._scorer.redrawn(kernel, zoom, style.gamma, SIDE)]

    def _trace(self, reach: int) -> list[Candidate]:
        return [
            self._scorer.free_form(marginal.trace(self._scene, reach, self._workers.tick), 1, 1)
        ]

    def _trail(self, zoom: float, longest: int) -> list[Candidate]:
        gamma, scorer = self._scene.gammas[-1], self._scorer
        trails = find_trails(self._scene.view(zoom, 2.5 * SIDE, gamma), longest)
        evidence = [scorer.judges[-1].evidence(trail, zoom) for trail in trails]
        if not trails or min(evidence) > -BETTER:
            return []
        trail = trails[int(np.argmin(evidence))]
        return [scorer.free_form(trail, zoom, gamma), scorer.redrawn(trail, zoom, gamma, SIDE)]
