"""The list of blur estimators. To add one, write an `Estimator` in a new file, and list it here."""

from solver.finder.propose.colours import DiscPerColour
from solver.finder.propose.depth import DepthMap
from solver.finder.propose.l0 import L0Edges
from solver.finder.propose.lens import RadialField, SlightSoftness
from solver.finder.propose.marginal import MarginalLikelihood
from solver.finder.propose.parametric import ParametricShapes
from solver.finder.propose.protocol import Estimator
from solver.finder.propose.roll import CameraPath
from solver.finder.propose.single_kernel import SingleKernel
from solver.finder.propose.stars import StarStack
from solver.finder.propose.trails import LightTrails
from solver.finder.propose.two_tones import TwoTonePrint

# The order matters for the whole frame: a conclusive proposal ends the search.
ESTIMATORS: list[Estimator] = [
    ParametricShapes(),
    MarginalLikelihood(),
    L0Edges(),
    LightTrails(),
    StarStack(),
    TwoTonePrint(),
    SingleKernel(),
    DiscPerColour(),
    RadialField(),
    SlightSoftness(),
    CameraPath(),
    DepthMap(),
]


def estimators_for(kind: str | None) -> list[Estimator]:
    return [each for each in ESTIMATORS if kind is None or kind in each.kinds]
