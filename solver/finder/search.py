"""Find the blur of a picture from the picture alone."""

import math
from dataclasses import replace
from functools import partial

from numpy.typing import ArrayLike

from solver.blur.kinds import Blur, KernelBlur
from solver.blur.varying_kinds import MappedBlur, PathBlur
from solver.camera.measurements import Measurements, measured
from solver.errors import InputError, require_choice
from solver.finder.finding import Finding, Verdict, describe, with_mending
from solver.finder.propose.parametric import rounded
from solver.finder.propose.trails import repeated_trail
from solver.finder.scene import LEAST_SIDE, Scene
from solver.finder.score.composition import Composition
from solver.finder.score.flatness import is_flat
from solver.finder.score.judge import NO_BLUR
from solver.finder.score.survey import Outlook, Survey
from solver.finder.select import roll
from solver.finder.select.candidate import BETTER
from solver.finder.select.coarse_to_fine import CoarseToFine
from solver.finder.select.colours import colour_blur
from solver.finder.select.two_tones import read_print
from solver.finder.workers import Progress, Workers
from solver.learned.blur_map import SHARP, blur_map

_ONE_KIND = ("gaussian", "disc", "motion", "shake")
BLUR_KINDS = (*_ONE_KIND, "uniform", "roll", "depth")
_REGION_SIDE = 384
_SURE, _WORTH_APPLYING = 0.75, 0.3  # confidences
_SETTLED, _EVEN = 1.5, 0.1  # the dB foretold for one kernel, and the share that the guard may save
_MOSTLY, _FAINTLY, _MOVED = 0.5, 0.02, 0.35  # shares of the picture's detail
_ONE_KERNEL_SHARE = 0.7  # of the progress figure, since a search for a path may follow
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
        self._reading = partial(blur_map, picture, lambda _: workers.tick())
        if min(picture.image.shape[:2]) >= LEAST_SIDE:
            workers.ahead(self._reading)
        [self._scene] = workers.run([partial(Scene, picture)], 0)
        self._others: list[Blur] = []

    def run(self) -> Finding:
        scene, kind, workers = self._scene, self._kind, self._workers
        if scene.side < LEAST_SIDE:
            message = f"The picture is too small: finding a blur takes {LEAST_SIDE} pixels a side."
            return self._conclude("unreadable", message)
        if all(is_flat(scene.view(zoom, _REGION_SIDE)) for zoom in scene.zooms):
            message = "The picture is too flat: it has no edges to tell a blur by."
            return self._conclude("unreadable", message)
        if kind == "roll" and scene.side < roll.LEAST_SIDE:
            raise InputError(f"finding a roll takes a picture of {roll.LEAST_SIDE} pixels a side")

        [self._trail] = workers.run([partial(repeated_trail, scene)], 0.04)
        [self._map] = workers.run([self._reading], 0.08)
        self._layout = layout = Composition.of(self._map)
        self._survey = Survey(scene, self._map, workers)
        # Light trails have sharp edges, which the map takes at their word.
        self._has_sharp_parts = layout.has_sharp_parts and self._trail is None
        is_partly_blurred = self._has_sharp_parts and layout.has_blurred_parts
        if kind == "depth" and layout.blurred < _FAINTLY:
            return self._conclude("sharp", "The picture looks sharp all over.")
        if kind == "depth" or (kind is None and layout.is_slanted):
            return self._found(*self._survey.ranked((self._mapped(nearest=False), 1)))
        if is_partly_blurred:
            if kind is None and not scene.has_lamps:
                return self._partly_blurred()
            scene.edge_map.favour(self._map.smoothed(self._map.reach, 3) > SHARP)
        # A sharp pattern can have a blur's spectrum, and the guard has seen few such.
        is_sharp = self._has_sharp_parts and layout.sharp > _MOSTLY and not scene.has_lamps
        ranked = [] if is_sharp and kind != "roll" else self._finalists()
        if ranked and (kind is not None or ranked[0].confidence >= _WORTH_APPLYING):
            self._others[:0] = [each.blur for each in ranked[1:]]
            return self._found(ranked[0])
        self._others[:0] = [each.blur for each in ranked]
        return self._partly_blurred() if is_partly_blurred else self._nothing()

    def _finalists(self) -> list[Outlook]:
        """The best single kernel and, unless that serves everywhere, blurs that vary."""
        scene, kind, layout, workers = self._scene, self._kind, self._layout, self._workers
        own_kind, reach = kind if kind in _ONE_KIND else None, self._map.quantile(0.8)
        is_soft = layout.blurred > _MOSTLY and not self._has_sharp_parts
        workers.begin_stage(_ONE_KERNEL_SHARE if kind in (None, "roll") else 1)
        best, field = CoarseToFine(scene, own_kind, workers, reach).run(
            must_guess=is_soft or self._trail is not None
        )
        self._others = [rounded(each.at(1)) for each in field if each.score.spectrum < BETTER]
        entries = [(rounded(best.at(1)), best.gamma)] if best else []
        if kind in (None, "uniform") and (printed := read_print(scene, entries, workers)):
            return [printed]
        if kind != "roll":
            single = self._survey.ranked(*entries) if entries else []
            if single and kind is None and layout.is_defocus:
                colours = colour_blur(self._picture.image, scene, single[0].blur, workers)
                if colours:
                    return [single[0]._replace(blur=colours, gamma=1), *single]
            is_settled = single and single[0].gain > max(_SETTLED, single[0].saved / _EVEN)
            if kind is not None or is_settled or not (best or is_soft):
                return single
            if is_soft and layout.may_be_defocus:
                entries.append((self._mapped(nearest=True), 1))
        workers.begin_stage(1)
        if kind == "roll" or (scene.side >= roll.LEAST_SIDE and not layout.is_defocus):
            paths = roll.PathSearch(scene, self._map.quantile(0.5), workers).find()
            [path, _] = self._survey.ranked(*((each, scene.gammas[-1]) for each in paths))
            if kind == "roll":
                return [path]
            entries.append(path[:2])
        return self._survey.ranked(*entries)

    def _mapped(self, *, nearest: bool) -> MappedBlur:
        return MappedBlur(nearest, round(self._map.quantile(0.12 if nearest else 0.5), 1))

    def _found(self, outlook: Outlook) -> Finding:
        blur, confidence = outlook.blur, min(round(outlook.confidence, 2), 0.99)
        verdict: Verdict = "blurred" if confidence >= _SURE else "unsure"
        message = f"Found {describe(blur)}."
        if isinstance(blur, MappedBlur):
            message = self._what_is_mapped(blur)
        elif self._has_sharp_parts or (outlook.saved > 1 and verdict == "unsure"):
            verdict = "uneven"
            message = (
                f"The blur differs across the picture. The best guess is {describe(blur)}, which "
                "does not fit everywhere. Try selecting what matters most."
            )
        elif verdict == "unsure":
            message = (
                f"The picture is blurred, but it is unclear how. The best guess is {describe(blur)}"
                ", which may not help. Try a region with clear edges, or set the blur by hand."
            )
        tone = outlook.gamma if outlook.gamma > 1 and not isinstance(blur, PathBlur) else None
        finding = replace(self._conclude(verdict, message, blur), confidence=confidence, tone=tone)
        return replace(finding, is_print=outlook.is_print)

    def _what_is_mapped(self, blur: MappedBlur) -> str:
        if blur.nearest:
            self._others.insert(0, MappedBlur())
            return (
                "Nothing is quite sharp, so the part nearest to focus is restored, and the "
                f"background keeps its look. {_EVERYTHING} restores that too."
            )
        if self._kind is None:
            return "The blur grows across the picture, as on a page seen at a slant."
        if self._layout.has_missed_focus:
            return "The focus missed the middle, which is brought into focus."
        return "Every depth is brought into focus, as far as it can be."

    def _partly_blurred(self) -> Finding:
        layout, self._others = self._layout, [MappedBlur(), *self._others]
        if layout.has_missed_focus:
            message = (
                "Only the middle is blurred: the focus may have missed, or the subject moved. "
                f"{_EVERYTHING} mends a missed focus. For a movement, select the subject."
            )
            return self._conclude("uneven", message)
        if layout.motion > _MOVED:
            message = (
                "Part of the picture is sharp and part is blurred by movement, so it was left "
                "alone. Select what moved."
            )
            return self._conclude("uneven", message)
        message = (
            "The subject is sharp and the background is soft. That is usually meant, so it was "
            f"left alone. {_EVERYTHING} brings the rest into focus."
        )
        return self._conclude("sharp", message)

    def _nothing(self) -> Finding:
        if self._trail is not None:
            self._others.insert(0, KernelBlur(self._trail))
            message = (
                "Light trails show that the picture is blurred, but no one blur improved it, so it "
                "was left alone. Try clicking several with Light trail."
            )
        elif self._kind in _ONE_KIND:
            message = f"No {self._kind} blur improves the picture. If it is blurred, try any kind."
        elif self._layout.sharp < _MOSTLY:
            message = (
                "The picture may be blurred, but no blur clearly improved it, so it was left "
                "alone. Try a region with clear edges, or set the blur by hand."
            )
        else:
            return self._conclude("sharp", "The picture looks sharp already.")
        return self._conclude("unsure", message)

    def _conclude(self, verdict: Verdict, message: str, blur: Blur | None = None) -> Finding:
        kernel = blur.kernel() if blur else NO_BLUR
        [variances] = self._workers.run([partial(self._picture.noise_variances, kernel)], 0.99)
        [region], noise = self._scene.edge_map.best_boxes(_REGION_SIDE), math.sqrt(variances.mean())
        others = tuple(dict.fromkeys(each for each in self._others if each != blur))
        return Finding(blur, noise, message, others, region, 0.0, verdict)
