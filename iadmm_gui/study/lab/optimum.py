"""When a study's runs share an optimum, and when one that was found still holds."""

from collections.abc import Callable

from iadmm_gui.study.job import Job
from iadmm_gui.study.state import Study
from solver.lab.goal import USUAL_GAP
from solver.lab.optimum import find_optimum, has_optimum, objective_key


def shares_optimum(study: Study) -> bool:
    """Whether the visible runs and the edited one all have the same optimum."""
    runs = [run.settings for run in (study.current, *study.visible)]
    is_exact = all(map(study.is_solved_exactly, runs))
    return is_exact and has_optimum(runs[0]) and len(set(map(objective_key, runs))) == 1


def optimum_key(job: Job) -> object:
    """A value that is equal for jobs that have the same optimum, to the same accuracy."""
    return job.problem_key, job.preview, objective_key(job.study.current.settings), _gap(job.study)


def optimum_of(job: Job, checkpoint: Callable[[], object]) -> float:
    return find_optimum(job.evaluator(checkpoint), job.study.current.settings, _gap(job.study))


def _gap(study: Study) -> float:
    goal = study.goal
    return min(goal.level, USUAL_GAP) if goal and goal.kind == "gap" else USUAL_GAP
