"""The search for one kernel: the estimators propose at each scale, and the best go to the next."""

from dataclasses import replace
from functools import partial

from solver.finder.propose import l0, parametric
from solver.finder.propose.estimators import estimators_for
from solver.finder.propose.protocol import MAX_RADIUS, PATCH_SIDE, Job, Scale
from solver.finder.score.candidate import WORTH_OFFERING, Candidate, ranked
from solver.finder.score.composition import Overview
from solver.finder.score.scorer import Scorer
from solver.finder.select.choice import best_guess, convincing, leaders, simplest_like, winner_of
from solver.finder.select.refining import refined, refitted

_WIDE = 1.3 * MAX_RADIUS  # the extent of a kernel that nears the limit of one scale's search
_WIDEST = 64  # pixels; a wider kernel is judged better at a coarser scale
_CERTAIN = 4.0  # the predicted gain, in dB, above which nothing new is proposed
# Blur radii at a scale: one that is too small to show, and one that the search easily spans.
_INVISIBLE, _NARROW = 0.7, 6.0
_WIDER_RADII, _WIDE_REFITS = (1.1, 1.36), 8
_SEARCH_SHARE = 0.7  # of the progress figure; refinement takes the rest


class CoarseToFine:
    """The search of one picture, for one `kind` of blur or for any."""

    def __init__(self, scorer: Scorer, kind: str | None, overview: Overview) -> None:
        self._scorer, self._kind, self._overview = scorer, kind, overview
        self._scene, self._workers = scorer.scene, scorer.workers
        self._mapped_radius = overview.blur_map.quantile(0.8)

    def run(self) -> tuple[Candidate | None, list[Candidate]]:
        """The refined winner, or None if no blur won, and the best candidate of each other kind."""
        candidates = self._search()
        winner = winner_of(candidates)
        if winner is None and self._overview.is_surely_blurred:
            winner = best_guess(candidates)
        if winner is not None and winner.is_free_form:
            candidates = ranked(candidates + self._shapes_like(winner, candidates))
            winner = simplest_like(winner_of(candidates) or winner, candidates)
        others = {type(each.blur): each for each in reversed(candidates)}
        if winner is not None:
            others.pop(type(winner.blur), None)
            rivals = [x for x in leaders(candidates) if x.is_free_form and x is not winner]
            winner = refined(self._scorer, winner, rivals[:1])
        return winner, ranked([x for x in others.values() if x.score.spectrum < WORTH_OFFERING])

    def _search(self) -> list[Candidate]:
        """Try the likeliest scale first. A convincing, narrow blur there saves the coarser ones."""
        zooms = self._scene.zooms
        first = max((x for x in zooms if x * self._mapped_radius < _NARROW), default=zooms[0])
        if first == zooms[0]:
            return self._descend(zooms, [], {})
        index = zooms.index(first)
        self._scorer.use_scales(*zooms[: index + 1])
        jobs = self._proposals(replace(self._scale(first), skipped=zooms[index - 1]))
        found = self._run(jobs, first, _SEARCH_SHARE / 2)
        leader = convincing(found)
        if leader and all(each.extent(first) < _WIDE for each in (leader, *leaders(found))):
            return self._descend(zooms[index + 1 :], found, {})
        return self._descend(zooms, [], {first: found})

    def _descend(
        self, zooms: list[float], candidates: list[Candidate], tried: dict[float, list[Candidate]]
    ) -> list[Candidate]:
        """Take candidates through ever finer scales, of which some may have been `tried`."""
        too_wide = list[Candidate]()
        for index, zoom in enumerate(zooms):
            if (leader := convincing(candidates)) and leader.extent(zoom) > _WIDEST:
                break  # finer scales could only find the softness that this blur leaves
            self._scorer.use_scales(zoom)
            best, jobs = leaders(candidates), []
            if zoom not in tried and self._is_worth_proposing(zoom, leader):
                nothing_wide = len(self._scorer.judges) > 2 and not best  # at two coarser scales
                jobs = self._proposals(self._scale(zoom, leader, narrow=nothing_wide))
            jobs += [partial(self._refit, x, 1) for x in best if x.extent(zoom) <= _WIDEST]
            too_wide += [each for each in best if each.extent(zoom) > _WIDEST]
            done = _SEARCH_SHARE * (index + 1) / len(zooms)
            candidates = ranked(self._run(jobs, zoom, done) + tried.get(zoom, []))
            if zoom == self._scene.zooms[0]:
                candidates = self._retry_wider(zoom, candidates)
        return ranked(candidates + too_wide)

    def _is_worth_proposing(self, zoom: float, leader: Candidate | None) -> bool:
        if leader and leader.score.gain > _CERTAIN and leader.extent(leader.zoom) >= 8:
            return False
        return zoom == 1 or zoom * self._mapped_radius >= _INVISIBLE or self._scene.has_highlights

    def _scale(
        self, zoom: float, leader: Candidate | None = None, *, narrow: bool = False
    ) -> Scale:
        radius, side = max(3, min(MAX_RADIUS, round(self._scene.side * zoom / 9))), PATCH_SIDE
        if narrow:
            radius, side = MAX_RADIUS // 2, 3 * PATCH_SIDE // 4
        if leader:
            radius = min(radius, round(0.6 * leader.extent(zoom)) + 5)
        return Scale(self._scorer, self._kind, zoom, radius, side, leader)

    def _proposals(self, scale: Scale) -> list[Job]:
        return [job for each in estimators_for(self._kind) for job in each.at_scale(scale)]

    def _run(self, jobs: list[Job], zoom: float, done: float) -> list[Candidate]:
        if zoom < 1:
            self._scorer.prepare(min(each for each in self._scene.zooms if each > zoom))
        return ranked([each for found in self._workers.run(jobs, done) for each in found])

    def _retry_wider(self, zoom: float, candidates: list[Candidate]) -> list[Candidate]:
        """The widest shakes have many local optima, so a sign of one earns more attempts."""
        sign = min(candidates, key=lambda each: each.score.spectrum, default=None)
        if not sign or not sign.is_free_form or sign.extent(zoom) < _WIDE:
            return candidates
        if sign.score.spectrum > 2 * WORTH_OFFERING or sign.score.gain > _CERTAIN:
            return candidates
        wider = [Scale(self._scorer, self._kind, zoom, round(x * MAX_RADIUS)) for x in _WIDER_RADII]
        jobs = [job for scale in wider for job in l0.L0Edges().at_scale(scale)]
        candidates = candidates + self._run(jobs, zoom, 0)
        likeliest = sorted(candidates, key=lambda each: each.score.spectrum)[:2]
        jobs = [partial(self._refit, each, _WIDE_REFITS) for each in likeliest if each.is_free_form]
        return ranked(candidates + self._run(jobs, zoom, 0))

    def _refit(self, candidate: Candidate, times: int) -> list[Candidate]:
        """The best of successive fits. A wide kernel becomes a little thinner with each."""
        fits = [candidate]
        for _ in range(times):
            fits.append(refitted(self._scorer, fits[-1]))
        return ranked(fits[1:])[:1]

    def _shapes_like(self, winner: Candidate, candidates: list[Candidate]) -> list[Candidate]:
        """Fit the shapes that a free-form winner resembles, if none of their kind was proposed."""
        zoom = self._scorer.finest.zoom
        if self._kind == "shake" or winner.extent(zoom) > _WIDEST:
            return []
        present = {type(each.blur) for each in candidates if each.zoom == zoom}
        jobs = [
            partial(parametric.settled, self._scorer, shape, (winner.gamma,))
            for shape in parametric.shapes_like(winner.at(zoom).kernel())
            if type(shape) not in present
        ]
        return self._workers.run(jobs, 0)
