"""The column of controls at the window's side."""

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtWidgets import (
    QFrame,
    QPushButton,
    QScrollArea,
    QScrollBar,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)

from iadmm_gui.study.document import Document
from iadmm_gui.study.lab.guarantee import Assessment
from iadmm_gui.study.snapshot import RunState
from iadmm_gui.study.state import PRESETS
from iadmm_gui.widgets.basic import Field, column, row, small_button
from iadmm_gui.widgets.controls.advanced_section import AdvancedSection
from iadmm_gui.widgets.controls.blur_section import BlurSection
from iadmm_gui.widgets.controls.fold import Fold
from iadmm_gui.widgets.controls.look_section import LookSection
from iadmm_gui.widgets.controls.photo_section import PhotoSection
from iadmm_gui.widgets.controls.run_section import RunSection
from iadmm_gui.widgets.controls.section import Section
from iadmm_gui.widgets.controls.selection_section import SelectionSection
from iadmm_gui.widgets.pages import PageSection

_MODES = {
    "restore": "Remove the blur that a photograph already has.",
    "simulate": "Blur a sharp image on purpose, and measure how well it comes back.",
}
_MARGIN, _SCROLL_BAR = 11, 9


class _SlimBar(QScrollBar):
    def sizeHint(self) -> QSize:
        return QSize(_SCROLL_BAR, super().sizeHint().height())


class Panel(QWidget):
    """`buttons` are by the name of their command. `view_bar` stands above them, in Restore."""

    edited = Signal(object)
    dragging = Signal(bool)
    mode_chosen = Signal(str)

    def __init__(self, view_bar: QWidget) -> None:
        super().__init__()
        self.setFixedWidth(self.fontMetrics().horizontalAdvance("0") * 43 + 2 * _MARGIN)
        self.modes = {
            mode: small_button(mode.title(), tip, checkable=True) for mode, tip in _MODES.items()
        }
        for mode, button in self.modes.items():
            button.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            button.clicked.connect(lambda _=False, mode=mode: self.mode_chosen.emit(mode))

        self.body = body = Section()
        # The scroll bar has the right margin to itself, so that nothing moves when it appears.
        body.setFixedWidth(self.width() - _MARGIN)
        body.column.setContentsMargins(_MARGIN, 2, 0, 2)
        self.pages = body.add(PageSection())
        self.selection = body.add(SelectionSection())
        self.selection.column.setContentsMargins(0, 0, 0, 6)
        self.photo, self.look = body.add(PhotoSection()), body.add(LookSection())
        self.look.column.setContentsMargins(0, 8, 0, 0)
        body.add(self.photo.others).setContentsMargins(0, 6, 0, 0)
        self.presets = {
            name: small_button(each.title, each.summary, checkable=True)
            for name, each in PRESETS.items()
        }
        for name, button in self.presets.items():
            button.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
            button.clicked.connect(
                lambda _=False, name=name: self.edited.emit(lambda study: study.with_preset(name))
            )
        self._preset_row = body.add(
            Field("Preset", "A set-up to start from.", row(*self.presets.values()))
        )
        self.blur, self.runs, self.advanced = BlurSection(), RunSection(), AdvancedSection()
        advanced = Fold("Advanced", "Show the other settings.", self.advanced)
        self.folds = {
            "by-hand": Fold(
                "Set the blur by hand",
                "Choose its kind and size yourself, or open a kernel file.",
                self.blur,
                ("Blur", "shared by all runs"),
            ),
            "solver": Fold(
                "Solver and curves",
                "Show α, δ, ε, the runs and their live curves.",
                column(self.runs, advanced),
                ("Runs", ""),
            ),
            "advanced": advanced,
        }
        body.add(self.folds["by-hand"])
        body.add(self.folds["solver"])
        body.column.addStretch(1)
        for section in (
            body,
            self.selection,
            self.photo,
            self.look,
            self.blur,
            self.runs,
            self.runs.look,
            self.runs.method,
            self.advanced,
        ):
            section.edited.connect(self.edited)
            section.dragging.connect(self.dragging)
        self.scroll_area = QScrollArea(widgetResizable=True)
        self.scroll_area.setFrameShape(QFrame.Shape.NoFrame)
        self.scroll_area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.scroll_area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.scroll_area.setVerticalScrollBar(_SlimBar())
        self.scroll_area.setWidget(body)

        texts = {"open": "Open…", "save": "Save…", "save-all": "Save All…"}
        self.buttons = {name: QPushButton(text) for name, text in texts.items()}
        # Down here, a note that comes or goes moves no control.
        self._footer = column(
            self.photo.advice, self.photo.notes, view_bar, row(*self.buttons.values())
        )
        self._footer.setContentsMargins(_MARGIN, 0, _MARGIN, 0)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 6, 0, 2)
        layout.addWidget(row(*self.modes.values(), margin=_MARGIN))
        layout.addWidget(self.scroll_area, 1)
        layout.addWidget(self._footer)

    def show_document(
        self,
        document: Document,
        state: RunState | None,
        assessment: Assessment | None,
        notes: tuple[str, ...],
    ) -> None:
        study = document.study
        restoring = study.mode == "restore"
        for mode, button in self.modes.items():
            button.setChecked(mode == study.mode)
        for widget in (self.selection, self.photo, self.look, self._footer):
            widget.setVisible(restoring)
        self._preset_row.setVisible(not restoring)
        self.runs.look.setVisible(not restoring)
        for name in ("by-hand", "solver"):
            self.folds[name].set_fixed(not restoring)
        if restoring:
            self.photo.show_document(document, notes)
            self.look.show_study(study)
        else:
            self.photo.others.hide()
            preset = study.preset
            for name, button in self.presets.items():
                button.setChecked(name == preset)
        self.blur.show_study(study, document.kernel_notes.get(study.blur, ()))
        self.runs.show_study(study, state)
        self.advanced.show_study(study, state, assessment)
