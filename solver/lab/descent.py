"""The inequality that the paper's convergence theorem rests on, above and below its bound on δ."""

from collections.abc import Callable
from dataclasses import replace
from types import SimpleNamespace

import numpy as np

from solver.admm.theory import guarantee
from solver.arrays import Array
from solver.blur.kinds import GaussianBlur
from solver.camera.colour import luma
from solver.lab.chart import Chart, Series, style_of
from solver.lab.evaluator import for_exactly
from solver.lab.sheet import Sheet
from solver.lab.simulation import Simulation
from solver.pipeline.stages.admm import AdmmSolver
from solver.presets import PAPER
from solver.scaling import shrink_image

# The bound grows with the picture and with β, until rounding hides F's fall. So both are small.
_SIDE, _BLUR, _NOISE, _SIGMA, _BETA, _USEFUL_DELTA = 32, GaussianBlur(1, 5), 0.01, 1e-3, 1.0, 10.0
_SETTINGS = for_exactly(replace(PAPER, model="split", beta=_BETA, sigma=_SIGMA), 60)


def descent_sheet(picture: Array, checkpoint: Callable[[], object]) -> Sheet:
    """F(wᵏ) − F(wᵏ⁺¹) ≥ ĥ‖uᵏ⁺¹ − uᵏ‖², with both sides divided by that norm, on a small copy."""
    sharp = shrink_image(luma(picture), max(1, min(picture.shape[:2]) // _SIDE))[:_SIDE, :_SIDE]
    evaluator = Simulation(sharp, _BLUR, _NOISE, 0, "periodic").evaluator(checkpoint)
    constants = guarantee(_BLUR.kernel(), sharp.shape[:2], _BETA)
    bound = constants.delta_bound(_SETTINGS.alpha, _SIGMA)
    falls, margins, titles, sentences = [], [], {}, []
    for case, delta in (("above", float(f"{2 * bound:.2g}")), ("below", _USEFUL_DELTA)):
        margin, last, own = constants.margin(_SETTINGS.alpha, _SIGMA * delta), None, []
        for metrics in evaluator.steps(replace(_SETTINGS, delta=delta)):
            solver = evaluator.run.solver
            assert isinstance(solver, AdmmSolver)
            u, value = solver.loop.copies.copy(), metrics.auxiliary or 0
            if last is not None and (moved := float(np.sum((u - last[0]) ** 2))):
                own.append((metrics.iteration, (last[1] - value) / moved))
            last = u, value
        falls += [SimpleNamespace(iteration=k, **{case: fall}) for k, fall in own]
        margins += [SimpleNamespace(iteration=k, **{case: margin}) for k, _ in own]
        titles[case] = f"δ = {delta:.2g}, {case} the bound"
        gain = (metrics.snr or 0) - (evaluator.record(_SETTINGS).blurred_snr or 0)
        sentences.append(
            f"{case.title()} it, ĥ = {margin:.2g}, F rose in {sum(x < 0 for _, x in own)} of "
            f"{len(own)} iterations, and the picture gained {gain:.1f} dB."
        )
    series = Series("Fall of F ÷ ‖Δu‖²", style_of(1), falls), Series("ĥ", style_of(0), margins)
    caption = (
        f"The theorem: if δ > {bound:.2g}, then ĥ > 0 and F falls by at least ĥ‖Δu‖² in every "
        f"iteration. {' '.join(sentences)} So the guarantee is sound, and far from any useful δ. "
        f"Split model on a {sharp.shape[1]}×{len(sharp)} copy, with TV½, α = {_SETTINGS.alpha}, "
        f"β = {_BETA:g}, σ = {_SIGMA}, blur {_BLUR.spec} and noise {_NOISE}."
    )
    chart = Chart(series, ("above", "below"), {}, titles=titles)
    return Sheet("descent", caption, chart=chart)
