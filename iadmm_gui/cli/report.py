"""One run's outcome, as `simulate` and `run` print it."""

from iadmm_gui.cli import output
from iadmm_gui.study.lab.guarantee import Assessment
from iadmm_gui.study.state import Study
from solver import Result, Settings
from solver.lab.record import OUTCOMES
from solver.pipeline import Problem, guarantee


def report_run(
    label: str,
    study: Study,
    settings: Settings,
    problem: Problem,
    result: Result,
    *,
    as_json: bool,
    named: bool = False,
) -> None:
    metrics = result.metrics
    record: dict[str, object] = {"name": label} if named else {}
    record |= output.metrics_record(metrics)
    record |= {"stop_reason": result.stop_reason, "sigma": result.sigma}
    record["blur"] = study.blur and study.blur.spec
    scores = "" if metrics.snr is None else f"SNR {metrics.snr:.2f} dB, error {metrics.error:.4g}, "
    lines = [
        f"{label}: {OUTCOMES[result.stop_reason].lower()}; iterate {metrics.iteration}, "
        f"{scores}residual {metrics.residual:.3g}, {metrics.seconds:.3f} s"
    ]
    if settings.model == "split":
        constants = guarantee(problem.blur.typical, problem.image.shape[:2], settings.beta)
        assessment = Assessment(constants, settings, result.sigma, problem.image.ndim == 3)
        record |= assessment.record()
        lines.append(assessment.describe())
    output.tell(result.notes)
    if as_json:
        output.print_json(record)
    else:
        print("\n".join(lines), flush=True)
