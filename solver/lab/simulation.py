"""A sharp image that is blurred on purpose, so that runs can be scored."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Literal

from solver.arrays import Array
from solver.blur.kinds import Blur, DiscBlur, GaussianBlur, MotionBlur
from solver.blur.operator import BlurLike
from solver.camera.measurements import Measurements
from solver.errors import InputError
from solver.lab.evaluator import Evaluator
from solver.pipeline import Problem
from solver.runtime.memory import require_memory
from solver.simulation import degrade

_WIDTHS = {GaussianBlur: "width", DiscBlur: "radius", MotionBlur: "length"}


@dataclass(frozen=True, eq=False)
class Simulation:
    """`noise` is a standard deviation. It, σ and δ are in units of `white`."""

    sharp: Array = field(repr=False)
    blur: BlurLike
    noise: float
    seed: int
    boundary: Literal["periodic", "unknown"]
    white: float = 1.0

    def problem(self) -> Problem:
        sharp, white = self.sharp, self.white
        require_memory(24 * sharp.size, "blurring this image")
        blurred = degrade(
            sharp, self.blur, noise=white * self.noise, boundary=self.boundary, rng=self.seed
        )
        model = None if white == 1 else Measurements(blurred / white, unit=white)
        seen = Measurements(blurred, model=model)
        return Problem(seen, self.blur, reference=sharp, noise=self.noise)

    def evaluator(self, checkpoint: Callable[[], object]) -> Evaluator:
        blur = self.blur if isinstance(self.blur, Blur) else None
        return Evaluator(self.problem(), checkpoint, blur, conditions(blur, self.noise, self.seed))


def conditions(blur: Blur | None, noise: float, seed: int) -> dict[str, str]:
    """The table cells that describe a simulation, by their headings."""
    return {"Blur": blur.spec if blur else "given", "Noise": f"{noise:g}", "Seed": str(seed)}


def with_width(blur: object, width: float) -> Blur:
    """The same kind of blur, with this width, radius or length."""
    if not isinstance(blur, GaussianBlur | DiscBlur | MotionBlur):
        raise InputError("only a Gaussian, a disc or a straight motion has a width to sweep")
    return replace(blur, **{_WIDTHS[type(blur)]: width})  # type: ignore[arg-type]
