"""Find the blur of a picture from the picture alone."""

import math
from dataclasses import replace
from functools import partial

from numpy.typing import ArrayLike

from solver.blur import kernels
from solver.blur.kinds import Blur, KernelBlur
from solver.blur.varying_kinds import MappedBlur
from solver.camera.measurements import Measurements, measured
from solver.errors import InputError, require_choice
from solver.finder.finding import Finding, Verdict, describe, odds, with_mending
from solver.finder.propose.parametric import rounded
from solver.finder.propose.trails import repeated_trail
from solver.finder.scene import LEAST_SIDE, Scene
from solver.finder.score.composition import Composition
from solver.finder.score.flatness import is_flat
from solver.finder.score.judge import NO_BLUR, Score
from solver.finder.score.steepness import measure_steepness
from solver.finder.select import roll
from solver.finder.select.candidate import BETTER, Candidate
from solver.finder.select.coarse_to_fine import CoarseToFine
from solver.finder.select.colours import colour_blur
from solver.finder.workers import Progress, Workers
from solver.learned.blur_map import SHARP, blur_map

_ONE_KIND = ("gaussian", "disc", "motion", "shake")
BLUR_KINDS = (*_ONE_KIND, "uniform", "roll", "depth")
_REGION_SIDE = 384
_SETTLED, _SURE, _SURE_OF_SHARPNESS = 0.88, 0.75, 0.6
_MOSTLY, _FAINTLY, _MOVED = 0.5, 0.02, 0.35  # shares of the picture's detail
_WRONG_PATH = -3.0  # the score that a path can reach by fitting the scene
_FAIRLY_SURE = 0.5
_EVERYTHING = "Sharpen > Everything, or --blur auto:depth,"


def find_blur(
    image: ArrayLike | Measurements, kind: str | None = None, *, progress: Progress | None = None
) -> Finding:
    """Find the blur whose removal does most for an (H, W) or (H, W, 3) image.

    `kind`, one of `BLUR_KINDS`, limits the search: `uniform` allows any one kernel, and `depth`
    takes the blur map as it is. To estimate from a region, pass that crop.
    `progress` is called often, with the share of the work done and the free-form kernel so far, if
    any. Raise from it to cancel.
    """
    picture = measured(image)
    if kind is not None:
        require_choice("the kind of blur", kind, BLUR_KINDS)
    report = progress or (lambda share, kernel: None)
    report(0, None)
    with Workers(report) as workers:
        finding = with_mending(_Search(picture.searched, kind, workers).run(), picture)
    report(1, finding.blur.kernel() if finding.blur else None)
    return finding


