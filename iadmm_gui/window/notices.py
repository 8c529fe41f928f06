"""What the workspace's two banners say: notes and trouble in one, and a remedy in the other."""

from collections.abc import Callable

from iadmm_gui.study.lab.remedy import Remedy
from iadmm_gui.widgets.banner import Banner
from iadmm_gui.window.session import Session


class Notices:
    def __init__(self, session: Session, banner: Banner, advice: Banner) -> None:
        self._session, self._banner, self._advice = session, banner, advice
        self.tune: Callable[[], object] = lambda: None
        self._offer: Remedy | str = ""
        self._trouble: str | None = None
        self._notes: tuple[str, ...] = ()
        session.refused.connect(lambda text: banner.say(text, briefly=True))
        advice.button.clicked.connect(self._accept)

    def start_afresh(self) -> None:
        """Restore shows a picture's notes in its panel instead."""
        self._notes, self._trouble, self._offer = (), None, ""
        self._advice.say("")
        notes = self._session.job.source.picture.notes
        self._banner.say("" if self._session.study.mode == "restore" else " ".join(notes))

    def follow_runs(self) -> None:
        session, banner = self._session, self._banner
        if (trouble := session.snapshot.trouble) != self._trouble:
            if trouble or banner.label.text() == self._trouble:
                banner.say(trouble or "")
            self._trouble = trouble
        state = session.snapshot.runs.get(session.study.selected)
        if session.study.mode == "simulate" and state is not None and state.notes != self._notes:
            banner.add(state.notes, instead_of=self._notes)
            self._notes = state.notes

    def offer(self, remedy: Remedy | None, mistuning: str = "") -> None:
        if (offer := remedy or mistuning) == self._offer:
            return
        self._offer = offer
        if remedy:
            self._advice.say(remedy.cause, offer=remedy.action)
        else:
            self._advice.say(mistuning, offer="Tune and race")

    def _accept(self) -> None:
        if isinstance(self._offer, Remedy):
            self._session.edit(self._offer.apply)
        else:
            self._advice.hide()
            self.tune()
