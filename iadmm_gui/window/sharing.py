"""Handing the result to another program: by the clipboard, or by dragging it out as a file."""

import tempfile
from pathlib import Path

from PySide6.QtCore import QMimeData, QSize, Qt, QUrl
from PySide6.QtGui import QDrag, QGuiApplication, QImage
from PySide6.QtWidgets import QAbstractButton

from iadmm_gui.files.failures import explained
from iadmm_gui.files.writing import write_picture
from iadmm_gui.study.command import restored_path
from iadmm_gui.study.display import Layer
from iadmm_gui.widgets.banner import Banner
from iadmm_gui.widgets.pictures.pixels import layer_image, thumbnail
from iadmm_gui.window.saving import Saver
from iadmm_gui.window.session import Session
from iadmm_gui.worker.tasks import Progress, Tasks

_DRAGGED_SIZE = QSize(96, 96)
_MOST_FILES = 8  # a program may read a file some time after it was dropped there
_Made = tuple[tempfile.TemporaryDirectory[str], Path, tuple[str, ...]]


class Sharer:
    """Pressing `handle` begins a drag."""

    def __init__(
        self, session: Session, tasks: Tasks, saver: Saver, banner: Banner, handle: QAbstractButton
    ) -> None:
        self._session, self._tasks, self._saver = session, tasks, saver
        self._banner, self._handle = banner, handle
        self._folders: list[tempfile.TemporaryDirectory[str]] = []
        self._ready: tuple[object, Path] | None = None
        handle.pressed.connect(self._prepare_drag)

    def copy_image(self) -> None:
        """Copy it as it is shown, in 8-bit sRGB, which is what other programs expect."""
        source, result = self._session.job.source, self._saver.result()

        def done(image: QImage) -> None:
            QGuiApplication.clipboard().setImage(image)
            self._banner.say(f"Copied the image, {image.width()}×{image.height()}.", briefly=True)

        self._tasks.start(
            "copy",
            lambda progress: layer_image(source.layer_of(result(progress)), 0),
            done,
            title="Copying the image",
        )

    def close(self) -> None:
        while self._folders:
            self._folders.pop().cleanup()

    def _prepare_drag(self) -> None:
        job, result = self._session.work, self._saver.result()
        source, iteration = job.source, self._session.request.look.iteration
        state = source.digest, source.picture.page, source.name, job.study, iteration
        if self._ready and self._ready[0] == state and self._ready[1].exists():
            self._drag(self._ready[1], source.layer)
            return

        def work(progress: Progress) -> _Made:
            pixels = result(progress)
            with explained("save", "a temporary file"):
                folder = tempfile.TemporaryDirectory(prefix="iadmm-", ignore_cleanup_errors=True)
            path = Path(folder.name, restored_path(source).name)
            return folder, path, write_picture(path, pixels, source.picture)

        def done(made: _Made) -> None:
            folder, path, notes = made
            self._folders.append(folder)
            if len(self._folders) > _MOST_FILES:
                self._folders.pop(0).cleanup()
            self._ready = state, path
            self._banner.say(" ".join(notes))
            self._drag(path, source.layer)

        self._tasks.start("drag", work, done, title="Preparing the file to drag")

    def _drag(self, path: Path, layer: Layer) -> None:
        if not QGuiApplication.mouseButtons() & Qt.MouseButton.LeftButton:
            self._banner.say(
                f"{path.name} is ready. Drag that button into another program, or a folder.",
                briefly=True,
            )
            return
        data, drag = QMimeData(), QDrag(self._handle)
        data.setUrls([QUrl.fromLocalFile(path)])
        drag.setMimeData(data)
        drag.setPixmap(thumbnail(layer, _DRAGGED_SIZE, self._handle.devicePixelRatioF()))
        drag.exec(Qt.DropAction.CopyAction)
        self._handle.setDown(False)  # the drag took the button's release
