"""The Volume workspace: the controller of a z-stack, restored or simulated."""

from collections.abc import Callable
from dataclasses import replace

from PySide6.QtCore import QPointF

from iadmm_gui.files.kernels import KernelFile
from iadmm_gui.files.volumes import read_psfs
from iadmm_gui.study.slices import Cut
from iadmm_gui.study.snapshot import BLURRED, ORIGINAL
from iadmm_gui.study.source import Source
from iadmm_gui.study.volume.document import VolumeDocument, simulation_of
from iadmm_gui.study.volume.race import live_block
from iadmm_gui.study.volume.source import VolumeSource, open_volume
from iadmm_gui.study.volume.state import VolumeStudy
from iadmm_gui.widgets.controls.volume_panel import VolumePanel
from iadmm_gui.widgets.pictures.comparison import Presentation
from iadmm_gui.widgets.pictures.marks import Marks
from iadmm_gui.widgets.plots.sweep_view import SWEEPS
from iadmm_gui.window.dialogs import Dialogs
from iadmm_gui.window.loading import Loader
from iadmm_gui.window.open_documents import OpenDocuments
from iadmm_gui.window.saving import Saver
from iadmm_gui.window.session import Session
from iadmm_gui.window.viewer import Viewer
from iadmm_gui.window.workspace import Then, Workspace
from iadmm_gui.worker.tasks import Status
from solver.volume import Psf

_ONLY_FOR_PICTURES = (
    *("kernel", "animation", "inside", "method", "denoiser"),
    *("tune", "paper", "paper-folder", "descent", *SWEEPS),
)
_PSF_FILTER = {"Stacks": (".tif", ".tiff", ".fits", ".npy", ".TIF", ".TIFF")}


class VolumeWorkspace(Workspace[VolumeDocument]):
    """`cut` is what is shown of the volume."""

    panel: VolumePanel
    help_page = "help-volume.md"

    def __init__(
        self,
        volumes: OpenDocuments[VolumeDocument],
        session: Session,
        dialogs: Dialogs,
        saver: Saver,
        loader: Loader,
        viewer: Viewer,
    ) -> None:
        super().__init__(volumes, VolumePanel(), session, dialogs)
        titles = {ORIGINAL: "Specimen", BLURRED: "Recorded"}
        self.presentation = Presentation("side", titles, is_full_bleed=False, is_volume=True)
        self._saver, self._loader, self.cut = saver, loader, Cut()
        self._bar, self._gallery = viewer.slice_bar, viewer.comparison.gallery
        self._bar.edited.connect(self._change_cut)
        for slider in (self._bar.channel, self._bar.time):
            slider.edited.connect(self._turn)
        self._gallery.point_picked.connect(self._cut_through)
        self.panel.psf_file_requested.connect(self._open_psf)
        volumes.replaced.connect(self._forget_cut)
        session.shown.connect(self._follow_workspace)
        self._is_new = True

    def begin(self, source: Source) -> None:
        assert isinstance(source, VolumeSource)
        self.documents.open(VolumeDocument.of(source), source)

    def simulate(self, source: VolumeSource) -> None:
        self.documents.open(VolumeDocument.of(source, simulation_of(source)), source)

    def enabled(self) -> dict[str, bool]:
        if not self.documents.is_shown:
            return {}
        study, session = self.documents.current.study, self._session
        return {
            **dict.fromkeys(_ONLY_FOR_PICTURES, False),
            **dict.fromkeys(("save", "command"), study.has_blur and not study.photons),
            "copy": session.has_begun and not session.running,
        }

    def progress(self) -> Status | None:
        is_preparing = self._session.running and not self._session.has_begun
        return Status("Measuring the volume", None) if is_preparing else None

    @property
    def _source(self) -> VolumeSource:
        assert isinstance(self.documents.source, VolumeSource)
        return self.documents.source

    def _show_own_controls(self) -> None:
        document, source, session = self.documents.current, self._source, self._session
        if (spaced := source.spaced_as(document.study.voxel)) is not source:
            self.documents.open(document, spaced)
            return
        notes = document.kernel_notes.get(document.study.blur, ())
        self.panel.show_study(document.study, source, session.state, notes)
        if not self._loader.is_busy:  # or a slider would spring back until its stack is read
            self._bar.show_cut(source, self.cut)
        self._gallery.set_tool(None, Marks(slices=(source.sheet, self.cut)), 0)
        session.set_look(replace(session.request.look, cut=self.cut))

    def _unsaved_work(self) -> tuple[str, Callable[[Then], None]]:
        document = self.documents.current
        if document.study.photons or not document.image_keeps_all_of(document.study):
            return f"The study of {document.name} has not been saved.", self._saver.save_study
        return f"The restored volume of {document.name} has not been saved.", self._saver.save_image

    def _forget_cut(self) -> None:
        self._is_new = True

    def _follow_workspace(self) -> None:
        was_shown = not self._bar.isHidden()
        self._bar.setVisible(self.documents.is_shown)
        if self.documents.is_shown:
            source = self._source
            cut = Cut(source.middle) if self._is_new else self.cut
            is_inside = all(
                x < side for x, side in zip(cut.place, source.volume.shape, strict=True)
            )
            self.cut, self._is_new = cut if is_inside else replace(cut, place=source.middle), False
        elif was_shown:
            self._gallery.set_tool(None, Marks(), 0)

    def _change_cut(self, change: Callable[[Cut], Cut]) -> None:
        self.cut = change(self.cut)
        place, block = self.cut.place, live_block(self._source, self.documents.current.study)
        if not all(span.start <= x < span.stop for x, span in zip(place, block, strict=True)):
            self.documents.edit(lambda study: replace(study, centre=place))
        self.refresh()

    def _cut_through(self, point: QPointF) -> None:
        if self.documents.is_shown:
            place = self._source.sheet.place_at(point.y(), point.x(), self.cut.place)
            self._change_cut(lambda cut: replace(cut, place=place))

    def _turn(self) -> None:
        """Read the stack of the channel and time that the sliders show."""
        document, wanted = self.documents.current, (self._bar.channel, self._bar.time)
        channel, time = (each.slider.value() for each in wanted)
        stacks = (x for x in self._source.layout.stacks if (x.channel, x.time) == (channel, time))
        if (stack := next(stacks, None)) is None or (original := document.original) is None:
            return

        def show(source: VolumeSource) -> None:
            if document is self.documents.current:
                document.adopt(document.study.on_channel(channel))
                source = replace(source, picture=replace(source.picture, path=original.path))
                self.documents.open(document, source.spaced_as(document.study.voxel))

        self._loader.load(
            document.name, lambda: open_volume(original.location, stack.pages[0]), show
        )

    def _open_psf(self) -> None:
        document, count = self.documents.current, self._source.layout.channel_count

        def use(read: tuple[list[Psf], tuple[str, ...]]) -> None:
            def edit(study: VolumeStudy) -> VolumeStudy:
                has_each = len(set(psfs)) > 1
                channels = psfs if has_each else [each or psfs[0] for each in study.channels]
                return replace(study, blur=psfs[study.channel], channels=tuple(channels))

            psfs, notes = read
            document.kernel_notes |= dict.fromkeys(psfs, notes)
            self.documents.edit(edit, document)

        if path := self._dialogs.file_to_open("Open a PSF", "kernel", _PSF_FILTER):
            self._loader.load(path.name, lambda: read_psfs(KernelFile(path), count), use)