class _Search:
    def __init__(self, picture: Measurements, kind: str | None, workers: Workers) -> None:
        self._picture, self._kind, self._workers = picture, kind, workers
        [self._scene] = workers.run([partial(Scene, picture)], 0)
        self._others: list[Blur] = []

    def run(self) -> Finding:
        scene, kind, workers = self._scene, self._kind, self._workers
        if scene.side < LEAST_SIDE:
            message = f"The picture is too small: finding a blur takes {LEAST_SIDE} pixels a side."
            return self._conclude(None, "unreadable", 0, message)
        if all(is_flat(scene.view(zoom, _REGION_SIDE)) for zoom in scene.zooms):
            message = "The picture is too flat: it has no edges to tell a blur by."
            return self._conclude(None, "unreadable", 0, message)
        if kind == "roll" and scene.side < roll.LEAST_SIDE:
            raise InputError(f"finding a roll takes a picture of {roll.LEAST_SIDE} pixels a side")

        trail = workers.ahead(partial(repeated_trail, scene))
        [self._map] = workers.run(
            [partial(blur_map, self._picture, lambda _: workers.tick())], 0.08
        )
        self._trail = trail()
        self._layout = layout = Composition.of(self._map)
        # Light trails have sharp edges, which the map takes at their word.
        self._has_sharp_parts = layout.has_sharp_parts and self._trail is None
        if kind == "depth":
            if layout.blurred < _FAINTLY:
                return self._conclude(
                    None, "sharp", 1 - layout.blurred, "The picture looks sharp all over."
                )
            if layout.has_missed_focus:
                return self._mapped("The focus missed the middle, which is brought into focus.")
            return self._mapped("Every depth is brought into focus, as far as it can be.")
        if kind is None and layout.is_slanted:
            return self._mapped("The blur grows across the picture, as on a page seen at a slant.")
        if (
            kind is None
            and self._has_sharp_parts
            and layout.has_blurred_parts
            and not scene.has_lamps
        ):
            return self._partly_blurred()
        return self._weigh_kernels()

    def _weigh_kernels(self) -> Finding:
        scene, kind, layout = self._scene, self._kind, self._layout
        if layout.has_blurred_parts and self._has_sharp_parts:
            scene.edge_map.favour(self._map.smoothed(self._map.reach, 3) > SHARP)
        jobs = [partial(measure_steepness, scene, zoom) for zoom in scene.zooms]
        edges = dict(zip(scene.zooms, self._workers.run(jobs, 0.1), strict=True))
        search = CoarseToFine(scene, kind if kind in _ONE_KIND else None, self._workers, edges)
        is_soft = layout.blurred > _MOSTLY and not self._has_sharp_parts
        best, field = search.run(must_guess=is_soft or self._trail is not None)
        self._others = [rounded(each.at(1)) for each in field if each.is_worth_a_look]
        if best and self._trail is None and layout.sharp > _MOSTLY and not scene.has_lamps:
            self._others.insert(0, rounded(best.at(1)))
            message = (
                "Much of the picture is too sharp to have been blurred, so it was left alone. If "
                "the rest is blurred, select that, or pick one of the other blurs."
            )
            return self._conclude(None, "uneven", 0.5, message)

        paths, is_refuted = None, False
        if scene.side >= roll.LEAST_SIDE and (best or is_soft or kind == "roll"):
            spread = kernels.spread(best.at(1).kernel()) if best else 0
            paths = roll.PathSearch(
                scene, max(self._map.quantile(0.5), 1.3 * spread), self._workers
            )
            is_refuted = best is not None and paths.refutes(
                best.at(1).kernel(), best.score.undershoot
            )
        is_settled = best is not None and not is_refuted and odds(best.score.promise) >= _SETTLED
        image = self._picture.image
        if (
            best
            and kind is None
            and layout.is_defocus
            and (colours := colour_blur(image, scene, best.at(1), self._workers))
        ):
            self._others.insert(0, rounded(best.at(1)))
            return self._found(colours, best.score, None)
        if kind is None and not is_settled and is_soft and layout.has_depth:
            return self._nearest()
        may_roll = kind == "roll" or (kind is None and not is_settled and not layout.is_defocus)
        if paths and may_roll and (rolled := self._rolled(paths, best)):
            return rolled
        if paths and may_roll:
            is_refuted &= best is not None and odds(best.score.promise) < _SURE
            if is_soft and (best is None or is_refuted) and layout.may_have_depth:
                message = (
                    "No one blur fits the picture, so only the part nearest to focus is restored. "
                    "Try selecting what matters most."
                )
                nearest = self._nearest()
                doubt = min(nearest.confidence, 0.5)
                return replace(nearest, verdict="uneven", confidence=doubt, message=message)
        if best is not None:
            tone = best.gamma if best.gamma > 1 else None
            return self._found(rounded(best.at(1)), best.score, tone, is_refuted=is_refuted)
        doubt = max((odds(each.score.promise) for each in field if not each.is_slight), default=0)
        return self._nothing(doubt)

    def _rolled(self, search: roll.PathSearch, best: Candidate | None) -> Finding | None:
        if best is not None and self._kind != "roll":  # the winner's size may be far out
            search = roll.PathSearch(self._scene, self._map.quantile(0.5), self._workers)
        path = search.find()
        score, bar = (
            search.score(path),
            min(search.score(best.at(1)).total if best else 0, _WRONG_PATH),
        )
        # It is fitted to the spectra, so it flatters them unless the roll itself is what helps.
        rolls = score.spectrum < search.score(KernelBlur(path.kernel())).spectrum + 2 * BETTER
        if self._kind != "roll" and not (
            rolls and score.total < bar + BETTER and score.is_harmless
        ):
            return None
        self._others[:0] = [rounded(best.at(1))] if best else []
        return self._found(path, score, None)

    def _found(
        self, blur: Blur, score: Score, tone: float | None, *, is_refuted: bool = False
    ) -> Finding:
        confidence = odds(score.promise)
        verdict: Verdict = "blurred"
        message = f"Found {describe(blur)}."
        if is_refuted or self._has_sharp_parts:
            verdict, confidence = "uneven", min(confidence, 0.5)
            message = (
                f"The blur differs across the picture. The best guess is {describe(blur)}, which "
                "may make some parts worse. Try selecting what matters most."
            )
        elif confidence < _SURE:
            verdict = "unsure"
            message = (
                f"The picture is blurred, but it is unclear how. The best guess is {describe(blur)}"
                ", which may make it worse. Try a region with clear edges, or set the blur by hand."
            )
        return replace(self._conclude(blur, verdict, confidence, message), tone=tone)

    def _mapped(self, message: str, *, nearest: bool = False) -> Finding:
        """The confidence is the share of the detail whose blur the map is fairly sure of."""
        found = self._map
        blur = MappedBlur(nearest, round(found.quantile(0.12 if nearest else 0.5), 1))
        return self._conclude(blur, "blurred", found.mean(found.doubt < _FAIRLY_SURE), message)

    def _nearest(self) -> Finding:
        self._others.insert(0, MappedBlur())
        message = (
            "Nothing is quite sharp, so the part nearest to focus is restored, and the background "
            f"keeps its look. {_EVERYTHING} restores that too."
        )
        return self._mapped(message, nearest=True)

    def _partly_blurred(self) -> Finding:
        layout, self._others = self._layout, [MappedBlur(), *self._others]
        if layout.has_missed_focus:
            message = (
                "Only the middle is blurred: the focus may have missed, or the subject moved. "
                f"{_EVERYTHING} mends a missed focus. For a movement, select the subject."
            )
            return self._conclude(None, "uneven", 0.5, message)
        if layout.motion > _MOVED:
            message = (
                "Part of the picture is sharp and part is blurred by movement, so it was left "
                "alone. Select what moved."
            )
            return self._conclude(None, "uneven", 0.5, message)
        message = (
            "The subject is sharp and the background is soft. That is usually meant, so it was "
            f"left alone. {_EVERYTHING} brings the rest into focus."
        )
        return self._conclude(None, "sharp", 0.5 + layout.sharp / 2, message)

    def _nothing(self, doubt: float) -> Finding:
        if self._trail is not None:
            self._others.insert(0, KernelBlur(self._trail))
            message = (
                "Light trails show that the picture is blurred, but no one blur improved it, so it "
                "was left alone. Try clicking several with Light trail."
            )
            return self._conclude(None, "unsure", 0, message)
        if self._kind in _ONE_KIND:
            message = f"No {self._kind} blur improves the picture. If it is blurred, try any kind."
            return self._conclude(None, "unsure", 0, message)
        if self._has_sharp_parts and self._layout.has_blurred_parts:
            return self._partly_blurred()
        if doubt > 1 - _SURE_OF_SHARPNESS or self._layout.blurred > _MOSTLY:
            message = (
                "The picture may be blurred, but no blur clearly improved it, so it was left "
                "alone. Try a region with clear edges, or set the blur by hand."
            )
            return self._conclude(None, "unsure", min(1 - doubt, 0.5), message)
        return self._conclude(None, "sharp", 1 - doubt, "The picture looks sharp already.")

    def _conclude(
        self, blur: Blur | None, verdict: Verdict, confidence: float, message: str
    ) -> Finding:
        kernel = blur.kernel() if blur else NO_BLUR
        [variances] = self._workers.run([partial(self._picture.noise_variances, kernel)], 0.99)
        [region], noise = self._scene.edge_map.best_boxes(_REGION_SIDE), math.sqrt(variances.mean())
        return Finding(
            blur, noise, message, tuple(self._others), region, round(confidence, 2), verdict
        )
