"""A large photograph's restoration in full, which is made once, to be both shown and saved."""

import threading

from iadmm_gui.study.display import Layer
from iadmm_gui.study.job import Job
from solver.pipeline import Progress, Viewport, make_plan


class FullRender:
    """That of a job's edited run. `layer` is None until it is done."""

    def __init__(self, job: Job) -> None:
        self._job, self.settings = job, job.study.current.settings
        self._busy, self._done = threading.Lock(), 0.0
        self.layer: Layer | None = None

    def belongs_to(self, job: Job) -> bool:
        return (job.problem_key, job.study.current.settings) == (
            self._job.problem_key,
            self.settings,
        )

    def finish(self, progress: Progress) -> Layer:
        """Restore it, or follow the thread that is doing so."""

        def report(done: float) -> None:
            self._done = done
            progress(done)

        while not self._busy.acquire(timeout=0.1):
            progress(self._done)
        try:
            if self.layer is None:
                plan = make_plan(self._job.whole_problem(), self.settings)
                image = Viewport().render(plan, report).image
                self.layer = self._job.source.layer_of(image, self._job.area[:2])
            return self.layer
        finally:
            self._busy.release()
