"""The Restore workspace: the controller of the open photographs."""

from collections.abc import Callable

from iadmm_gui.study.photo_document import PhotoDocument
from iadmm_gui.study.snapshot import BLURRED, ORIGINAL
from iadmm_gui.study.source import Source
from iadmm_gui.study.volume.source import VolumeSource
from iadmm_gui.widgets.controls.photo_panel import PhotoPanel
from iadmm_gui.widgets.pictures.comparison import Presentation
from iadmm_gui.widgets.pictures.navigator import Navigator
from iadmm_gui.widgets.pictures.view_bar import ViewBar
from iadmm_gui.window.dialogs import Dialogs
from iadmm_gui.window.loading import Loader
from iadmm_gui.window.open_documents import OpenPhotos
from iadmm_gui.window.photo.album import Album
from iadmm_gui.window.photo.batching import BatchSaver, listing
from iadmm_gui.window.photo.finding import BlurFinder
from iadmm_gui.window.photo.mapping import Mapper
from iadmm_gui.window.photo.paging import Pager
from iadmm_gui.window.photo.remembering import Rememberer
from iadmm_gui.window.photo.rendering import FullRenderer
from iadmm_gui.window.photo.tools import Tools
from iadmm_gui.window.preferences import Preferences
from iadmm_gui.window.saving import Saver
from iadmm_gui.window.session import Session
from iadmm_gui.window.theorem import TheoremChecker
from iadmm_gui.window.viewer import Viewer
from iadmm_gui.window.workspace import PictureWorkspace, Then
from iadmm_gui.worker.tasks import Status, Tasks
from solver import MappedBlur
from solver.basics import VaryingBlur

_FOR_ANY_PHOTOGRAPH = (
    *("find", "reset", "export", "reference", "trail", "blur-map"),
    *("automatic", "everything", "selection", "region", "brush", "alike"),
)


