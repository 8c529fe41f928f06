"""The controls for the blur, which every run shares."""

from dataclasses import replace
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QPalette
from PySide6.QtWidgets import QLabel

from iadmm_gui.files.kernels import KernelFile
from iadmm_gui.study.photo import emblem
from iadmm_gui.study.state import Study
from iadmm_gui.widgets.basic import Choice, check_box, column, plain_label, quiet_label, row
from iadmm_gui.widgets.controls.section import Section
from iadmm_gui.widgets.number import Number, Span
from iadmm_gui.widgets.pictures.pixels import kernel_picture
from solver import (
    Blur,
    ColourBlur,
    DiscBlur,
    GaussianBlur,
    KernelBlur,
    MappedBlur,
    MotionBlur,
    PathBlur,
    RollBlur,
    TiltBlur,
)
from solver.basics import VaryingBlur

_KINDS: dict[object, str] = {
    GaussianBlur: "Gaussian",
    DiscBlur: "Defocus (disc)",
    MotionBlur: "Straight motion",
    RollBlur: "Camera roll",
    TiltBlur: "Tilted focal plane",
}
# These are offered once one has been found or opened.
_FOUND_KINDS: dict[object, str] = {
    KernelBlur: "Free-form",
    PathBlur: "Camera's path",
    ColourBlur: "Defocus by colour",
    MappedBlur: "From the blur map",
}
_SEARCHES: dict[object, str] = {
    None: "Any kind",
    "gaussian": "Gaussian",
    "disc": "Defocus",
    "motion": "Straight motion",
    "shake": "Camera shake",
    "roll": "Shake with roll",
    "uniform": "Any that is even",
}
_FIRST_TRY: dict[object, Blur] = {
    type(blur): blur
    for blur in (
        GaussianBlur(2.0),
        DiscBlur(4.0),
        MotionBlur(15.0),
        RollBlur(16.0),
        TiltBlur(1.0, 5.0),
    )
}
_FROM_FILE = "file"
_KERNEL_SIDE = 54


class BlurSection(Section):
    kernel_file_requested = Signal()
    as_is_chosen = Signal(bool)

    def __init__(self) -> None:
        super().__init__()
        self._last: dict[tuple[str, object], Blur] = {}
        self._pictured: Blur | None = None
        self.kind = Choice("Kind", "The shape that one point of light is spread into.", _KINDS)
        self.kind.edited.connect(self._choose_kind)
        self._caption = quiet_label()
        self._kernel = QLabel(alignment=Qt.AlignmentFlag.AlignCenter)
        self._kernel.setFixedSize(_KERNEL_SIDE, _KERNEL_SIDE)
        self._kernel.setAutoFillBackground(True)
        self._kernel.setPalette(QPalette(Qt.GlobalColor.black))
        self._kernel.setAccessibleName("Picture of the kernel")
        self._caption.setMinimumWidth(1)
        self.add(row(column(self.kind, self._caption), self._kernel))

        self.notes = self.add(plain_label(wrap=True))
        self.as_is = self.add(
            check_box("Take the file as it is", "Undo what was done to prepare it.")
        )
        self.as_is.clicked.connect(self.as_is_chosen)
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
            "roll": Number("Roll", "How far a corner of the frame moved, in pixels.", Span(1, 80)),
            **{
                field: Number(name, f"The disc's radius {where}, in pixels.", Span(0.5, 20))
                for field, name, where in (
                    ("near", "At the top", "at the top of the picture"),
                    ("far", "At the foot", "at the foot of the picture"),
                    *((each, each.title(), f"for {each}") for each in ("red", "green", "blue")),
                )
            },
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
        self.search = self.add(
            Choice("Search for", "The kind of blur that Find may come up with.", _SEARCHES)
        )

    @property
    def kind_to_find(self) -> str | None:
        return kind if isinstance(kind := self.search.value, str) else None

    def show_study(self, study: Study, notes: tuple[str, ...]) -> None:
        """`notes` say what was done to the kernel, if it came from a file."""
        blur, restoring = study.own_blur, study.mode == "restore"
        file = (
            KernelFile.parse(blur.source) if isinstance(blur, KernelBlur) and blur.source else None
        )
        self.notes.setText(" ".join(notes))
        self.notes.setVisible(bool(notes))
        self.as_is.setVisible(file is not None and (file.as_is or bool(notes)))
        self.as_is.setChecked(file is not None and file.as_is)
        self.search.setVisible(restoring)
        self._kernel.setVisible(not restoring)  # a photograph's is at the top of the panel
        self.noise.setVisible(not restoring)
        self.noise.show_value(study.noise)
        if blur is not None:
            self._last[study.mode, type(blur)] = blur
        options: dict[object, str] = {type(None): "None"} if restoring else {}
        options |= _KINDS | {k: v for k, v in _FOUND_KINDS.items() if (study.mode, k) in self._last}
        self.kind.set_options(options | {_FROM_FILE: "From a file…"})
        self.kind.show_value(type(blur))
        for name, control in self.shape.items():
            control.setVisible(hasattr(blur, name))
        if blur is None:
            self._pictured = None
            self._kernel.clear()
            self._caption.setText("No blur chosen yet")
        elif blur != self._pictured:
            kernel = blur.kernel()
            self._kernel.setPixmap(
                kernel_picture(emblem(blur), _KERNEL_SIDE, self.devicePixelRatioF())
            )
            self._caption.setText(f"Kernel: {kernel.shape[1]}×{kernel.shape[0]} pixels")
            if isinstance(blur, VaryingBlur | MappedBlur):
                self._caption.setText("Its kernel varies")
            self._pictured = blur
            if file is not None:
                self._caption.setText(f"{self._caption.text()}, {file.path.name}")
            for name, control in self.shape.items():
                if hasattr(blur, name):
                    value = getattr(blur, name)
                    control.show_value("auto" if value is None else value, len(kernel))

    def forget(self) -> None:
        """Each kind remembers its values, but only for one picture."""
        self._last.clear()

    def _choose_kind(self, kind: object) -> None:
        if kind == _FROM_FILE:
            self.kernel_file_requested.emit()
        else:
            self.edited.emit(
                lambda study: study.with_blur(
                    self._last.get((study.mode, kind), _FIRST_TRY.get(kind))
                )
            )


def _reshape(study: Study, name: str, value: Any) -> Study:
    if not hasattr(study.blur, name):  # an entry that lost the focus as the kind changed
        return study
    if name == "size":
        value = None if value == "auto" else int(value)
    return study.with_blur(replace(study.blur, **{name: value}))  # type: ignore[type-var]
