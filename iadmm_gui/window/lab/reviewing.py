"""Finds the optimum, and reviews finished runs, in the background."""

from iadmm_gui.study.lab.optimum import optimum_key, optimum_of, shares_optimum
from iadmm_gui.study.lab.review import Review, review, review_key
from iadmm_gui.widgets.banner import Banner
from iadmm_gui.window.plot_area import PlotArea
from iadmm_gui.window.session import Session
from iadmm_gui.worker.tasks import Tasks

_DISTURB_TIMINGS = ("tune", "tournament", "sweep", "optimum", "paper")


class Reviewer:
    def __init__(self, session: Session, tasks: Tasks, plots: PlotArea, banner: Banner) -> None:
        self._session, self._tasks, self._banner = session, tasks, banner
        self._options = plots.options
        self._asked: dict[str, object] = {}
        for signal in (session.advanced, session.changed, tasks.changed, plots.options.changed):
            signal.connect(self._follow)

    def _follow(self) -> None:
        self._follow_optimum()
        self._follow_review()

    def _follow_optimum(self) -> None:
        job, reviews = self._session.work, self._session.reviews
        is_wanted = self._options.wants_gap or bool((goal := job.study.goal) and goal.kind == "gap")
        is_wanted &= self._session.is_watched and job.study.blur is not None
        key = optimum_key(job) if is_wanted and shares_optimum(job.study) else None

        def keep(optimum: float) -> None:
            reviews.optimum = key, optimum
            self._announce()

        if self._is_new("optimum", None if reviews.optimum and reviews.optimum[0] == key else key):
            self._tasks.start(
                "optimum",
                lambda progress: optimum_of(job, progress),
                keep,
                failed=self._banner.say,
                title="Finding the optimum",
            )

    def _follow_review(self) -> None:
        session, key = self._session, None
        is_calm = session.at_rest and not any(map(self._tasks.running, _DISTURB_TIMINGS))
        if is_calm and self._session.is_watched and not session.is_dragging:
            job, record = session.work, session.record
            key = review_key(job, record)

        def keep(found: Review) -> None:
            session.reviews.latest = key, found
            self._announce()

        latest = session.reviews.latest
        if self._is_new("review", None if latest and latest[0] == key else key):
            self._tasks.start(
                "review",
                lambda progress: review(job, record, progress),
                keep,
                failed=lambda _: None,
            )

    def _is_new(self, task: str, key: object) -> bool:
        """Whether a task is due for `key`, which may be None. One for another key is cancelled."""
        if key == self._asked.get(task):
            return False
        self._asked[task] = key
        self._tasks.cancel(task)
        return key is not None

    def _announce(self) -> None:
        if self._session.is_current:
            self._session.advanced.emit()
