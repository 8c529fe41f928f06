"""Several estimators propose at each scale, and the judge keeps the best for the next."""

from functools import partial

from solver.finder.scene import Scene
from solver.finder.select.candidate import (
    BETTER,
    Candidate,
    leaders,
    ranked,
    simplest_like,
    winner_of,
)
from solver.finder.select.proposers import REACH, WIDEST, Job, Proposers
from solver.finder.select.refining import refined
from solver.finder.select.scoring import Scorer
from solver.finder.workers import Workers

_WIDE = 1.3 * REACH  # a kernel that nears the limit of a sketch
# The gains, in dB, at which most fresh proposals are spared, and then all.
_CONVINCING, _CERTAIN = 1.5, 4.0
# The map's reaches, at a scale, that are too small to show and that one search can span.
_UNSEEN, _NARROW = 0.7, 6.0
_SEARCH_SHARE, _PURSUITS = 0.7, 8


class CoarseToFine:
    """The search of one picture, for one `kind` of blur or for any.

    `reach` is the blur map's reading of its more blurred parts.
    """

    def __init__(self, scene: Scene, kind: str | None, workers: Workers, reach: float) -> None:
        self._scene, self._workers, self._reach = scene, workers, reach
        self._scorer = Scorer(scene, workers)
        self._proposers = Proposers(self._scorer, kind)

    def run(self, *, must_guess: bool) -> tuple[Candidate | None, list[Candidate]]:
        """The winner, unless the untouched picture won, and the best of each other kind."""
        field = self._field()
        winner = winner_of(field, 0.5 if must_guess else 1)
        if winner is not None and winner.is_free_form:
            shapes = self._workers.run(self._proposers.lookalike_jobs(winner, field), 0)
            field = ranked(field + shapes)
            winner = simplest_like(winner_of(field) or winner, field)
        others = {type(each.blur): each for each in reversed(field)}
        if winner is not None:
            others.pop(type(winner.blur), None)
            rivals = [each for each in leaders(field) if each.is_free_form and each is not winner]
            winner = refined(self._scorer, winner, rivals[:1])
        return winner, ranked(list(others.values()))

    def _field(self) -> list[Candidate]:
        """Try the likeliest scale first. A convincing, narrow blur there spares the coarser."""
        zooms = self._scene.zooms
        likeliest = max((zoom for zoom in zooms if zoom * self._reach < _NARROW), default=zooms[0])
        if likeliest == zooms[0]:
            return self._descend(zooms, [], {})
        index = zooms.index(likeliest)
        self._scorer.use_scales(*zooms[: index + 1])
        proposers = self._proposers
        jobs = proposers.afar_jobs(zooms[index - 1], likeliest) + proposers.shape_jobs(likeliest)
        jobs += proposers.sketch_jobs(likeliest, None)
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
            if (leader := _convincing(field)) and leader.extent(zoom) > WIDEST:
                break  # finer scales could only find the softness that this blur leaves
            self._scorer.use_scales(zoom)
            carried = [each for each in leaders(field) if each.extent(zoom) <= WIDEST]
            outgrown += [each for each in leaders(field) if each not in carried]
            jobs = [] if zoom in tried else self._proposals(zoom, field)
            jobs += [partial(self._carry, each) for each in carried]
            done = _SEARCH_SHARE * (index + 1) / len(zooms)
            field = ranked(self._enter(jobs, zoom, done) + tried.get(zoom, []))
            if zoom == self._scene.zooms[0]:
                field = self._second_thoughts(zoom, field)
        return ranked(field + outgrown)

    def _enter(self, jobs: list[Job], zoom: float, done: float) -> list[Candidate]:
        if zoom < 1:
            self._scorer.expect(min(each for each in self._scene.zooms if each > zoom))
        return ranked([each for entry in self._workers.run(jobs, done) for each in entry])

    def _proposals(self, zoom: float, field: list[Candidate]) -> list[Job]:
        """What to try at this scale, given the `field` of the last one."""
        zooms, leader = self._scene.zooms, _convincing(field)
        if leader and leader.score.gain > _CERTAIN and leader.extent(leader.zoom) >= 8:
            return []
        if zoom < 1 and zoom * self._reach < _UNSEEN and not self._scene.has_lamps:
            return []
        # The search for shapes spans two scales.
        jobs = self._proposers.shape_jobs(zoom) if zoom in (zooms[0], *zooms[::-2]) else []
        nothing_wide = len(self._scorer.judges) > 2 and not leaders(field)  # at two scales
        return jobs + self._proposers.sketch_jobs(zoom, leader, narrow=nothing_wide)

    def _second_thoughts(self, zoom: float, field: list[Candidate]) -> list[Candidate]:
        """The widest shakes have many local optima, so a hint of one earns more sketches."""
        hint = min(field, key=lambda each: each.score.spectrum, default=None)
        if not hint or not hint.is_free_form or hint.extent(zoom) < _WIDE:
            return field
        if hint.score.spectrum > 2 * BETTER or hint.score.gain > _CERTAIN:
            return field
        field = field + self._enter(self._proposers.wide_jobs(zoom), zoom, 0)
        likeliest = sorted(field, key=lambda each: each.score.spectrum)[:2]
        jobs: list[Job] = [partial(self._pursue, each) for each in likeliest if each.is_free_form]
        return ranked(field + self._enter(jobs, zoom, 0))

    def _pursue(self, start: Candidate) -> list[Candidate]:
        """A wide kernel comes out of its haze a little with each fit."""
        fits = [start]
        for _ in range(_PURSUITS):
            fits.append(self._scorer.carried(fits[-1]))
        return ranked(fits[1:])[:1]

    def _carry(self, candidate: Candidate) -> list[Candidate]:
        return [self._scorer.carried(candidate)]


def _convincing(field: list[Candidate]) -> Candidate | None:
    leader = winner_of(field)
    return leader if leader and leader.score.gain > _CONVINCING else None
