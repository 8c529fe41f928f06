"""Several estimators propose at each scale, and the judge keeps the best for the next."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from solver.finder import cartoon, kernels, shake
from solver.finder.candidate import (
    BETTER,
    Candidate,
    best_guess,
    leaders,
    ranked,
    simplest_like,
    winner_of,
)
from solver.finder.crew import Crew
from solver.finder.jury import SIDE, Jury
from solver.finder.parametric import shapes_like
from solver.finder.refining import refined
from solver.finder.scene import Scene
from solver.finder.steepness import Steepness
from solver.finder.trails import find_trails

_REACH = 22
_WIDE = 1.3 * _REACH  # a kernel that nears the limit of a sketch
_WIDEST = 64  # pixels; a wider kernel is judged better at a coarser scale
# The promises at which most fresh proposals are spared, and then all.
_CONVINCING, _CERTAIN = -1.7, -4.5
_SEARCH_SHARE = 0.7

Job = Callable[[], list[Candidate]]


class Tournament:
    """The search of one picture, for one `kind` of blur or for any.

    `edges` has the steepness at each of the scene's scales.
    """

    def __init__(
        self, scene: Scene, kind: str | None, crew: Crew, edges: dict[float, Steepness]
    ) -> None:
        self._scene, self._kind, self._crew, self._edges = scene, kind, crew, edges
        self._jury = Jury(scene, crew)
        styles = cartoon.PRINT_STYLES if scene.is_paper else cartoon.STYLES
        self._styles = [style for style in styles if style.gamma in scene.gammas]

    def run(self, *, must_guess: bool) -> tuple[Candidate | None, list[Candidate]]:
        """The winner, unless the untouched picture won, and the best of each other kind."""
        field = self._field()
        winner = winner_of(field) or (best_guess(field) if must_guess else None)
        if winner is not None and winner.is_free_form:
            shapes = self._crew.run(self._shapes_like(winner, field), 0)
            field = ranked(field + shapes)
            winner = simplest_like(winner_of(field) or winner, field)
        others = {type(each.blur): each for each in reversed(field)}
        if winner is not None:
            others.pop(type(winner.blur), None)
            rivals = [each for each in leaders(field) if each.is_free_form and each is not winner]
            winner = refined(self._jury, winner, rivals[:1])
        return winner, ranked(list(others.values()))

    def _field(self) -> list[Candidate]:
        """Try the likeliest scale first. A convincing, narrow blur there spares the coarser."""
        zooms = self._scene.zooms
        narrow = (zoom for zoom in zooms if self._edges[zoom].suggests_narrow_blur)
        likeliest = max(narrow, default=zooms[0])
        if likeliest == zooms[0] or (likeliest < 1 and self._edges[likeliest].rules_out_blur):
            return self._descend(zooms, [], {})
        index = zooms.index(likeliest)
        self._jury.seat(*zooms[: index + 1])
        jobs = self._shape_jobs(likeliest) + self._sketch_jobs(likeliest, None)
        if self._kind in (None, "shake"):
            jobs.insert(0, partial(self._sketch_from_afar, zooms[index - 1], likeliest))
        field = self._enter(jobs, likeliest, _SEARCH_SHARE / 2)
        leader = _convincing(field)
        if leader and all(each.extent(likeliest) < _WIDE for each in (leader, *leaders(field))):
            return self._descend(zooms[index + 1 :], field, {})
        return self._descend(zooms, [], {likeliest: field})

    def _descend(
        self, zooms: list[float], field: list[Candidate], tried: dict[float, list[Candidate]]
    ) -> list[Candidate]:
        """Take a field through ever finer scales, of which some may have been `tried` already."""
        outgrown = list[Candidate]()
        for index, zoom in enumerate(zooms):
            if (leader := _convincing(field)) and leader.extent(zoom) > _WIDEST:
                break  # finer scales could only find the softness that this blur leaves
            self._jury.seat(zoom)
            carried = [each for each in leaders(field) if each.extent(zoom) <= _WIDEST]
            outgrown += [each for each in leaders(field) if each not in carried]
            jobs = [] if zoom in tried else self._proposals(zoom, field)
            jobs += [partial(self._carry, each) for each in carried]
            done = _SEARCH_SHARE * (index + 1) / len(zooms)
            field = ranked(self._enter(jobs, zoom, done) + tried.get(zoom, []))
            if zoom == self._scene.zooms[0]:
                field = ranked(field + self._enter(self._second_thoughts(zoom, field), zoom, 0))
        return ranked(field + outgrown)

    def _enter(self, jobs: list[Job], zoom: float, done: float) -> list[Candidate]:
        if zoom < 1:
            self._jury.expect(min(each for each in self._scene.zooms if each > zoom))
        return ranked([each for entry in self._crew.run(jobs, done) for each in entry])

    def _proposals(self, zoom: float, field: list[Candidate]) -> list[Job]:
        """What to try at this scale, given the `field` of the last one."""
        zooms, leader = self._scene.zooms, _convincing(field)
        if leader and leader.score.promise < _CERTAIN and leader.extent(leader.zoom) >= 8:
            return []
        if zoom < 1 and self._edges[zoom].rules_out_blur:
            return []
        # The search for shapes spans two scales.
        jobs = self._shape_jobs(zoom) if zoom in (zooms[0], *zooms[::-2]) else []
        nothing_wide = len(self._jury.judges) > 2 and not leaders(field)  # at two scales
        return jobs + self._sketch_jobs(zoom, leader, narrow=nothing_wide)

    def _shape_jobs(self, zoom: float) -> list[Job]:
        return [] if self._kind == "shake" else [partial(self._shapes, zoom)]

    def _sketch_jobs(
        self, zoom: float, leader: Candidate | None, *, narrow: bool = False
    ) -> list[Job]:
        """Against a convincing `leader`, a second opinion is enough."""
        if self._kind not in (None, "shake"):
            return []
        scene = self._scene
        reach, side = max(3, min(_REACH, round(scene.side * zoom / 9))), SIDE
        if narrow:
            reach, side = _REACH // 2, 3 * SIDE // 4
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

    def _second_thoughts(self, zoom: float, field: list[Candidate]) -> list[Job]:
        """The widest shakes have many local optima, so a hint of one earns more sketches."""
        hint = min(field, key=lambda each: each.score.spectrum, default=None)
        if not hint or not hint.is_free_form or hint.extent(zoom) < _WIDE:
            return []
        if hint.score.spectrum > 2 * BETTER or hint.score.promise < _CERTAIN:
            return []
        return [
            partial(self._sketch, zoom, round(reach * _REACH), SIDE, style)
            for reach in (1.1, 1.36)
            for style in self._styles
        ]

    def _shapes(self, zoom: float) -> list[Candidate]:
        jury, search = self._jury, self._jury.shape_search()
        finders = {"gaussian": search.gaussian, "disc": search.disc, "motion": search.motion}
        blurs = [find() for kind, find in finders.items() if self._kind in (None, kind)]
        # The spectrum tells shapes apart best, so one is restored only if it may win.
        evidence = {blur: jury.judges[-1].evidence(blur.kernel(), zoom) for blur in blurs}
        found: list[Candidate] = []
        for blur in sorted(blurs, key=evidence.__getitem__):
            if not found or (found[-1].is_slight and evidence[blur] < BETTER):
                found.append(jury.judged(blur, zoom, self._scene.gammas))
            elif not found[-1].is_slight:
                last = found[-1]
                behind = last.score.spectrum + evidence[blur] - evidence[last.blur]
                found.append(replace(last, blur=blur, score=last.score._replace(spectrum=behind)))
        return found

    def _shapes_like(
        self, leader: Candidate, field: list[Candidate]
    ) -> list[Callable[[], Candidate]]:
        """Jobs that fit the shapes which a free-form kernel resembles, and the field lacks."""
        jury, zoom = self._jury, self._jury.judges[-1].zoom
        if self._kind == "shake" or leader.extent(zoom) > _WIDEST:
            return []
        present = {type(each.blur) for each in field if each.zoom == zoom}
        shapes = [
            each for each in shapes_like(leader.at(zoom).kernel()) if type(each) not in present
        ]
        return [partial(jury.settled, shape, (leader.gamma,)) for shape in shapes]

    def _sketch(self, zoom: float, reach: int, side: int, style: cartoon.Style) -> list[Candidate]:
        kernel = cartoon.sketch(self._scene, zoom, reach, side, style, self._crew.tick)
        return [self._jury.free_form(kernel, zoom, style.gamma)]

    def _sketch_from_afar(self, coarser: float, zoom: float) -> list[Candidate]:
        """Light trails have steep edges however long they are, so a wide shake keeps a chance."""
        style = max(self._styles, key=lambda each: each.gamma)
        kernel = cartoon.sketch(self._scene, coarser, _REACH, SIDE, style, self._crew.tick)
        if kernels.extent(kernel) * zoom / coarser < _REACH:
            return []
        kernel = kernels.rescaled(kernel, zoom / coarser)
        return [self._jury.redrawn(kernel, zoom, style.gamma, SIDE)]

    def _trace(self, reach: int) -> list[Candidate]:
        return [self._jury.free_form(shake.trace(self._scene, reach, self._crew.tick), 1, 1)]

    def _trail(self, zoom: float, longest: int) -> list[Candidate]:
        gamma, jury = self._scene.gammas[-1], self._jury
        trails = find_trails(self._scene.view(zoom, 2.5 * SIDE, gamma), longest)
        evidence = [jury.judges[-1].evidence(trail, zoom) for trail in trails]
        if not trails or min(evidence) > -BETTER:
            return []
        trail = trails[int(np.argmin(evidence))]
        return [jury.free_form(trail, zoom, gamma), jury.redrawn(trail, zoom, gamma, SIDE)]

    def _carry(self, candidate: Candidate) -> list[Candidate]:
        return [self._jury.carried(candidate)]


def _convincing(field: list[Candidate]) -> Candidate | None:
    leader = winner_of(field)
    return leader if leader and leader.score.promise < _CONVINCING else None
