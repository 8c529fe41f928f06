"""The banner that says why runs failed, or that δ is badly tuned, and offers the fix."""

from collections.abc import Callable

from iadmm_gui.study.lab.remedy import Remedy, remedy
from iadmm_gui.study.lab.review import Review
from iadmm_gui.widgets.banner import Banner
from iadmm_gui.window.session import Session
from solver.lab.record import Record


class Advisor:
    def __init__(self, session: Session, banner: Banner, tune: Callable[[], None]) -> None:
        self._session, self._banner, self._tune = session, banner, tune
        self._advice: Remedy | str = ""
        session.changed.connect(self._withdraw_if_outdated)

    def advise(self, record: Record, review: Review) -> None:
        self._offer(remedy(record) or review.mistuning)

    def _withdraw_if_outdated(self) -> None:
        if not (self._session.is_current or self._session.is_dragging):
            self._offer("")

    def _offer(self, advice: Remedy | str) -> None:
        if advice == self._advice:  # which the user may have dismissed
            return
        self._advice = advice
        if isinstance(advice, Remedy):
            self._banner.say(advice.cause, offer=advice.action, accept=self._accept)
        else:
            self._banner.say(advice, offer="Tune and race", accept=self._accept)

    def _accept(self) -> None:
        if isinstance(self._advice, Remedy):
            self._session.edit(self._advice.apply)
        else:
            self._banner.hide()
            self._tune()
