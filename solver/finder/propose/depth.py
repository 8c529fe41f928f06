"""Defocus that varies with depth, as the learned blur map reads it."""

from solver.blur.varying_kinds import MappedBlur
from solver.finder.propose.protocol import Estimator, Frame
from solver.finder.score.composition import NEAREST_SHARE
from solver.finder.score.survey import Assessment


class DepthMap(Estimator):
    """Restores every depth on request, and otherwise only the one that is nearest to focus."""

    kinds = ("depth",)

    def for_frame(self, frame: Frame) -> list[Assessment]:
        overview, nearest = frame.overview, frame.kind != "depth"
        composition = overview.composition
        is_defocused = overview.is_soft_all_over and composition.may_be_defocus
        # A kernel that is sure is the simpler account, unless the blur differs from place to place.
        is_sure = frame.kernel is not None and frame.scorer.assess(*frame.kernel).is_sure
        is_needed = composition.has_depth or not is_sure
        if not composition.has_any_blur or (nearest and not (is_defocused and is_needed)):
            return []
        radius = overview.blur_map.quantile(NEAREST_SHARE if nearest else 0.5)
        return [frame.scorer.assess(MappedBlur(nearest, round(radius, 1)), 1)]
