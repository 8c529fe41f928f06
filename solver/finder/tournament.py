"""Several estimators propose at each scale, and the judge keeps the best for the next."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from solver.arrays import Array
from solver.blur import Blur, GaussianBlur, KernelBlur
from solver.finder import cartoon, kernels, shake
from solver.finder.crew import Crew
from solver.finder.judge import Judge, Score
from solver.finder.parametric import ParametricSearch, scaled, shapes_like
from solver.finder.scene import Scene
from solver.finder.trails import find_trails
from solver.finder.width import refine_width

_REACH, _SIDE = 22, 340
_WIDEST = 64  # pixels; a wider kernel is judged better at a coarser scale
# The winner is refined at the scale where it is this wide, on a patch this large.
_FINAL_EXTENT, _FINAL_SIDE = 80, 520
# A free-form kernel can copy any other, and some of the scene too, so it must win clearly.
_FREE_FORM_CREDIT, _FREE_FORM_PENALTY = 0.9, 0.3
_SLIGHT_SPREAD = 0.9  # pixels; sharp photographs measure up to about this
# A proposal is worth offering if it scores this in all, or this on the spectrum alone.
_BETTER, _CLEARLY_BLURRED = -0.7, -1.5
_CONVINCING, _CERTAIN = (
    -2.0,
    -4.5,
)  # promises at which finer scales, then fresh sketches, are spared
# The spectrum credits a sharp picture's own softness with up to the first.
# A blur must add the second.
_MOST_SOFTNESS, _OVER_SOFTNESS = -2.3, -1.0
_EVEN = 0.3  # costs this close say nothing, and the finer fit is taken
_BELIEF_EXTENT, _BELIEF_SIDE, _BELIEF_CREDIT = 40, 380, 0.88
_CLOSE_RACE, _ALIKE = 1.5, 0.85
_SEARCH_SHARE = 0.7


@dataclass(frozen=True, eq=False)
class Candidate:
    """A `blur` in the pixels of the picture at `zoom`, found under the tone curve `gamma`."""

    blur: Blur
    zoom: float
    gamma: float
    score: Score

    @property
    def is_free_form(self) -> bool:
        return isinstance(self.blur, KernelBlur)

    @property
    def cost(self) -> float:
        total = self.score.total
        if self.is_free_form:
            return max(total, _FREE_FORM_CREDIT * total) + _FREE_FORM_PENALTY
        return total

    @property
    def is_slight(self) -> bool:
        """Whether it is too small for its scale to tell it from a sharp picture's softness."""
        return kernels.spread(self.blur.kernel()) < _SLIGHT_SPREAD

    @property
    def beats_no_blur(self) -> bool:
        convincing = self.score.total < _BETTER or self.score.spectrum < _CLEARLY_BLURRED
        return convincing and not self.is_slight and not self.score.is_hopeless

    @property
    def is_worth_a_look(self) -> bool:
        return self.score.spectrum < _BETTER and not self.score.is_hopeless

    def at(self, zoom: float) -> Blur:
        if self.is_free_form:
            return KernelBlur(kernels.rescaled(self.blur.kernel(), zoom / self.zoom))
        return scaled(self.blur, zoom / self.zoom)

    def extent(self, zoom: float) -> float:
        return kernels.extent(self.blur.kernel()) * zoom / self.zoom


Job = Callable[[], list[Candidate]]


