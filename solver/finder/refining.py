"""Improve a blur that is roughly right, against its own restoration."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

from solver.arrays import Array
from solver.blur import Blur, GaussianBlur, KernelBlur
from solver.errors import InputError
from solver.finder import kernels, shake
from solver.finder.candidate import EVEN, Candidate, ranked, simplest_like
from solver.finder.crew import Crew, Progress
from solver.finder.jury import Jury
from solver.finder.parametric import rounded, scaled
from solver.finder.scene import LEAST_SIDE, Scene
from solver.finder.trails import trails_at
from solver.finder.width import refine_width

# A kernel is refined at the scale where it is this wide, on a patch this large.
_FINAL_EXTENT, _FINAL_SIDE = 80, 520
_BELIEF_EXTENT, _BELIEF_SIDE, _BELIEF_CREDIT = 40, 380, 0.88
_STILL_THE_TRAIL = 0.6


def refine_blur(image: Array, blur: Blur, progress: Progress) -> Blur:
    """The best blur near this one. A shape stays a shape, unless a free form is clearly better."""
    with _jury(image, progress) as jury:
        zoom, crew = _seat_for(jury, blur.kernel()), jury.crew

        def polish() -> Candidate:
            if isinstance(blur, KernelBlur):
                return jury.judged(
                    KernelBlur(kernels.rescaled(blur.kernel(), zoom)), zoom, jury.scene.gammas
                )
            return jury.settled(scaled(blur, zoom), jury.scene.gammas)

        [start] = crew.run([polish], 0.3)
        free = replace(start, blur=KernelBlur(start.blur.kernel().clip(0)))
        best = ranked([refined(jury, free), start])[0]
        if best.is_free_form:
            best = simplest_like(best, [start])
        return rounded((best if best.is_free_form else refined(jury, best)).at(1))


def blur_from_trail(image: Array, row: int, column: int, progress: Progress) -> Blur:
    """The kernel that the light trail at a pixel drew, cleaned and then refined."""
    with _jury(image, progress) as jury:
        scene, crew, gamma = jury.scene, jury.crew, jury.scene.gammas[-1]
        [cuts] = crew.run([partial(trails_at, scene, row, column)], 0.1)
        if not cuts:
            raise InputError(
                "there is no light trail there. Click a thin bright one that stands alone on a "
                "dark background"
            )
        zoom = _seat_for(jury, max(cuts, key=kernels.extent))
        jobs = [partial(jury.free_form, kernels.rescaled(cut, zoom), zoom, gamma) for cut in cuts]
        # Half a trail rings less than the whole one, so only the spectrum can choose between them.
        trail = min(crew.run(jobs, 0.4), key=lambda each: each.score.spectrum)
        best = refined(jury, trail)
        return (best if best.likeness(trail) > _STILL_THE_TRAIL else trail).at(1)


def refined(jury: Jury, winner: Candidate, rivals: Sequence[Candidate] = ()) -> Candidate:
    """The winner fitted as finely as is practical, or a free-form rival that then overtakes it."""
    scene, crew = jury.scene, jury.crew
    jury.seat(winner.zoom)
    if isinstance(winner.blur, GaussianBlur):
        spectrum = jury.judges[-1].spectrum
        job = partial(refine_width, scene, winner.zoom, winner.blur.width, spectrum, crew.tick)
        return replace(winner, blur=GaussianBlur(crew.run([job], 0.95)[0]))
    zoom = max(winner.zoom, min(1, _FINAL_EXTENT / winner.extent(1)))
    if not winner.is_free_form:
        if zoom == winner.zoom:
            return winner
        jury.seat(zoom)
        return replace(crew.run([partial(jury.carried, winner)], 0.95)[0], score=winner.score)

    side = min(_FINAL_SIDE, 320 + 4 * winner.extent(zoom))
    starts = [(winner, gamma) for gamma in scene.gammas]
    starts += [(each, each.gamma) for each in rivals if each.extent(zoom) < 1.5 * _FINAL_EXTENT]
    jobs = [
        partial(jury.redrawn, each.at(zoom).kernel(), zoom, gamma, side) for each, gamma in starts
    ]

    def believe() -> Candidate:
        patch = scene.view(zoom, _BELIEF_SIDE, winner.gamma)
        kernel = shake.polish(patch, winner.at(zoom).kernel(), crew.tick)
        return jury.free_form(kernel, zoom, winner.gamma)

    beliefs = [partial(believe)] if winner.extent(1) <= _BELIEF_EXTENT else []
    found = crew.run([*beliefs, *jobs], 0.95)
    best = ranked(found[len(beliefs) :])[0]
    if best.cost > winner.cost + EVEN:
        best = winner
    # The belief allows for the scene's own softness, which the spectrum counts against it.
    return found[0] if beliefs and found[0].cost < _BELIEF_CREDIT * best.cost + EVEN else best


@contextmanager
def _jury(image: Array, progress: Progress) -> Iterator[Jury]:
    if min(image.shape[:2]) < LEAST_SIDE:
        raise InputError(f"the picture is too small: this takes {LEAST_SIDE} pixels a side")
    with Crew(progress) as crew:
        yield Jury(crew.run([partial(Scene, image)], 0)[0], crew)


def _seat_for(jury: Jury, kernel: Array) -> float:
    """Seat the judges of the two scales at which a kernel shows best, and return the finer."""
    side, extent = jury.scene.side, kernels.extent(kernel)
    if extent > side / 2:
        raise InputError("the blur is too wide for the picture to say more about it")
    zoom = min(1, 0.75 * _FINAL_EXTENT / extent)
    if extent * zoom > 16 and side * zoom > 6 * LEAST_SIDE:
        jury.seat(zoom / 2)
    jury.seat(zoom)
    return zoom
