"""Finds the optimum, and reviews finished runs, in the background."""

from iadmm_gui.study.goal import Goal
from iadmm_gui.study.lab.optimum import optimum_key, optimum_of, shares_optimum
from iadmm_gui.study.lab.review import Review, review, review_key
from iadmm_gui.window.context import Context

_OWN_CLOCKS = ("tune", "tournament", "sweep", "optimum")  # tasks that would spoil a timing


class Referee:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._goal: Goal | None = None
        self._asked: dict[str, object] = {}
        session, workspace = context.session, context.workspace
        for signal in (
            session.advanced,
            session.changed,
            context.tasks.changed,
            workspace.options.changed,
            workspace.rearranged,
        ):
            signal.connect(self._follow)

    def _follow(self) -> None:
        session, workspace = self._context.session, self._context.workspace
        if session.study.goal != self._goal:
            self._goal = session.study.goal
            workspace.options.gap.setChecked(self._is_gap_race)
        self._follow_optimum()
        self._follow_review()

    @property
    def _is_gap_race(self) -> bool:
        return self._goal is not None and self._goal.kind == "gap"

    def _follow_optimum(self) -> None:
        context = self._context
        job, reviews = context.session.work, context.session.reviews
        is_wanted = self._is_gap_race or context.workspace.options.gap.isChecked()
        is_wanted &= context.workspace.shows_solver and job.study.blur is not None
        key = optimum_key(job) if is_wanted and shares_optimum(job.study) else None

        def keep(optimum: float) -> None:
            reviews.optimum = key, optimum
            self._announce()

        if self._is_new("optimum", None if reviews.optimum and reviews.optimum[0] == key else key):
            context.tasks.start(
                "optimum",
                lambda progress: optimum_of(job, progress),
                keep,
                failed=context.workspace.banner.say,
                title="Finding the optimum",
            )

    def _follow_review(self) -> None:
        context = self._context
        session, key = context.session, None
        is_calm = session.at_rest and not any(map(context.tasks.running, _OWN_CLOCKS))
        if is_calm and context.workspace.shows_solver and not session.is_dragging:
            job, record = session.work, session.record
            key = review_key(job, record)

        def keep(found: Review) -> None:
            session.reviews.latest = key, found
            self._announce()

        latest = session.reviews.latest
        if self._is_new("review", None if latest and latest[0] == key else key):
            context.tasks.start(
                "review",
                lambda progress: review(job, record, progress),
                keep,
                failed=lambda _: None,
            )

    def _is_new(self, task: str, key: object) -> bool:
        """Calls off the task if it is for something else. A `key` of None wants none."""
        if key == self._asked.get(task):
            return False
        self._asked[task] = key
        self._context.tasks.cancel(task)
        return key is not None

    def _announce(self) -> None:
        if self._context.session.is_current:
            self._context.session.advanced.emit()