class RestoreWorkspace(PictureWorkspace[PhotoDocument]):
    panel: PhotoPanel
    help_page = "help-restore.md"

    def __init__(
        self,
        photos: OpenPhotos,
        session: Session,
        dialogs: Dialogs,
        theorem: TheoremChecker,
        saver: Saver,
        tasks: Tasks,
        loader: Loader,
        viewer: Viewer,
        preferences: Preferences,
    ) -> None:
        panel = PhotoPanel(
            Navigator(viewer.comparison.gallery), ViewBar(viewer.comparison, ("wipe", "side"))
        )
        super().__init__(photos, panel, session, dialogs, theorem)
        titles = {ORIGINAL: "Reference", BLURRED: "Original"}
        self.presentation = Presentation("wipe", titles, is_full_bleed=True)
        self._saver, self._tasks, self._banner = saver, tasks, viewer.banner
        banner, gallery = viewer.banner, viewer.comparison.gallery
        self.renderer = FullRenderer(session, tasks)
        self.finder = finder = BlurFinder(photos, session, tasks, self.renderer, panel, banner)
        self.mapper = Mapper(photos, session, tasks, panel.photo, gallery.viewport)
        self.tools = Tools(photos, session, finder, self.mapper, panel, gallery, banner)
        self.album = Album(
            photos,
            session,
            tasks,
            dialogs,
            loader,
            finder,
            viewer.strip,
            banner,
            self._describe_unsaved,
        )
        self.batch = BatchSaver(photos, session, tasks, dialogs, finder, saver, banner)
        self.memory = Rememberer(photos, session, dialogs, preferences, banner)
        self._pager = Pager(photos, session, loader, panel.pages)
        photos.replaced.connect(session.solver.cache.clear)
        panel.photo.advised.connect(self.follow_advice)
        panel.folds["solver"].toggled.connect(lambda _: session.changed.emit())
        viewer.plots.wanted.connect(lambda: panel.folds["solver"].button.setChecked(True))

    @property
    def is_empty(self) -> bool:
        return self.documents.current.is_empty

    @property
    def is_idle(self) -> bool:
        return self.is_empty or self.finder.searching is self.documents.current

    @property
    def shows_solver(self) -> bool:
        return self.panel.folds["solver"].is_open and not self.is_empty

    @property
    def has_strip(self) -> bool:
        return self.documents.is_shown and len(self.documents.all) > 1

    def enter(self) -> None:
        """While it is empty, it takes the user's own image from the other workspace."""
        source = self._session.job.source
        if self.is_empty and not (source.sample or isinstance(source, VolumeSource)):
            self.begin(source)
        else:
            super().enter()

    def begin(self, source: Source) -> None:
        is_resumed = self.memory.recall(document := PhotoDocument.of(source), source)
        document.turn_to(source.picture)
        self.documents.open(document, source)
        if is_resumed:
            self._banner.say(
                "Your last edit is back.", briefly=True, offer="Reset", accept=self.reset
            )

    def reset(self) -> None:
        """Start again from the photograph as it was first opened. Undo brings the edit back."""
        document = self.documents.current
        self.finder.cancel(document)
        self.tools.put_down()
        self._banner.say("")
        document.start_again()
        self.documents.edit(lambda _: document.default)

    def follow_advice(self, advice: str) -> None:
        if advice == "by-hand":
            self.panel.folds["by-hand"].button.setChecked(True)
        elif advice == "any-kind":
            self.panel.search.show_value(None)
            self.finder.find()
        elif advice == "everything":
            self.tools.sharpen_everything()
        else:
            self.tools.toggle("trail" if advice == "trail" else "region")

    def set_reference(self, reference: Source | None) -> None:
        self.documents.current.reference = reference
        if self.documents.is_shown:
            self._session.use_reference()

    def enabled(self) -> dict[str, bool]:
        document = self.documents.current
        edit = document.study
        conditions = {
            **dict.fromkeys(_FOR_ANY_PHOTOGRAPH, True),
            **dict.fromkeys(
                ("eraser", "new-selection", "remove-selection", "mask"), bool(edit.region)
            ),
            **dict.fromkeys(("next", "previous", "share", "remove"), self.has_strip),
            "refine": not isinstance(edit.edited_blur, VaryingBlur | MappedBlur | None),
            "next-selection": bool(edit.region and edit.others),
            "forget-reference": document.reference is not None,
            "save-all": self.has_strip and not self._tasks.running("save-all"),
        }
        has_photograph = self.documents.is_shown and not self.is_empty
        return {name: has_photograph and is_met for name, is_met in conditions.items()}

    def progress(self) -> Status | None:
        session = self._session
        if not session.running:
            return None
        runs = session.snapshot.runs.values() if session.has_begun else ()
        return Status("Restoring", min((x.progress for x in runs if not x.reason), default=None))

    def _show_own_controls(self) -> None:
        session = self._session
        notes = session.state.notes if session.state else ()
        layer = session.snapshot.frame.layers.get(session.study.selected)
        if layer and layer.guard_map and layer.guard_map.note:
            notes += (layer.guard_map.note,)
        self.panel.show_photo(self.documents.current, self.documents.source.picture, notes)
        self.panel.show_saving(has_several=self.has_strip, saves_back=self._saver.saves_back)

    def _unsaved_work(self) -> tuple[str, Callable[[Then], None]]:
        unsaved, document = self.documents.unsaved, self.documents.current
        if unsaved != [document]:
            return self._describe_unsaved(unsaved), self.batch.save_all
        if document.image_keeps_all_of(document.study):
            return self._describe_unsaved(unsaved), self._saver.save_image
        question = f"The study of {document.name}, in Restore, has not been saved."
        return question, self._saver.save_study

    def _describe_unsaved(self, documents: list[PhotoDocument]) -> str:
        names = listing([each.name for each in documents])
        text = f"The restored picture of {names} has not been saved."
        if len(documents) > 1:
            text = f"The restored pictures of {names} have not been saved."
        if self.memory.is_on and not (self.memory.failure or documents[0].is_sample):
            return f"{text} Blurs, selections and sliders are remembered, so you can save later."
        return f"{text} Blurs, selections and sliders will be lost too."
