"""Finding and refining blurs: one photograph at a time, and the one shown first."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

from iadmm_gui.files.failures import explained
from iadmm_gui.files.picture import Picture
from iadmm_gui.study.photo_document import PhotoDocument, part_of
from iadmm_gui.study.source import open_picture
from iadmm_gui.study.stack import find_in_channels
from iadmm_gui.widgets.banner import Banner
from iadmm_gui.widgets.controls.photo_panel import PhotoPanel
from iadmm_gui.window.open_documents import OpenPhotos
from iadmm_gui.window.photo.rendering import FullRenderer
from iadmm_gui.window.session import Session
from iadmm_gui.worker.tasks import Progress, Tasks
from solver import Blur, Finding, InputError, PathBlur
from solver.basics import Array
from solver.pipeline import blur_from_trails, evidence, find_in, refine_blur

Outcome = TypeVar("Outcome")

FINDING, _FINDING_WHOLE = "Finding the blur", "Finding the whole photo's blur"
_LEAST_TO_OVERRIDE = 0.52  # the confidence from which a selection's blur replaces the whole's


class BlurFinder:
    """`searching` is the document that is being worked on."""

    def __init__(
        self,
        photos: OpenPhotos,
        session: Session,
        tasks: Tasks,
        renderer: FullRenderer,
        panel: PhotoPanel,
        banner: Banner,
    ) -> None:
        self._photos, self._session, self._tasks = photos, session, tasks
        self._renderer, self._panel, self._banner = renderer, panel, banner
        self.searching: PhotoDocument | None = None
        self._activity = ""
        self._before: object = None
        for signal in (session.changed, session.advanced, tasks.changed):
            signal.connect(self._carry_on)

    @property
    def is_restoring(self) -> bool:
        """Whether the current photograph needs the cores, so that other searches must wait."""
        session = self._session
        is_landing = session.study.blur is not None and not (
            session.at_rest or session.request.paused
        )
        return session.running or is_landing or self._renderer.is_at_work

    def find(self) -> None:
        self._search(self._photos.current)

    def refine(self) -> None:
        document, study = self._photos.current, self._photos.current.study
        if (blur := study.edited_blur) is not None:
            self._start(
                document,
                "Refining the blur",
                lambda picture, progress: refine_blur(
                    evidence(picture.measurements, study.region), blur, progress
                ),
                lambda better: self._offer(document, better, "Refined", instead_of=blur),
            )

    def use_trails(self, places: Sequence[tuple[int, int]], then: Callable[[], None]) -> None:
        """Read the blur from light trails at these (row, column). A region uses only the last."""
        document, region = self._photos.current, self._photos.current.study.region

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

    def cancel(self, document: PhotoDocument) -> None:
        """Stop any search of this photograph, whether it is waiting or under way."""
        document.awaits_search = False
        if self.searching is document:
            self.searching = None
            self._tasks.cancel("find")

    def adopt(self, document: PhotoDocument, findings: Sequence[Finding]) -> None:
        """Apply findings: one for each channel, or one for the channel that is shown."""
        study = document.study
        findings = (
            findings[document.channel :][:1] if study.is_layered and findings[1:] else findings
        )
        if study.backdrop and findings[0].blur and findings[0].confidence < _LEAST_TO_OVERRIDE:
            findings = [_only_offered(findings[0], findings[0].blur)]
        study = study.with_findings(findings, document.finding, document.channel)
        document.note_findings(findings, study.region)
        document.awaits_search = False
        self._photos.edit(lambda _: study, document)

    def _offer(
        self, document: PhotoDocument, blur: Blur, origin: str, instead_of: Blur | None = None
    ) -> None:
        searched = document.searched
        if instead_of is not None:
            searched.offer(instead_of, searched.candidates.get(instead_of, "Set by you"))
        searched.offer(blur, origin)
        self._photos.edit(lambda edit: edit.with_found_blur(blur), document)

    def _search(self, document: PhotoDocument) -> None:
        study, kind = document.study, self._panel.kind_to_find
        is_first = not (document.searched.findings or study.is_layered)

        def work(picture: Picture, progress: Progress) -> list[Finding]:
            if not (is_first and picture.channel_count > 1 and document.original):
                return [find_in(picture.measurements, study.region, kind, progress)]
            with document.original.pages() as pages, explained("search", document.original.path):
                return find_in_channels(pages, study.region, kind, progress)

        def done(findings: list[Finding]) -> None:
            if findings[1:] or not study.channels or document.channel == study.channel:
                self.adopt(document, findings)

        self._start(document, FINDING, work, done)

    def _search_whole(self, document: PhotoDocument) -> None:
        """Find the automatic result for the selections to lie over."""

        def done(finding: Finding) -> None:
            if document.awaits_whole:
                document.note_findings([finding], None)
                self._photos.edit(lambda edit: edit.with_whole_finding(finding), document)

        self._start(
            document,
            _FINDING_WHOLE,
            lambda picture, progress: find_in(picture.measurements, None, None, progress),
            done,
        )

    def _start(
        self,
        document: PhotoDocument,
        activity: str,
        work: Callable[[Picture, Progress], Outcome],
        done: Callable[[Outcome], None],
    ) -> None:
        photos, tasks = self._photos, self._tasks
        shown = photos.source.picture if document is photos.current else None
        original, path, page = document.original, document.path, document.page

        def load_and_work(progress: Progress) -> Outcome:
            picture = shown or (open_picture(original.location, page) if original else None)
            assert picture is not None
            return work(picture, progress)

        def show_kernel(kernel: Array) -> None:
            if document is photos.current:
                self._panel.photo.show_kernel(kernel)

        def failed(message: str) -> None:
            document.skips_whole |= activity == _FINDING_WHOLE
            if document is photos.current:
                self._banner.say(message)
            else:
                document.error = message
                self._session.changed.emit()

        self._set_aside()
        self.searching, self._activity = document, activity
        self._before, document.awaits_search = _subject(document), False
        several = len(photos.all) > 1 and path is not None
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
        photos, tasks, current = self._photos, self._tasks, self._photos.current
        can_search = photos.is_shown and not tasks.running("save-all")
        wanted = [current] if self.is_restoring else [current, *photos.all]
        if not tasks.running("find"):
            self.searching = None
        elif self.searching is current and _subject(current) != self._before:
            self.searching = None  # the user has chosen a blur, or another part, meanwhile
            tasks.cancel("find")
        elif not can_search or self.searching not in wanted or current.awaits_search:
            self._set_aside()
            tasks.cancel("find")
        if can_search and not tasks.running("find"):
            waiting = (each for each in wanted if each.awaits_search)
            if document := next(waiting, None):
                self._search(document)
            elif current.awaits_whole:
                self._search_whole(current)
        activity = self._activity if self.searching is current else ""
        self._renderer.is_held_back = bool(activity)
        self._panel.photo.show_activity(activity)

    def _set_aside(self) -> None:
        """Put an unfinished search back in the queue."""
        if self.searching is not None and self._activity == FINDING:
            self.searching.awaits_search = True
        self.searching = None

    def _give_up(self) -> None:
        for document in self._photos.all:
            document.awaits_search, document.skips_whole = False, True


def _subject(document: PhotoDocument) -> object:
    """A value that changes when a search that is under way is no longer wanted."""
    return document.study.edited_blur, part_of(document.study.region)


def _only_offered(finding: Finding, guess: Blur) -> Finding:
    message = (
        "This selection's blur is unclear, so it keeps the whole photo's result. Enlarge it, "
        "try another blur, or set one by hand."
    )
    return replace(
        finding,
        blur=None,
        runners_up=(guess, *finding.runners_up),
        verdict="unsure",
        message=message,
        advice=("by-hand",),
    )
