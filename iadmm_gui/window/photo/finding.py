"""Finding and refining blurs: one photograph at a time, and the one on show first."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from iadmm_gui.files.failures import explained
from iadmm_gui.files.picture import Picture
from iadmm_gui.study.document import Document
from iadmm_gui.study.source import open_picture
from iadmm_gui.study.stack import find_in_channels
from iadmm_gui.window.context import Context
from iadmm_gui.window.photo.finishing import Finisher
from iadmm_gui.worker.tasks import Progress
from solver import Blur, Finding, InputError, PathBlur
from solver.basics import Array
from solver.pipeline import blur_from_trails, evidence, find_in, refine_blur

Outcome = TypeVar("Outcome")

FINDING = "Finding the blur"


class BlurFinder:
    """`searching` is the document that is being worked on."""

    def __init__(self, context: Context, finisher: Finisher) -> None:
        self._context, self._session, self._finisher = context, context.session, finisher
        self._controls = context.workspace.panel.photo
        self.searching: Document | None = None
        self._activity = ""
        self._blur_before: Blur | None = None
        context.session.changed.connect(self._carry_on)
        context.session.advanced.connect(self._carry_on)
        context.tasks.changed.connect(self._carry_on)

    @property
    def is_restoring(self) -> bool:
        """Whether the picture on show needs the cores, so that the others must wait."""
        session = self._session
        is_landing = session.study.blur is not None and not (
            session.at_rest or session.orders.paused
        )
        return session.running or is_landing or self._finisher.is_at_work

    def find(self) -> None:
        self._session.set_mode("restore")
        if not self._session.awaits_photograph:
            self._search(self._session.document)

    def refine(self) -> None:
        document, study = self._session.document, self._session.study
        if (blur := study.own_blur) is not None:
            self._start(
                document,
                "Refining the blur",
                lambda picture, progress: refine_blur(
                    evidence(picture.measurements, study.region), blur, progress
                ),
                lambda better: self._offer(document, better, "Refined", instead_of=blur),
            )

    def use_trails(self, places: Sequence[tuple[int, int]], then: Callable[[], None]) -> None:
        """At these (row, column). A region has one blur, so there only the last counts."""
        document, region = self._session.document, self._session.study.region

        def work(picture: Picture, progress: Progress) -> Blur:
            if region is None:
                return blur_from_trails(picture.measurements, places, progress)
            down, across = places[-1][0] - region.top, places[-1][1] - region.left
            if not (0 <= down < region.height and 0 <= across < region.width):
                raise InputError("that trail is outside the region. Click one inside it")
            return blur_from_trails(
                evidence(picture.measurements, region), [(down, across)], progress
            )

        def done(blur: Blur) -> None:
            then()
            origin = (
                f"From {len(places)} light trails"
                if isinstance(blur, PathBlur)
                else "From a light trail"
            )
            self._offer(document, blur, origin)

        self._start(document, "Reading the light trail", work, done)

    def forget(self, document: Document | None = None) -> None:
        """What is to be restored has changed, so no search so far applies."""
        document = document or self._session.document
        document.finding, document.candidates, document.awaits_search = None, {}, False
        document.findings = {}
        if self.searching is document:
            self.searching = None
            self._context.tasks.cancel("find")

    def adopt(self, document: Document, findings: Sequence[Finding]) -> None:
        """One for each channel, or one for that on show."""
        study = document.study_for("restore")
        findings = findings[document.channel :][:1] if study.others and findings[1:] else findings
        study = study.with_findings(findings, document.finding, document.channel)
        document.note_findings(findings)
        self._session.revise(document, study)

    def _offer(
        self, document: Document, blur: Blur, origin: str, instead_of: Blur | None = None
    ) -> None:
        if instead_of is not None:
            document.offer(instead_of, document.candidates.get(instead_of, "Set by you"))
        document.offer(blur, origin)
        self._session.revise(document, document.study_for("restore").with_blur(blur, is_found=True))

    def _search(self, document: Document) -> None:
        study, kind = document.study_for("restore"), self._context.workspace.panel.blur.kind_to_find
        is_first = not (document.finding or document.findings or study.others)

        def work(picture: Picture, progress: Progress) -> list[Finding]:
            if not (is_first and picture.channel_count > 1 and document.original):
                return [find_in(picture.measurements, study.region, kind, progress)]
            with document.original.pages() as pages, explained("search", document.original.path):
                return find_in_channels(pages, study.region, kind, progress)

        def done(findings: list[Finding]) -> None:
            if findings[1:] or not study.channels or document.channel == study.channel:
                self.adopt(document, findings)

        self._start(document, FINDING, work, done)

    def _start(
        self,
        document: Document,
        activity: str,
        work: Callable[[Picture, Progress], Outcome],
        done: Callable[[Outcome], None],
    ) -> None:
        session, tasks = self._session, self._context.tasks
        shown = session.job.source.picture if document is session.document else None
        original, path, page = document.original, document.path, document.page

        def load_and_work(progress: Progress) -> Outcome:
            picture = shown or (open_picture(original.location, page) if original else None)
            assert picture is not None
            return work(picture, progress)

        def show_kernel(kernel: Array) -> None:
            if document is session.document:
                self._controls.show_kernel(kernel)

        def failed(message: str) -> None:
            if document is session.document:
                self._context.workspace.banner.say(message)
            else:
                document.error = message
                session.changed.emit()

        self._set_aside()
        self.searching, self._activity = document, activity
        self._blur_before, document.awaits_search = document.study_for("restore").blur, False
        several = len(session.documents) > 1 and path is not None
        tasks.start(
            "find",
            load_and_work,
            done,
            partial=show_kernel,
            failed=failed,
            abandoned=self._give_up,
            is_steady=False,  # a search cannot know how far it will have to go
            title=f"{activity} of {path.name}"
            if several and path and activity == FINDING
            else activity,
        )

    def _carry_on(self) -> None:
        """Drop a search that is no longer the most wanted, and start the next."""
        session, tasks, current = self._session, self._context.tasks, self._session.document
        can_search = session.study.mode == "restore" and not tasks.running("save-all")
        wanted = [current] if self.is_restoring else [current, *session.documents]
        if not tasks.running("find"):
            self.searching = None
        elif self.searching is current and current.study_for("restore").blur != self._blur_before:
            self.searching = None  # the user has chosen a blur meanwhile
            tasks.cancel("find")
        elif not can_search or self.searching not in wanted or current.awaits_search:
            self._set_aside()
            tasks.cancel("find")
        if can_search and not tasks.running("find"):
            waiting = (each for each in wanted if each.awaits_search)
            if document := next(waiting, None):
                self._search(document)
        activity = self._activity if self.searching is current else ""
        if activity != self._controls.activity:
            self._controls.activity = activity
            self._context.workspace.show_panel()

    def _set_aside(self) -> None:
        """Put an unfinished search back in the queue."""
        if self.searching is not None and self._activity == FINDING:
            self.searching.awaits_search = True
        self.searching = None

    def _give_up(self) -> None:
        for document in self._session.documents:
            document.awaits_search = False
