"""What the workspaces' panels share, and the side bar that switches between them."""

from collections.abc import Mapping
from typing import Any

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtWidgets import (
    QFrame,
    QScrollArea,
    QScrollBar,
    QSizePolicy,
    QStackedWidget,
    QVBoxLayout,
    QWidget,
)

from iadmm_gui.study.document import Document
from iadmm_gui.study.lab.guarantee import Assessment
from iadmm_gui.widgets.basic import row, small_button
from iadmm_gui.widgets.controls.advanced_section import AdvancedSection
from iadmm_gui.widgets.controls.blur_section import BlurSection
from iadmm_gui.widgets.controls.fold import Fold
from iadmm_gui.widgets.controls.run_section import RunSection
from iadmm_gui.widgets.controls.section import Section
from solver.lab.record import RunState

MARGIN, _SCROLL_BAR = 11, 9


class _SlimBar(QScrollBar):
    def sizeHint(self) -> QSize:
        return QSize(_SCROLL_BAR, super().sizeHint().height())


class Panel(Section):
    """A scrolling `body`. `folds` are by the name under which their state is remembered."""

    title: str
    tip: str

    def __init__(self) -> None:
        super().__init__()
        self.setFixedWidth(self.fontMetrics().horizontalAdvance("0") * 43 + 2 * MARGIN)
        self.body = Section()
        # The scroll bar has the right margin to itself, so that nothing moves when it appears.
        self.body.setFixedWidth(self.width() - MARGIN)
        self.body.column.setContentsMargins(MARGIN, 2, 0, 2)
        self.folds: dict[str, Fold] = {}
        self.forward(self.body)
        self.scroll_area = QScrollArea(widgetResizable=True)
        self.scroll_area.setFrameShape(QFrame.Shape.NoFrame)
        self.scroll_area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.scroll_area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.scroll_area.setVerticalScrollBar(_SlimBar())
        self.scroll_area.setWidget(self.body)
        self.column.addWidget(self.scroll_area, 1)


class PicturePanel(Panel):
    """With the sections for a picture's blur and runs, which a subclass places."""

    def __init__(self, blur: BlurSection) -> None:
        super().__init__()
        self.blur, self.runs, self.advanced = blur, RunSection(), AdvancedSection()
        self.folds["advanced"] = Fold("Advanced", "Show the other settings.", self.advanced)
        self.forward(self.blur, self.runs, self.advanced)

    def show_runs(
        self, document: Document[Any], state: RunState | None, assessment: Assessment | None
    ) -> None:
        study = document.study
        self.blur.show_study(study, document.kernel_notes.get(study.blur, ()))
        self.runs.show_study(study, state)
        self.advanced.show_study(study, state, assessment)


class SideBar(QWidget):
    """One panel at a time, under a button for each. `chosen` carries a panel's name."""

    chosen = Signal(str)

    def __init__(self, panels: Mapping[str, Panel]) -> None:
        super().__init__()
        self._panels, self._pages = panels, QStackedWidget()
        self.buttons = {}
        for name, panel in panels.items():
            self._pages.addWidget(panel)
            self.setFixedWidth(panel.width())
            button = self.buttons[name] = small_button(panel.title, panel.tip, checkable=True)
            button.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            button.setAutoExclusive(True)
            button.clicked.connect(lambda _=False, name=name: self.chosen.emit(name))
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 6, 0, 2)
        layout.addWidget(row(*self.buttons.values(), margin=MARGIN))
        layout.addWidget(self._pages, 1)

    def show_panel(self, name: str) -> None:
        self.buttons[name].setChecked(True)
        self.buttons[name].show()
        self._pages.setCurrentWidget(self._panels[name])