class Tournament:
    """The search of one picture, for one `kind` of blur or for any."""

    def __init__(self, scene: Scene, kind: str | None, crew: Crew) -> None:
        self._scene, self._kind, self._crew = scene, kind, crew
        self._judges: list[Judge] = []

    def run(self) -> tuple[Candidate | None, list[Candidate]]:
        """The winner, unless the untouched picture won, and the best of each other kind."""
        zooms, field, outgrown = self._scene.zooms, list[Candidate](), list[Candidate]()
        for index, zoom in enumerate(zooms):
            leader = _winner(field)
            if leader and leader.score.promise < _CONVINCING and leader.extent(zoom) > _WIDEST:
                break  # finer scales could only find the softness that this blur leaves
            self._add_judge(zoom)
            carried = [each for each in _leaders(field) if each.extent(zoom) <= _WIDEST]
            outgrown += [each for each in _leaders(field) if each not in carried]
            jobs = self._proposals(zoom, field)
            jobs += [partial(self._carry, each, zoom) for each in carried]
            entries = self._crew.run(jobs, _SEARCH_SHARE * (index + 1) / len(zooms))
            field = sorted((each for entry in entries for each in entry), key=_cost)
        field = sorted(field + outgrown, key=_cost)
        winner = _winner(field)
        winner = winner and _simplest_like(winner, field)
        others = {type(each.blur): each for each in reversed(field)}
        if winner is not None:
            others.pop(type(winner.blur), None)
            winner = self._refined(winner, field)
        return winner, sorted(others.values(), key=_cost)

    def _add_judge(self, zoom: float) -> None:
        self._judges = [*self._judges, *self._crew.run([partial(Judge, self._scene, zoom)], 0)]

    def _proposals(self, zoom: float, field: list[Candidate]) -> list[Job]:
        """What to try at this scale, given the `field` of the last one."""
        jobs: list[Job] = []
        scene, leader = self._scene, _winner(field)
        settled = leader and leader.score.promise < _CERTAIN and leader.extent(leader.zoom) >= 8
        if self._kind != "shake":
            if leader and settled:
                jobs += [partial(self._likeliest_shape, leader, zoom)] * leader.is_free_form
            elif zoom in (scene.zooms[0], *scene.zooms[::-2]):  # its search spans two scales
                jobs.append(partial(self._shapes, zoom))
        if self._kind in (None, "shake") and not settled:
            reach, side = max(3, min(_REACH, round(scene.side * zoom / 9))), _SIDE
            if len(self._judges) > 2 and not _leaders(field):  # nothing wide showed, twice over
                reach, side = _REACH // 2, 3 * _SIDE // 4
            jobs += [
                partial(self._sketch, zoom, reach, side, style)
                for style in (cartoon.PRINT_STYLES if scene.is_paper else cartoon.STYLES)
                if style.gamma in scene.gammas
            ]
            if not scene.is_paper:
                jobs.append(partial(self._trail, zoom, 2 * reach + 8))
            if len(scene.zooms) == 1:  # a small picture leaves time for another opinion
                jobs.insert(0, partial(self._trace, reach))
        return jobs

    def _shapes(self, zoom: float) -> list[Candidate]:
        search = ParametricSearch(self._judges[-1].spectrum, self._crew.tick, finest=zoom == 1)
        finders = {"gaussian": search.gaussian, "disc": search.disc, "motion": search.motion}
        blurs = [find() for kind, find in finders.items() if self._kind in (None, kind)]
        # The spectrum tells shapes apart best, so one is restored only if it may win.
        evidence = {blur: self._judges[-1].evidence(blur.kernel(), zoom) for blur in blurs}
        found: list[Candidate] = []
        for blur in sorted(blurs, key=evidence.__getitem__):
            if not found or (found[-1].is_slight and evidence[blur] < _BETTER):
                found.append(self._judged(blur, zoom, self._scene.gammas))
            elif not found[-1].is_slight:
                last = found[-1]
                behind = last.score.spectrum + evidence[blur] - evidence[last.blur]
                found.append(replace(last, blur=blur, score=last.score._replace(spectrum=behind)))
        return found

    def _likeliest_shape(self, leader: Candidate, zoom: float) -> list[Candidate]:
        """The shape that a free-form kernel resembles, if it resembles one."""
        if leader.extent(zoom) > _WIDEST:
            return []
        shapes = shapes_like(leader.at(zoom).kernel())
        return [
            each
            for blur in shapes
            for each in self._carry(replace(leader, blur=blur, zoom=zoom), zoom)
        ]

    def _sketch(self, zoom: float, reach: int, side: int, style: cartoon.Style) -> list[Candidate]:
        kernel = cartoon.sketch(self._scene, zoom, reach, side, style, self._crew.tick)
        return [self._free_form(kernel, zoom, style.gamma)]

    def _trace(self, reach: int) -> list[Candidate]:
        return [self._free_form(shake.trace(self._scene, reach, self._crew.tick), 1, 1)]

    def _trail(self, zoom: float, longest: int) -> list[Candidate]:
        gamma, judge = self._scene.gammas[-1], self._judges[-1]
        trails = find_trails(self._scene.view(zoom, 2.5 * _SIDE, gamma), longest)
        evidence = [judge.evidence(trail, zoom) for trail in trails]
        if not trails or min(evidence) > -_BETTER:
            return []
        trail = trails[int(np.argmin(evidence))]
        return [self._free_form(trail, zoom, gamma), self._redrawn(trail, zoom, gamma, _SIDE)]

    def _carry(self, candidate: Candidate, zoom: float) -> list[Candidate]:
        """Bring a proposal from the last scale to this one."""
        blur = candidate.at(zoom)
        if candidate.is_free_form:
            return [self._redrawn(blur.kernel(), zoom, candidate.gamma, 1.2 * _SIDE)]
        search = ParametricSearch(self._judges[-1].spectrum, self._crew.tick, finest=zoom == 1)
        return [self._judged(search.polish(blur), zoom, (candidate.gamma,))]

    def _refined(self, winner: Candidate, field: list[Candidate]) -> Candidate:
        """Improve the winner against its own restoration, as finely as is practical."""
        scene, crew = self._scene, self._crew
        self._judges = [judge for judge in self._judges if judge.zoom <= winner.zoom]
        if isinstance(winner.blur, GaussianBlur):
            spectrum = self._judges[-1].spectrum
            job = partial(refine_width, scene, winner.zoom, winner.blur.width, spectrum, crew.tick)
            return replace(winner, blur=GaussianBlur(crew.run([job], 0.95)[0]))
        zoom = max(winner.zoom, min(1, _FINAL_EXTENT / winner.extent(1)))
        if not winner.is_free_form:
            if zoom == winner.zoom:
                return winner
            self._add_judge(zoom)
            [[polished]] = crew.run([partial(self._carry, winner, zoom)], 0.95)
            return replace(polished, score=winner.score)

        rivals = [each for each in _leaders(field) if each.is_free_form and each is not winner][:1]
        side = min(_FINAL_SIDE, 320 + 4 * winner.extent(zoom))
        starts = [(winner, gamma) for gamma in scene.gammas]
        starts += [(each, each.gamma) for each in rivals if each.extent(zoom) < 1.5 * _FINAL_EXTENT]
        jobs = [
            partial(self._redrawn, start.at(zoom).kernel(), zoom, gamma, side)
            for start, gamma in starts
        ]
        best = min(crew.run(jobs, 0.85), key=_cost)
        if best.cost > winner.cost + _EVEN:
            best = winner

        def believe() -> Candidate:
            patch = scene.view(zoom, _BELIEF_SIDE, best.gamma)
            kernel = shake.polish(patch, best.at(zoom).kernel(), crew.tick)
            return self._free_form(kernel, zoom, best.gamma)

        if best.extent(1) > _BELIEF_EXTENT:
            return best
        [believed] = crew.run([believe], 0.95)
        # It allows for the scene's own softness, which the spectrum counts against it.
        return believed if believed.cost < _BELIEF_CREDIT * best.cost + _EVEN else best

    def _redrawn(self, kernel: Array, zoom: float, gamma: float, side: float) -> Candidate:
        patch = self._scene.view(zoom, side, gamma)
        return self._free_form(cartoon.redraw(patch, kernel, self._crew.tick), zoom, gamma)

    def _free_form(self, kernel: Array, zoom: float, gamma: float) -> Candidate:
        return self._judged(KernelBlur(kernels.centred(kernel)), zoom, (gamma,))

    def _judged(self, blur: Blur, zoom: float, gammas: tuple[float, ...]) -> Candidate:
        """Scores add up over the scales, since a blur shows best where it is a few pixels wide."""
        kernel, share = blur.kernel(), 1 / min(2, len(self._scene.zooms))
        evidence = share * sum(judge.evidence(kernel, zoom) for judge in self._judges)
        options = []
        for gamma in gammas:
            self._crew.tick()
            ringing, dips = np.transpose(
                [j.ringing(kernel, zoom, gamma) for j in self._judges[-2:]]
            )
            score = Score(evidence, share * float(ringing.sum()), float(dips.mean()))
            options.append(Candidate(blur, zoom, gamma, score))
        return min(options, key=_cost)


