"""Refining a blur that is roughly right: the search's winner, or one that the user gave."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np

from solver.arrays import Array, Box
from solver.blur import kernels
from solver.blur.kinds import (
    Blur,
    EllipticalBlur,
    GaussianBlur,
    KernelBlur,
    MotionBlur,
    VaryingBlur,
)
from solver.blur.varying_kinds import MappedBlur
from solver.camera.measurements import Measurements
from solver.errors import InputError
from solver.finder.propose import l0, marginal
from solver.finder.propose.parametric import ParametricSearch, search_at_finest, settled
from solver.finder.propose.protocol import PATCH_SIDE
from solver.finder.propose.roll import path_through
from solver.finder.propose.trails import trails_at
from solver.finder.propose.width import refine_width, without_own_softness
from solver.finder.scene import LEAST_SIDE, Scene
from solver.finder.score.candidate import TIE, Candidate, ranked
from solver.finder.score.scorer import Scorer
from solver.finder.score.spectrum import Spectrum
from solver.finder.select.choice import simplest_like
from solver.finder.shapes import rounded, scaled
from solver.finder.workers import Progress, Workers

# A kernel is refined at the scale where it is this wide, on a patch this large.
_FINAL_EXTENT, _FINAL_SIDE = 80, 520
_MARGINAL_EXTENT, _MARGINAL_SIDE = 40, 380
_CREDIT_BY_EXTENT = (14, 18), (0.72, 0.88)
_POOLED_ACROSS, _POOLED_PATCHES = 3.5, 6  # a picture so many patches wide has so many averaged
_STILL_THE_TRAIL = 0.6  # the least correlation of a refined trail with the one that was clicked
_POLISHED_EXTENT = 16


def refine_blur(picture: Measurements, blur: Blur, progress: Progress) -> Blur:
    """The best blur near this one. A shape stays a shape, unless a free form is clearly better."""
    if isinstance(blur, VaryingBlur | MappedBlur):
        raise InputError("only a blur that is the same all over can be refined")
    with _scorer(picture, progress) as scorer:
        zoom, workers = _scale_for(scorer, blur.kernel()), scorer.workers

        def polish() -> Candidate:
            if isinstance(blur, KernelBlur):
                return scorer.candidate(
                    KernelBlur(kernels.rescaled(blur.kernel(), zoom), estimated=True),
                    zoom,
                    scorer.scene.gammas,
                )
            return settled(scorer, scaled(blur, zoom), scorer.scene.gammas)

        [start] = workers.run([polish], 0.3)
        free = replace(start, blur=KernelBlur(start.kernel.clip(0), estimated=True))
        best = ranked([refined(scorer, free), start])[0]
        if best.is_free_form:
            best = simplest_like(best, [start])
        return rounded((best if best.is_free_form else refined(scorer, best)).at(1))


def polished(picture: Measurements, shape: Blur) -> Blur:
    """The shape near this one that best explains the spectrum."""
    scene = Scene(picture)
    if scene.side < LEAST_SIDE:
        return rounded(shape)
    zoom = max(min(1, _POLISHED_EXTENT / kernels.extent(shape.kernel())), LEAST_SIDE / scene.side)
    search = ParametricSearch(Spectrum(scene.tiles(zoom, 129, 8)), lambda: None, finest=zoom == 1)
    # The blur map gives a motion's length too roughly to start from.
    best = search.motion() if isinstance(shape, MotionBlur) else search.polish(scaled(shape, zoom))
    return rounded(scaled(best, 1 / zoom))


def blur_from_trails(
    picture: Measurements, places: Sequence[tuple[int, int]], progress: Progress
) -> Blur:
    """The kernel of the light trail at a (row, column), or the camera's path from several."""
    with _scorer(picture, progress) as scorer:
        scene, workers, gamma = scorer.scene, scorer.workers, scorer.scene.gammas[-1]
        *others, cuts = found = workers.run([partial(trails_at, scene, *x) for x in places], 0.1)
        if not all(found):
            raise InputError(
                "there is no light trail there. Click a thin bright one that stands alone on a "
                "dark background"
            )
        if others:
            trails = [each[len(each) // 2] for each in found]
            radius = 2 * max(map(kernels.spread, trails))
            return path_through(trails, np.array(places, float), scene.shape, radius, workers)
        zoom = _scale_for(scorer, max(cuts, key=kernels.extent))
        jobs = [partial(scorer.free_form, kernels.rescaled(cut, zoom), zoom, gamma) for cut in cuts]
        # Half a trail rings less than the whole one, so only the spectrum can choose between them.
        trail = min(workers.run(jobs, 0.4), key=lambda each: each.score.spectrum)
        best = refined(scorer, trail)
        return (best if best.similarity(trail) > _STILL_THE_TRAIL else trail).at(1)


def refitted(scorer: Scorer, candidate: Candidate) -> Candidate:
    """A candidate from any scale, fitted again at the finest scale in use."""
    zoom = scorer.finest.zoom
    blur = candidate.at(zoom)
    if candidate.is_free_form:
        return l0.improved(scorer, blur.kernel(), zoom, candidate.gamma, 1.2 * PATCH_SIDE)
    return scorer.candidate(search_at_finest(scorer).polish(blur), zoom, (candidate.gamma,))


def refined(scorer: Scorer, winner: Candidate, rivals: Sequence[Candidate] = ()) -> Candidate:
    """The winner fitted as finely as is practical, or a free-form rival that then overtakes it."""
    scene, workers = scorer.scene, scorer.workers
    scorer.use_scales(winner.zoom)
    if isinstance(winner.blur, GaussianBlur):
        job = partial(refine_width, scene, winner.zoom, winner.blur.width, workers.tick)
        return replace(winner, blur=GaussianBlur(workers.run([job], 0.95)[0]))
    if isinstance(ellipse := winner.blur, EllipticalBlur):
        along, across = map(without_own_softness, (ellipse.along, ellipse.across))
        return replace(
            winner, blur=replace(ellipse, along=max(along, 0.1), across=max(across, 0.1))
        )
    zoom = max(winner.zoom, min(1, _FINAL_EXTENT / winner.extent(1)))
    if not winner.is_free_form:
        if zoom == winner.zoom:
            return winner
        scorer.use_scales(zoom)
        return replace(
            workers.run([partial(refitted, scorer, winner)], 0.95)[0], score=winner.score
        )

    side = min(_FINAL_SIDE, 320 + 4 * winner.extent(zoom))
    # Pooling fits the kernel many times over, so until then only its tone curve is in question.
    will_pool = winner.zoom == zoom and scene.side * zoom > _POOLED_ACROSS * side
    starts = [(winner, x) for x in scene.gammas if not (will_pool and x == winner.gamma)]
    starts += [(each, each.gamma) for each in rivals if each.extent(zoom) < 1.5 * _FINAL_EXTENT]
    jobs = [
        partial(l0.improved, scorer, each.at(zoom).kernel(), zoom, gamma, side)
        for each, gamma in starts
    ]

    def marginalised(start: Candidate) -> Candidate:
        patch = scene.view(zoom, _MARGINAL_SIDE, start.gamma)
        kernel = marginal.polish(patch, start.at(zoom).kernel(), workers.tick)
        return ranked([scorer.free_form(kernel, zoom, gamma) for gamma in scene.gammas])[0]

    is_narrow = winner.extent(1) <= _MARGINAL_EXTENT
    marginals = [partial(marginalised, winner)] if is_narrow and not will_pool else []
    found = workers.run([*marginals, *jobs], 0.95)
    best = ranked(found[len(marginals) :] + [winner] * will_pool)[0]
    if best.cost > winner.cost + TIE:
        best = winner
    if marginals and found[0].gamma == best.gamma != winner.gamma:  # it had the wrong tone curve
        found = ranked([found[0], *workers.run([partial(marginalised, best)], 0.95)])
    # The marginal likelihood allows for the scene's own softness, and so scores worse than fits
    # that take it for blur. Those oversharpen, especially with a small kernel, so it gets a credit.
    credit = np.interp(best.extent(1), *_CREDIT_BY_EXTENT)
    best = found[0] if marginals and found[0].cost < credit * best.cost + TIE else best
    return _pooled(scorer, best, side) if scene.side * best.zoom > _POOLED_ACROSS * side else best


def _pooled(scorer: Scorer, best: Candidate, side: float) -> Candidate:
    """Average the kernels of several patches, since each is biased by its own patch's content."""
    scene, zoom, gamma = scorer.scene, best.zoom, best.gamma

    def fitted(box: Box) -> Array:
        patch = scene.cut(box, zoom, gamma)
        return l0.improve(patch, best.kernel, scorer.workers.tick)

    boxes = scene.edge_map.best_boxes(round(side / zoom), _POOLED_PATCHES)
    mean = np.mean(scorer.workers.run([partial(fitted, box) for box in boxes], 0.96), axis=0)
    judging = partial(scorer.free_form, kernels.without_specks(mean, 0.03), zoom, gamma)
    [pooled] = scorer.workers.run([judging], 0.96)
    return pooled if pooled.score.spectrum < best.score.spectrum + TIE else best


@contextmanager
def _scorer(picture: Measurements, progress: Progress) -> Iterator[Scorer]:
    if min(picture.image.shape[:2]) < LEAST_SIDE:
        raise InputError(f"the picture is too small: this takes {LEAST_SIDE} pixels a side")
    with Workers(progress) as workers:
        yield Scorer(workers.run([partial(Scene, picture.searched)], 0)[0], workers)


def _scale_for(scorer: Scorer, kernel: Array) -> float:
    """Use the two scales at which a kernel shows best, and return the finer."""
    side, extent = scorer.scene.side, kernels.extent(kernel)
    if extent > side / 2:
        raise InputError("the blur is too wide to refine: it spans over half of the picture")
    zoom = min(1, 0.75 * _FINAL_EXTENT / extent)
    if extent * zoom > 16 and side * zoom > 6 * LEAST_SIDE:
        scorer.use_scales(zoom / 2)
    scorer.use_scales(zoom)
    return zoom
