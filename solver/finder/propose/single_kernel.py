"""One kernel for the whole picture: the winner of the coarse-to-fine search."""

from solver.finder.propose.protocol import KERNEL_KINDS, Estimator, Frame
from solver.finder.score.survey import Assessment


class SingleKernel(Estimator):
    kinds = (*KERNEL_KINDS, "uniform")

    def for_frame(self, frame: Frame) -> list[Assessment]:
        return [frame.scorer.assess(*frame.kernel)] if frame.kernel else []