def _cost(candidate: Candidate) -> float:
    return candidate.cost


def _winner(field: list[Candidate]) -> Candidate | None:
    """The best that explains more than the softness which any sharp picture has."""
    softness = min((each.score.spectrum for each in field if each.is_slight), default=0)
    bar = max(softness, _MOST_SOFTNESS) + _OVER_SOFTNESS
    return next((each for each in field if each.beats_no_blur and each.score.spectrum < bar), None)


def _simplest_like(winner: Candidate, field: list[Candidate]) -> Candidate:
    """A shape that looks like a free-form winner, and explains as much, is the surer of the two.

    A smooth blur that is only partly removed rings less, which flatters a kernel that is too small.
    """
    shapes = [
        each
        for each in field
        if winner.is_free_form
        and not each.is_free_form
        and each.beats_no_blur
        and each.score.spectrum < winner.score.spectrum + _EVEN
        and kernels.likeness(each.at(winner.zoom).kernel(), winner.blur.kernel()) > _ALIKE
    ]
    return min(shapes, key=_cost, default=winner)


def _leaders(field: list[Candidate]) -> list[Candidate]:
    """The best two free-form kernels and the best shape, in their order, if they are close."""
    serious = [each for each in field if not each.is_slight and each.score.spectrum < _BETTER / 2]
    serious = [each for each in serious if each.cost < serious[0].cost + _CLOSE_RACE]
    free_forms = [each for each in serious if each.is_free_form][:2]
    shapes = [each for each in serious[:3] if not each.is_free_form][:1]
    return [each for each in serious if each in free_forms or each in shapes]
