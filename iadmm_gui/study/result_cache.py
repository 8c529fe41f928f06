"""A cache of finished restorations, within a memory budget, so that going back is instant."""

import threading
from collections.abc import Hashable
from typing import Any

from iadmm_gui.study.original import Original
from iadmm_gui.study.solutions import SolutionStore
from iadmm_gui.study.source import ShowPreview, Source, file_digest
from solver.basics import available_memory

_MOST_BYTES, _SHARE_OF_FREE = 2 * 2**30, 0.25
_SOURCE_COPIES = 2  # its pixels, their painted levels, and what has been measured of them


class ResultCache:
    """A least-recently-used cache. An image stays in memory while any result of it does.

    `solutions` are those that Save All has made, which are on disk.
    """

    def __init__(self) -> None:
        self.solutions = SolutionStore()
        self._items: dict[tuple[Source, Hashable], tuple[Any, int]] = {}
        self._lock = threading.Lock()

    def keep(self, source: Source, key: Hashable, result: object, size: int) -> None:
        """`size` is in bytes."""
        free = available_memory()
        with self._lock:
            budget = min(_MOST_BYTES, _SHARE_OF_FREE * (free + self._size()))
            self._items.pop((source, key), None)
            self._items[source, key] = result, size
            while self._size() > budget:
                del self._items[next(iter(self._items))]

    def find(self, source: Source, key: Hashable) -> Any:
        """The cached result, or None."""
        with self._lock:
            if (item := self._items.pop((source, key), None)) is None:
                return None
            self._items[source, key] = item
            return item[0]

    def open(
        self, original: Original, page: int, show_preview: ShowPreview | None = None
    ) -> Source:
        """Open a page, reusing the image that has cached results unless its file has changed."""
        with self._lock:
            sources = self._sources()
        for source in sources:
            is_there = (source.picture.path, source.picture.page) == (original.path, page)
            if is_there and source.digest == file_digest(original.location):
                return source
        return original.open(page, show_preview)

    def clear(self) -> None:
        self.solutions.clear()
        with self._lock:
            self._items = {}

    def _sources(self) -> set[Source]:
        return {source for source, _ in self._items}

    def _size(self) -> int:
        pictures = _SOURCE_COPIES * sum(each.picture.pixels.nbytes for each in self._sources())
        return pictures + sum(size for _, size in self._items.values())
