"""Reading in the background. Each read takes the place of any other that is under way."""

from collections.abc import Callable
from typing import TypeVar

from iadmm_gui.study.display import Layer
from iadmm_gui.study.source import ShowPreview
from iadmm_gui.widgets.pictures.opening_preview import OpeningPreview
from iadmm_gui.worker.tasks import Tasks

Loaded = TypeVar("Loaded")


class Loader:
    def __init__(self, tasks: Tasks, preview: OpeningPreview) -> None:
        self._tasks, self._preview = tasks, preview
        tasks.changed.connect(self._withdraw_preview)

    @property
    def is_busy(self) -> bool:
        return self._tasks.running("open")

    def load(self, name: str, read: Callable[[], Loaded], done: Callable[[Loaded], None]) -> None:
        self.load_with_preview(name, lambda _: read(), done)

    def load_with_preview(
        self,
        name: str,
        read: Callable[[ShowPreview], Loaded],
        done: Callable[[Loaded], None],
        failed: Callable[[str], None] | None = None,
        saved: Layer | None = None,
    ) -> None:
        """Meanwhile, show a `saved` result, or else the RAW file's preview that `read` reports."""
        self._preview.show_layer(None)

        def show_embedded(shown: tuple[Layer, str]) -> None:
            if saved is None:
                self._preview.show_layer(shown[0], f"The camera's preview of {shown[1]}")

        self._tasks.start(
            "open",
            lambda progress: read(lambda *shown: progress(None, shown)),
            done,
            partial=show_embedded,
            failed=failed,
            title=f"Opening {name}",
        )
        if saved:
            self._preview.show_layer(saved, f"{name}, as saved")

    def cancel(self) -> None:
        self._tasks.cancel("open")

    def _withdraw_preview(self) -> None:
        if self._preview.layer and not self.is_busy:
            self._preview.show_layer(None)
