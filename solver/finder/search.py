"""Find the blur of a picture from the picture alone: propose, score, refine and choose."""

import math
from functools import partial

from numpy.typing import ArrayLike

from solver.blur import kernels
from solver.blur.kinds import UNBLURRED, Blur
from solver.camera.measurements import Measurements, measured
from solver.errors import InputError, require_choice
from solver.finder.finding import Finding, for_recording
from solver.finder.propose.estimators import estimators_for
from solver.finder.propose.protocol import BLUR_KINDS, Frame
from solver.finder.propose.stars import star_psf
from solver.finder.propose.trails import repeated_trail
from solver.finder.scene import LEAST_SIDE, Scene
from solver.finder.score import local_spectra
from solver.finder.score.candidate import SLIGHT_SPREAD
from solver.finder.score.composition import Composition, Overview
from solver.finder.score.flatness import is_flat
from solver.finder.score.scorer import Scorer
from solver.finder.score.survey import Assessment
from solver.finder.select.coarse_to_fine import CoarseToFine
from solver.finder.select.verdict import Conclusion, conclude
from solver.finder.shapes import rounded
from solver.finder.workers import Progress, Workers
from solver.learned.blur_map import SHARP, blur_map

_REGION_SIDE = 384
_ONE_KERNEL_SHARE = 0.7  # of the progress figure, since a search for a path may follow


def find_blur(
    image: ArrayLike | Measurements, kind: str | None = None, *, progress: Progress | None = None
) -> Finding:
    """Estimate the blur (the PSF) whose removal does most for an (H, W) or (H, W, 3) image.

    `kind`, one of `BLUR_KINDS`, limits the search: `uniform` allows any one kernel, and `depth`
    takes the blur map as it is. To estimate from a region, pass that crop.
    `progress` is called often, with the share of the work done and the free-form kernel so far, if
    any. Raise from it to cancel.
    """
    picture = measured(image, may_be_empty=True)  # which gets the verdict `unreadable`
    if kind is not None:
        require_choice("the kind of blur", kind, BLUR_KINDS)
    report = progress or (lambda share, kernel: None)
    report(0, None)
    with Workers(report) as workers:
        finding = for_recording(_find(picture.searched, kind, workers), picture.recording)
    report(1, finding.blur.kernel() if finding.blur else None)
    return finding


def _find(picture: Measurements, kind: str | None, workers: Workers) -> Finding:
    if min(picture.image.shape[:2]) >= LEAST_SIDE:
        workers.ahead(partial(blur_map, picture, lambda _: workers.tick()))
    [scene] = workers.run([partial(Scene, picture)], 0)
    conclusion = _why_unreadable(scene) or _search(scene, kind, workers)
    kernel = (conclusion.blur or UNBLURRED).kernel()
    [variances] = workers.run([partial(picture.noise_variances, kernel)], 0.99)
    [region] = scene.edge_map.best_boxes(_REGION_SIDE)
    return Finding(noise=math.sqrt(variances.mean()), region=region, **conclusion._asdict())


def _why_unreadable(scene: Scene) -> Conclusion | None:
    if scene.side < LEAST_SIDE:
        message = f"The picture is too small: finding a blur takes {LEAST_SIDE} pixels a side."
        return Conclusion("unreadable", message)
    if all(is_flat(scene.view(zoom, _REGION_SIDE)) for zoom in scene.zooms):
        message = "The picture is too flat: it has no edges to estimate a blur from."
        return Conclusion("unreadable", message)
    return None


def _search(scene: Scene, asked: str | None, workers: Workers) -> Conclusion:
    if asked == "roll" and scene.side < (least := local_spectra.LEAST_SIDE):
        raise InputError(f"finding a roll takes a picture of {least} pixels a side")
    overview = _overview(scene, workers)
    kind = asked or _evident_kind(scene, overview)
    if kind != "depth" and overview.is_partly_blurred and (kind or scene.has_highlights):
        found = overview.blur_map
        scene.edge_map.favour(found.smoothed(found.radius, 3) > SHARP)
    scorer = Scorer(scene, workers)
    workers.begin_stage(_ONE_KERNEL_SHARE if kind in (None, "roll") else 1)
    is_sought = _may_have_one_kernel(scene, kind, overview)
    kernel, runners_up = _best_kernel(scorer, kind, overview) if is_sought else (None, [])
    proposals = _proposals(Frame(scorer, kind, overview, kernel))
    return conclude(proposals, runners_up, kind, overview)


def _evident_kind(scene: Scene, overview: Overview) -> str | None:
    if scene.picture.is_star_field:
        psf = star_psf(scene)
        return "stars" if psf is not None and kernels.spread(psf) > SLIGHT_SPREAD else None
    return "depth" if overview.composition.is_slanted else None


def _overview(scene: Scene, workers: Workers) -> Overview:
    [trail] = workers.run([partial(repeated_trail, scene)], 0.04)
    [found] = workers.run([partial(blur_map, scene.picture, lambda _: workers.tick())], 0.08)
    return Overview(found, Composition.of(found), trail)


def _may_have_one_kernel(scene: Scene, kind: str | None, overview: Overview) -> bool:
    """Whether the blur map leaves room for one kernel that should be removed."""
    if kind in ("depth", "stars"):
        return False
    # The map takes the sharp edges of saturated highlights for a sharp picture.
    if kind == "roll" or scene.has_highlights:
        return True
    # A sharp pattern can have a blur's spectrum, and the guard was trained on few such patterns.
    return not (overview.is_mostly_sharp or (kind is None and overview.is_partly_blurred))


def _best_kernel(
    scorer: Scorer, kind: str | None, overview: Overview
) -> tuple[tuple[Blur, float] | None, list[Blur]]:
    """The best single kernel with its γ, and the runners-up, all at full size."""
    best, others = CoarseToFine(scorer, kind, overview).run()
    kernel = (rounded(best.at(1)), best.gamma) if best else None
    return kernel, [rounded(each.at(1)) for each in others]


def _proposals(frame: Frame) -> list[Assessment]:
    """Every estimator's blurs for the whole picture, best first."""
    found: list[Assessment] = []
    for estimator in estimators_for(frame.kind):
        found += estimator.for_frame(frame)
        if any(each.is_conclusive for each in found):
            break
    return sorted(found, key=lambda each: (not each.is_conclusive, -each.gain * each.credit))
