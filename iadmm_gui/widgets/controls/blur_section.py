"""The controls for the blur, which every run shares."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QPalette
from PySide6.QtWidgets import QLabel, QPushButton, QVBoxLayout, QWidget

from iadmm_gui.study.display import make_layer
from iadmm_gui.study.state import Study
from iadmm_gui.widgets.basic import Choice, quiet_label, row, small_button, tooltip
from iadmm_gui.widgets.controls.section import Section
from iadmm_gui.widgets.number import Number, Span
from iadmm_gui.widgets.pictures.pane import thumbnail
from solver import Blur, DiscBlur, GaussianBlur, KernelBlur, MotionBlur
from solver.arrays import Array

_KINDS: dict[object, str] = {
    GaussianBlur: "Gaussian",
    DiscBlur: "Defocus (disc)",
    MotionBlur: "Straight motion",
}
_SEARCHES: dict[object, str] = {
    None: "Any kind",
    "gaussian": "Gaussian",
    "disc": "Defocus",
    "motion": "Straight motion",
    "shake": "Camera shake",
}
_FIRST_TRY: dict[object, Blur] = {
    type(blur): blur for blur in (GaussianBlur(2.0), DiscBlur(4.0), MotionBlur(15.0))
}
_FROM_FILE = "file"
_KERNEL_SIDE = 54


class BlurSection(Section):
    find_requested = Signal()
    kernel_file_requested = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._last: dict[tuple[str, object], Blur] = {}
        self._pictured: Blur | None = None
        self.searching = False
        self.find_button = QPushButton("Find blur")
        self.find_button.setToolTip(tooltip("Work out the blur from the picture, and restore it."))
        self.find_button.clicked.connect(self.find_requested)
        self.search = Choice(
            "of", "Limit the search to one kind of blur.", _SEARCHES, aligned=False
        )
        self.search.box.setAccessibleName("Kind of blur to find")
        self.region = small_button(
            "Region", "Drag a box on the picture to find the blur from that part.", checkable=True
        )
        self._finder = self.add(row(self.find_button, self.search, self.region))

        self.kind = Choice("Kind", "The shape that one point of light is spread into.", _KINDS)
        self.kind.edited.connect(self._choose_kind)
        self._caption = quiet_label()
        self._kernel = QLabel(alignment=Qt.AlignmentFlag.AlignCenter)
        self._kernel.setFixedSize(_KERNEL_SIDE, _KERNEL_SIDE)
        self._kernel.setAutoFillBackground(True)
        self._kernel.setPalette(QPalette(Qt.GlobalColor.black))
        self._kernel.setAccessibleName("Picture of the kernel")
        beside = QWidget()
        column = QVBoxLayout(beside)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(self.kind)
        column.addWidget(self._caption)
        self._caption.setMinimumWidth(1)
        self.add(row(beside, self._kernel))

        self.shape = {
            "width": Number(
                "Width",
                "The Gaussian's standard deviation in pixels. More is blurrier.",
                Span(0.3, 20),
            ),
            "size": Number(
                "Size",
                "The kernel's side in pixels. Raising it keeps more of the Gaussian's tails.",
                Span(3, 61, 2),
                whole=True,
                auto=True,
            ),
            "radius": Number(
                "Radius", "The disc's radius in pixels. More is blurrier.", Span(0.5, 60)
            ),
            "length": Number("Length", "How far the picture moved, in pixels.", Span(1, 120)),
            "angle": Number("Angle", "Degrees anticlockwise from horizontal.", Span(0, 180, 0.5)),
        }
        for name, control in self.shape.items():
            self.add(control, lambda study, value, name=name: _reshape(study, name, value))  # type: ignore[misc]
        self.noise = self.add(
            Number(
                "Noise",
                "Standard deviation, where white is 1. More hides more detail.",
                Span(1e-6, 0.1),
            ),
            lambda study, value: replace(study, noise=value),
        )

    def show_study(self, study: Study) -> None:
        blur, restoring = study.blur, study.mode == "restore"
        self._finder.setVisible(restoring)
        self.noise.setVisible(not restoring)
        self.noise.show_value(study.noise)
        if blur is not None:
            self._last[study.mode, type(blur)] = blur
        options: dict[object, str] = {type(None): "None"} if restoring else {}
        options |= _KINDS | (
            {KernelBlur: "Free-form"} if (study.mode, KernelBlur) in self._last else {}
        )
        self.kind.set_options(options | {_FROM_FILE: "From a file…"})
        self.kind.show_value(type(blur))
        for name, control in self.shape.items():
            control.setVisible(hasattr(blur, name))
        if self.searching:  # the picture shows the kernel as it forms
            return
        if blur is None:
            self._pictured = None
            self._kernel.clear()
            self._caption.setText("No blur chosen yet")
        elif blur != self._pictured:
            kernel = blur.kernel()
            self.show_kernel(kernel)
            self._pictured = blur
            if isinstance(blur, KernelBlur) and blur.source:
                self._caption.setText(f"{self._caption.text()}, {Path(blur.source).name}")
            for name, control in self.shape.items():
                if hasattr(blur, name):
                    value = getattr(blur, name)
                    control.show_value("auto" if value is None else value, len(kernel))

    def forget(self) -> None:
        """Each kind remembers its values, but only for one picture."""
        self._last.clear()

    def show_kernel(self, kernel: Array) -> None:
        self._pictured = None
        level = make_layer(kernel, (0, float(kernel.max()) or 1)).levels[-1]
        ratio = self.devicePixelRatioF()
        self._kernel.setPixmap(thumbnail(level, _KERNEL_SIDE, ratio, smooth=False))
        self._caption.setText(f"Kernel: {kernel.shape[1]}×{kernel.shape[0]} pixels")

    def _choose_kind(self, kind: object) -> None:
        if kind == _FROM_FILE:
            self.kernel_file_requested.emit()
        else:
            self.edited.emit(
                lambda study: replace(
                    study, blur=self._last.get((study.mode, kind), _FIRST_TRY.get(kind))
                )
            )


def _reshape(study: Study, name: str, value: Any) -> Study:
    if not hasattr(study.blur, name):  # an entry that lost the focus as the kind changed
        return study
    if name == "size":
        value = None if value == "auto" else int(value)
    return replace(study, blur=replace(study.blur, **{name: value}))  # type: ignore[type-var]
