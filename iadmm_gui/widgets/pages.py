"""Which page of a stack is on show, and whether all of them are saved."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QHBoxLayout, QSpinBox, QWidget

from iadmm_gui.files.picture import Picture
from iadmm_gui.widgets.basic import check_box, plain_label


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
            "Saving restores every page with this blur, and writes one file with the same axes.",
        )
        line = QHBoxLayout(self)
        line.setContentsMargins(0, 0, 0, 4)
        for widget in (plain_label("Page"), self.page, self.all_pages):
            line.addWidget(widget)
        line.addStretch()
