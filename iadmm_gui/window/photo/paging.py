"""Turning the pages of a stack."""

from iadmm_gui.study.source import Source
from iadmm_gui.widgets.pages import PageSection
from iadmm_gui.window.loading import Loader
from iadmm_gui.window.open_documents import OpenPhotos
from iadmm_gui.window.session import Session


class Pager:
    def __init__(
        self, photos: OpenPhotos, session: Session, loader: Loader, controls: PageSection
    ) -> None:
        self._photos, self._session, self._loader = photos, session, loader
        controls.page.chosen.connect(self._show_page)
        controls.all_pages.clicked.connect(self._set_all_pages)
        controls.own_blur.clicked.connect(self._set_own_blurs)
        photos.opened.connect(lambda: controls.page.show_picture(photos.source.picture))

    def _show_page(self, page: int) -> None:
        document = self._photos.current

        def show(source: Source) -> None:
            if document is self._photos.current:
                document.turn_to(source.picture)
                self._photos.open(document, source)

        if original := document.original:
            self._loader.load(document.name, lambda: original.open(page), show)

    def _set_all_pages(self, all_pages: bool) -> None:
        document = self._photos.current
        document.all_pages, document.saved = all_pages, None
        self._session.changed.emit()

    def _set_own_blurs(self, are_own: bool) -> None:
        picture = self._photos.source.picture
        count = picture.channel_count if are_own else 1
        self._photos.edit(lambda edit: edit.with_channels([edit.blur] * count, picture.channel))
