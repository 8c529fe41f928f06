"""Deconvolution with a known blur, at once or an iteration at a time."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from solver.blur.operator import BlurLike
from solver.methods.registry import with_changes
from solver.pipeline import Plan, Problem, Viewport, make_plan, render
from solver.pipeline.recipe import Recipe
from solver.pipeline.restoration import as_settings
from solver.results import Iterate, Result
from solver.settings import Settings, models_camera

_SIMULATION_NOTE = (
    "The noise was given, so the picture was taken for a simulation: an exact kernel, white noise, "
    "and no preprocessing or shortcuts. For a photograph, pass simulated=False as well."
)


def deblur(
    image: ArrayLike,
    blur: BlurLike,
    settings: Settings | None = None,
    *,
    reference: ArrayLike | None = None,
    noise: float | None = None,
    simulated: bool | None = None,
    progress: Callable[[float], None] | None = None,
    **changes: Any,
) -> Result:
    """Remove a known blur by minimising ½‖Ku − f‖² + σΣφ(∇u) with inertial ADMM.

    Args:
        image: The blurred image f, of shape (H, W) or (H, W, 3); floats in 0..1, uint8 or uint16.
            Pixels that are NaN, infinite or masked count as unobserved.
        blur: A blur, a spec such as "disc:4", a PSF as an array of any scale, or a
            `BlurOperator`.
        settings: See `Settings`. The default suits a photograph.
        reference: The sharp image, if there is one, for the error and SNR.
        noise: The noise's standard deviation, if known. More gives a larger automatic σ.
        simulated: Whether the image is exactly Ku plus white noise. If so, nothing is allowed for
            a camera's photon noise, grain, JPEG or kernel error, and there is no preprocessing and
            no shortcut. By default it is True if `noise` is given, so pass False with the noise of
            a real photograph.
        progress: Called with the fraction done. It may raise to cancel.
        changes: Any field of `Settings`, such as `max_iterations=3` or `denoiser=function`.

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
    plan = _plan(
        image, blur, with_changes(as_settings(settings), changes), reference, noise, simulated
    )
    return render(plan, progress or (lambda _: None))


def iterate(
    image: ArrayLike,
    blur: BlurLike,
    settings: Settings | None = None,
    *,
    reference: ArrayLike | None = None,
    noise: float | None = None,
    simulated: bool | None = None,
    **changes: Any,
) -> Iterator[Iterate]:
    """Yield every iterate of `deblur`, on the whole image at once. The arguments are the same.

    The last item is the `Result`, which names the reason for stopping. After a rise or a divergence
    it goes back to the iterate that was kept. The guard, Amount and Grain act on that one alone.
    """
    settings = replace(with_changes(as_settings(settings), changes), shortcuts=False)
    plan = _plan(image, blur, settings, reference, noise, simulated)
    run = (viewport := Viewport()).start(plan)
    for metrics in run:
        if run.stop_reason is None:
            yield Iterate(viewport.shown(run.image(), plan), metrics)
    result = run.result()
    result = replace(result, image=viewport.shown(result.image, plan))
    yield viewport.finish(result, plan, lambda _: None)


def recipe_for(
    image: ArrayLike,
    blur: BlurLike,
    settings: Settings | None = None,
    *,
    noise: float | None = None,
    simulated: bool | None = None,
    **changes: Any,
) -> Recipe:
    """What `deblur` would compute for the same arguments, as a value to print.

    It measures the image, but does not restore it. The text and the fields of a recipe are there
    to be read, and may change between releases.

    Example:
        >>> import numpy as np
        >>> from solver import PAPER, recipe_for
        >>> print(recipe_for(np.eye(64), "gaussian:7,17", PAPER))
        1. ADMM on all channels, at full size
           start: the blurred picture
           prior: tv-half
           numbers: α = 0.5, δ = 0.001
           stop: residual < 0.001, or a rising residual, or 500 iterations
    """
    return _plan(
        image, blur, with_changes(as_settings(settings), changes), None, noise, simulated
    ).recipe


def _plan(
    image: ArrayLike,
    blur: BlurLike,
    settings: Settings,
    reference: ArrayLike | None,
    noise: float | None,
    simulated: bool | None,
) -> Plan:
    problem = Problem(image, blur, reference=reference, noise=noise, simulated=simulated)
    plan = make_plan(problem, settings)
    # The camera's data term is meant for photographs, so its user may not expect the default.
    is_unexpected = problem.is_simulated and simulated is None and models_camera(settings)
    return replace(plan, notes=(*plan.notes, _SIMULATION_NOTE)) if is_unexpected else plan
