"""The iteration's other variables, as pictures."""

from collections.abc import Callable

import numpy as np

from solver.arrays import Array, from_planes
from solver.pipeline import Run
from solver.pipeline.stages.admm import AdmmSolver
from solver.pipeline.stages.base import PlanesSolver


def look_inside(run: Run, iteration: int, checkpoint: Callable[[], object]) -> dict[str, Array]:
    """Step a run on to an iteration, and give those of |v|, |p| and Ku − f that it has there.

    The loop keeps δv + p̂ in place of v, so v takes the p̂ from before the last step.
    """
    p_hat = None
    while len(run.history) < iteration and run.stop_reason is None:
        checkpoint()
        if len(run.history) == iteration - 1 and type(run.solver) is AdmmSolver:
            p_hat = run.solver.loop.state.p_hat.copy()
        run.step()
    solver, found = run.solver, {}
    if not isinstance(solver, PlanesSolver):
        return {}
    model = solver.model
    if p_hat is not None and type(solver) is AdmmSolver and len(run.history) == iteration:
        state = solver.loop.state
        for name, field in (("|v|", (state.pull - p_hat) / solver.delta), ("|p|", state.p)):
            found[name] = np.sqrt(np.square(field[:, *model.frame]).mean(axis=1).sum(axis=0))
    blurred = from_planes(model.tone.to_values(model.reblurred(solver.planes)[model.frame]))
    if blurred.shape == run.seen.image.shape:
        found["Ku − f"] = np.atleast_3d(blurred - run.seen.image).mean(axis=2)
    return found
