"""Which page of a stack is shown, whether all are saved, and if its channels share a blur."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QSpinBox, QVBoxLayout, QWidget

from iadmm_gui.files.picture import Picture
from iadmm_gui.study.photo_document import PhotoDocument
from iadmm_gui.widgets.basic import check_box, plain_label, row, small_button


class PageBox(QSpinBox):
    """`chosen` counts from 0."""

    chosen = Signal(int)

    def __init__(self) -> None:
        super().__init__(minimum=1)
        self.setKeyboardTracking(False)
        self.setAccessibleName("Page")
        self.valueChanged.connect(lambda number: self.chosen.emit(number - 1))

    def show_picture(self, picture: Picture) -> None:
        self.blockSignals(True)
        self.setMaximum(picture.page_count)
        self.setSuffix(f" of {picture.page_count}")
        self.setValue(picture.page + 1)
        self.blockSignals(False)


class PageSection(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.page = PageBox()
        self.all_pages = check_box(
            "Restore and save all",
            "Saving restores every page, and writes one file with the same axes.",
        )
        self.own_blur = check_box(
            "",
            "The blur below is this channel's alone. Turn to a page of another channel to see or "
            "set that one's. Untick this to give them all this blur.",
        )
        self.as_volume = small_button(
            "Restore as a volume",
            "Take the pages for a z-stack, and restore it in three dimensions.",
        )
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 4)
        column.addWidget(row(plain_label("Page"), self.page, self.all_pages, None))
        column.addWidget(self.own_blur)
        column.addWidget(row(self.as_volume, None))

    def show_choices(self, picture: Picture, document: PhotoDocument) -> None:
        self.all_pages.setChecked(document.wants_all_pages)
        count = picture.channel_count
        self.own_blur.setText(f"Channel {picture.channel + 1} of {count} has its own blur")
        self.own_blur.setChecked(bool(document.study.channels))
        self.own_blur.setEnabled(not document.study.is_layered)
        self.own_blur.setVisible(count > 1)
        self.as_volume.setVisible(picture.pixels.ndim == 2 and picture.page_count > 2 * count)
