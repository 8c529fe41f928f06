"""Checking the convergence theorem's bound for a run, on a thread of its own."""

from iadmm_gui.study.lab.guarantee import Assessment
from iadmm_gui.window.session import Session
from iadmm_gui.worker.tasks import Tasks
from solver import Blur
from solver.pipeline import Guarantee, guarantee


class TheoremChecker:
    """Keeps the theorem's constants up to date while the edited run uses the split model."""

    def __init__(self, session: Session, tasks: Tasks) -> None:
        self._session, self._tasks = session, tasks
        self._wanted: object = None
        self._constants: Guarantee | None = None
        session.advanced.connect(self._follow)
        session.changed.connect(self._follow)

    def _inputs(self) -> tuple[Blur, tuple[int, int], float] | None:
        session = self._session
        settings = session.study.current.settings
        if settings.model != "split" or session.study.blur is None:
            return None
        return session.study.blur, session.job.source.picture.pixels.shape[:2], settings.beta

    def assess(self) -> Assessment | None:
        session = self._session
        state = session.state
        if self._constants is None or state is None or self._inputs() != self._wanted:
            return None
        in_colour = session.job.source.picture.pixels.ndim == 3
        return Assessment(self._constants, session.study.current.settings, state.sigma, in_colour)

    def _follow(self) -> None:
        session, tasks = self._session, self._tasks
        if not session.is_current:
            return
        # Not before the run has started, which shows that the kernel and the memory will do.
        inputs = self._inputs() if session.snapshot.longest else None
        if inputs == self._wanted:
            return
        self._wanted, self._constants = inputs, None
        tasks.cancel("theory")
        if inputs is not None:
            blur, shape, beta = inputs
            tasks.start(
                "theory",
                lambda progress: guarantee(blur.kernel(), shape, beta, checkpoint=progress),
                self._show,
            )

    def _show(self, constants: Guarantee) -> None:
        self._constants = constants
        self._session.changed.emit()
