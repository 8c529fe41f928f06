"""The blur map in the window: its overlay, and the kernel under the pointer."""

from collections.abc import Callable

from iadmm_gui.study.photo import reading_at
from iadmm_gui.study.source import Source
from iadmm_gui.widgets.controls.photo_section import PhotoSection
from iadmm_gui.widgets.pictures.viewport import Viewport
from iadmm_gui.window.open_documents import OpenPhotos
from iadmm_gui.window.session import Session
from iadmm_gui.worker.tasks import Tasks
from solver import ColourBlur, MappedBlur
from solver.basics import Array, VaryingBlur
from solver.pipeline import BlurMap, blur_map


class Mapper:
    def __init__(
        self,
        photos: OpenPhotos,
        session: Session,
        tasks: Tasks,
        controls: PhotoSection,
        viewport: Viewport,
    ) -> None:
        self._photos, self._session, self._tasks = photos, session, tasks
        self._controls, self._viewport = controls, viewport
        self.is_shown = False
        self._asked: Source | None = None
        self._found: BlurMap | None = None
        viewport.pointed.connect(lambda: controls.show_local(self._local()))
        session.shown.connect(self._forget)
        session.changed.connect(self._follow)

    def toggle(self) -> None:
        self.is_shown, self._asked = not self.is_shown, None
        self._session.changed.emit()

    def overlays(self) -> tuple[BlurMap | None, VaryingBlur | None]:
        """The blur map to draw, or else a spatially varying blur whose own kernels replace it."""
        study = self._session.study
        if not self.is_shown:
            return None, None
        if isinstance(study.blur, VaryingBlur) and not isinstance(study.blur, ColourBlur):
            return None, study.blur
        return self._found, None

    def when_read(self, then: Callable[[BlurMap], None]) -> None:
        source = self._asked = self._session.job.source

        def done(found: BlurMap) -> None:
            self._found = found
            self._session.changed.emit()
            then(found)

        self._tasks.start(
            "map",
            lambda progress: blur_map(source.picture.measurements, progress),
            done,
            title="Reading the blur map",
        )

    def _forget(self) -> None:
        self._tasks.cancel("map")
        self._asked = self._found = None
        self._controls.show_local(None)

    def _follow(self) -> None:
        session = self._session
        self._controls.buttons["blur-map"].setChecked(self.is_shown)
        is_wanted = self.is_shown or isinstance(session.study.blur, MappedBlur)
        is_wanted &= self._photos.is_shown and not self._photos.current.is_empty
        if is_wanted and self._found is None and self._asked is not session.job.source:
            self.when_read(lambda _: None)

    def _local(self) -> tuple[Array, str] | None:
        study, point = self._session.study, self._viewport.pointer
        height, width = self._session.job.source.picture.pixels.shape[:2]
        if not self._photos.is_shown or point is None:
            return None
        if not (0 <= point.y() < height and 0 <= point.x() < width):
            return None
        if isinstance(study.blur, VaryingBlur) and not isinstance(study.blur, ColourBlur):
            kernel = study.blur.kernel_at(point.y() / height, point.x() / width, (height, width))
            return kernel, "The kernel under the pointer"
        if self._found is not None and (self.is_shown or isinstance(study.blur, MappedBlur)):
            blur, caption = reading_at(self._found, point.y(), point.x())
            return blur.kernel(), caption
        return None
