"""The file that an open photograph is read from, even after a result has been saved over it."""

import shutil
import tempfile
import weakref
from dataclasses import replace
from pathlib import Path

from iadmm_gui.files.failures import explained
from iadmm_gui.files.reading import Pages
from iadmm_gui.study.source import ShowPreview, Source, file_digest, open_source
from solver import InputError


class Original:
    """`path` is the file that the user opened, and `location` is where its bytes are now.

    A photograph is read again to turn a page, to come back to it and to save it. If those reads
    saw a result that was saved over it, they would deblur that a second time.
    """

    def __init__(self, path: Path) -> None:
        self.path = self.location = path
        self._remove_copy: weakref.finalize[..., Original] | None = None

    @property
    def is_replaced(self) -> bool:
        return self.location != self.path

    def open(self, page: int | None, show_preview: ShowPreview | None = None) -> Source:
        source = open_source(self.location, page, show_preview)
        return replace(source, picture=replace(source.picture, path=self.path))

    def pages(self, digest: str | None = None) -> Pages:
        """Refuses a file that no longer has this SHA-256."""
        if digest and file_digest(self.location) != digest:
            raise InputError(f"{self.path.name} has changed since it was opened")
        with explained("open", self.path):
            return Pages(self.location)

    def set_aside(self) -> None:
        """Read from a temporary copy from now on. Call this before replacing the file."""
        with explained("keep a temporary copy of", self.path):
            folder = Path(tempfile.mkdtemp(prefix="iadmm-"))
            self._remove_copy = weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
            self.location = shutil.copyfile(self.path, folder / self.path.name)

    def close(self) -> None:
        """Delete any copy now, rather than when this object is collected."""
        if self._remove_copy:
            self._remove_copy()
