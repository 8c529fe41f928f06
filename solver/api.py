"""Removing a known blur, at once or an iteration at a time."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from numpy.typing import ArrayLike

from solver.blur.operator import BlurLike
from solver.pipeline import Problem, Viewport, make_plan, render
from solver.results import Iterate, Result
from solver.settings import Settings


def deblur(
    image: ArrayLike,
    blur: BlurLike,
    settings: Settings | None = None,
    *,
    reference: ArrayLike | None = None,
    noise: float | None = None,
    progress: Callable[[float], None] | None = None,
) -> Result:
    """Remove a known blur by minimising ½‖Ku − f‖² + σΣφ(∇u) with inertial ADMM.

    Args:
        image: The blurred image f, of shape (H, W) or (H, W, 3); floats in 0..1, uint8 or uint16.
            NaN pixels count as unobserved.
        blur: A blur, a spec such as "disc:4", a kernel array of any scale, or a `BlurOperator`.
        settings: See `Settings`. The default suits a photograph.
        reference: The sharp image, if there is one, for the error and SNR.
        noise: The noise's standard deviation, if known. More gives a larger automatic σ.
        progress: Called with the fraction done. It may raise to cancel.

    Returns:
        The restored image, unclipped and of the same shape, with its figures.

    Raises:
        InputError: If an argument cannot be used.

    Example:
        >>> import numpy as np
        >>> from solver import deblur, degrade
        >>> sharp = np.kron(np.eye(4), np.full((16, 16), 0.8))
        >>> blurred = degrade(sharp, "disc:3", noise=0.002, boundary="unknown")
        >>> deblur(blurred, "disc:3", reference=sharp).metrics.snr > 25
        True
    """
    problem = Problem(image, blur, reference=reference, noise=noise)
    return render(make_plan(problem, settings or Settings()), progress or (lambda _: None))


def iterate(
    image: ArrayLike,
    blur: BlurLike,
    settings: Settings | None = None,
    *,
    reference: ArrayLike | None = None,
    noise: float | None = None,
) -> Iterator[Iterate]:
    """Yield every iterate of `deblur`, on the whole image at once. The arguments are the same.

    The last item is the `Result`, which names the reason for stopping. After a rise or a divergence
    it goes back to the iterate that was kept. The guard, Amount and Grain act on that one alone.
    """
    problem = Problem(image, blur, reference=reference, noise=noise)
    plan = make_plan(problem, replace(settings or Settings(), shortcuts=False))
    run = (viewport := Viewport()).start(plan)
    while run.stop_reason is None:
        if (metrics := run.step()) and run.stop_reason is None:
            yield Iterate(viewport.shown(run.image(), plan), metrics)
    result = run.result()
    result = replace(result, image=viewport.shown(result.image, plan))
    yield viewport.finish(result, plan, lambda _: None)
