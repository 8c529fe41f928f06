"""The column of controls at the window's side."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QFrame, QScrollArea, QSizePolicy

from iadmm_gui.study.guarantee import Assessment
from iadmm_gui.study.snapshot import RunState
from iadmm_gui.study.state import Study
from iadmm_gui.widgets.basic import Choice, plain_label, quiet_label, row, small_button
from iadmm_gui.widgets.controls.advanced_section import AdvancedSection
from iadmm_gui.widgets.controls.blur_section import BlurSection
from iadmm_gui.widgets.controls.run_section import RunSection
from iadmm_gui.widgets.controls.section import Section

_MODES = {
    "simulate": "Blur a sharp image on purpose, and measure how well it comes back.",
    "restore": "Remove the blur that the picture already has.",
}


class Panel(QScrollArea):
    edited = Signal(object)
    dragging = Signal(bool)
    mode_chosen = Signal(str)

    def __init__(self) -> None:
        super().__init__(widgetResizable=True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setFixedWidth(self.fontMetrics().horizontalAdvance("0") * 46 + 16)
        self._body = body = Section()
        body.column.setContentsMargins(10, 8, 8, 8)
        self.modes = {
            mode: small_button(mode.title(), tip, checkable=True) for mode, tip in _MODES.items()
        }
        for mode, button in self.modes.items():
            button.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            button.clicked.connect(lambda _=False, mode=mode: self.mode_chosen.emit(mode))
        body.add(row(*self.modes.values()))
        self.preset = body.add(
            Choice(
                "Preset",
                "Paper repeats the published experiment. Recommended gives the best picture.",
                {"paper": "Paper", "recommended": "Recommended"},
            ),
            Study.with_preset,
        )
        self.preset.box.setPlaceholderText("Custom")
        self._heading("Blur", "shared by all runs")
        self.blur = body.add(BlurSection())
        self._heading("Runs", "")
        self.runs = body.add(RunSection())
        self._rule()
        self.unfold = small_button("Advanced", "Show the other settings.", checkable=True)
        self.unfold.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.unfold.setAutoRaise(True)
        self.unfold.toggled.connect(self._fold)
        body.add(self.unfold)
        self.advanced = body.add(AdvancedSection())
        body.column.addStretch()
        for section in (body, self.blur, self.runs, self.advanced):
            section.edited.connect(self.edited)
            section.dragging.connect(self.dragging)
        self.setWidget(body)
        self._fold(False)

    def show_study(
        self, study: Study, state: RunState | None, assessment: Assessment | None
    ) -> None:
        for mode, button in self.modes.items():
            button.setChecked(mode == study.mode)
        self.preset.setVisible(study.mode == "simulate")
        self.preset.show_value(study.preset)
        self.blur.show_study(study)
        self.runs.show_study(study, state)
        self.advanced.show_study(study, state, assessment)

    def _fold(self, unfolded: bool) -> None:
        self.unfold.setArrowType(Qt.ArrowType.DownArrow if unfolded else Qt.ArrowType.RightArrow)
        self.advanced.setVisible(unfolded)

    def _heading(self, title: str, remark: str) -> None:
        self._rule()
        self._body.add(row(plain_label(title, bold=True), quiet_label(remark), None))

    def _rule(self) -> None:
        self._body.column.addSpacing(4)
        self._body.add(QFrame(frameShape=QFrame.Shape.HLine, frameShadow=QFrame.Shadow.Sunken))
