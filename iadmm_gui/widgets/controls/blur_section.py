"""The controls for the blur, which every run shares."""

from dataclasses import replace
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QPalette
from PySide6.QtWidgets import QLabel

from iadmm_gui.files.kernels import KernelFile
from iadmm_gui.study.photo import psf_image
from iadmm_gui.study.state import Study
from iadmm_gui.widgets.basic import Choice, check_box, column, plain_label, quiet_label, row
from iadmm_gui.widgets.controls.section import Section
from iadmm_gui.widgets.number import Number, Span
from iadmm_gui.widgets.pictures.pixels import kernel_picture
from solver import (
    AiryBlur,
    Blur,
    ColourBlur,
    DiscBlur,
    EllipticalBlur,
    GaussianBlur,
    KernelBlur,
    MappedBlur,
    MoffatBlur,
    MotionBlur,
    PathBlur,
    RadialBlur,
    RollBlur,
    TiltBlur,
)
from solver.basics import VaryingBlur

KINDS: dict[object, str] = {
    GaussianBlur: "Gaussian",
    DiscBlur: "Defocus (disc)",
    MotionBlur: "Straight motion",
    EllipticalBlur: "Elliptical Gaussian",
    MoffatBlur: "Seeing (Moffat)",
    AiryBlur: "Diffraction (Airy)",
    RollBlur: "Camera roll",
    TiltBlur: "Tilted focal plane",
    RadialBlur: "Soft corners or zoom",
}
# These are offered once one has been found or opened.
_FOUND_KINDS: dict[object, str] = {
    KernelBlur: "Free-form",
    PathBlur: "Camera's path",
    ColourBlur: "Defocus by colour",
    MappedBlur: "From the blur map",
}
_FIRST_TRY: dict[object, Blur] = {
    type(blur): blur
    for blur in (
        GaussianBlur(2.0),
        DiscBlur(4.0),
        MotionBlur(15.0),
        EllipticalBlur(3.0, 1.5),
        MoffatBlur(4.0),
        AiryBlur(4.0),
        RollBlur(16.0),
        TiltBlur(1.0, 5.0),
        RadialBlur(3.0, 1.5),
    )
}
_FROM_FILE = "file"
_KERNEL_SIDE = 54


class BlurSection(Section):
    """`kinds` are the blur types that are always on offer. `kernel` is a picture of the PSF."""

    kernel_file_requested = Signal()
    as_is_chosen = Signal(bool)

    def __init__(self, kinds: dict[object, str]) -> None:
        super().__init__()
        self._kinds = kinds
        self._last: dict[object, Blur] = {}
        self._pictured: Blur | None = None
        self.kind = Choice(
            "Kind",
            "The point spread function (PSF): the shape that one point of light is spread into.",
            kinds,
        )
        self.kind.edited.connect(self._choose_kind)
        self._caption = quiet_label()
        self.kernel = QLabel(alignment=Qt.AlignmentFlag.AlignCenter)
        self.kernel.setFixedSize(_KERNEL_SIDE, _KERNEL_SIDE)
        self.kernel.setAutoFillBackground(True)
        self.kernel.setPalette(QPalette(Qt.GlobalColor.black))
        self.kernel.setAccessibleName("Picture of the kernel")
        self._caption.setMinimumWidth(1)
        self.add(row(column(self.kind, self._caption), self.kernel))

        self.notes = self.add(plain_label(wrap=True))
        self.as_is = self.add(
            check_box("Use the file as it is", "Skip the preprocessing that is described above.")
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
                "Radius",
                "The disc's or first dark ring's radius in pixels. More is blurrier.",
                Span(0.5, 60),
            ),
            "length": Number("Length", "How far the picture moved, in pixels.", Span(1, 120)),
            "angle": Number("Angle", "Degrees anticlockwise from horizontal.", Span(0, 180, 0.5)),
            "fwhm": Number("Width", "The full width at half maximum, in pixels.", Span(1, 30)),
            "beta": Number("Tail β", "Raising it shortens the tail.", Span(1.5, 10)),
            "obstruction": Number(
                "Obstruction", "The secondary mirror's share of the diameter.", Span(0, 0.6, 0.01)
            ),
            "roll": Number("Roll", "How far a corner of the frame moved, in pixels.", Span(1, 80)),
            **{
                field: Number(name, f"The Gaussian's width {way}.", Span(0, 20, 0.1))
                for field, name, way in (
                    ("along", "Along", "along the angle, or along the radius in a corner"),
                    ("across", "Across", "across that"),
                )
            },
            "zoom": Number("Zoom", "The streaks' length in a corner, in pixels.", Span(0, 80, 0.5)),
            **{
                field: Number(name, f"The disc's radius {where}, in pixels.", Span(0.5, 20))
                for field, name, where in (
                    ("near", "At the top", "at the top of the picture"),
                    ("far", "At the bottom", "at the bottom of the picture"),
                    *((each, each.title(), f"for {each}") for each in ("red", "green", "blue")),
                )
            },
        }
        for name, control in self.shape.items():
            self.add(control, lambda study, value, name=name: _reshape(study, name, value))  # type: ignore[misc]

    def show_study(self, study: Study, notes: tuple[str, ...]) -> None:
        """`notes` say what was done to the kernel, if it came from a file."""
        blur = study.edited_blur
        file = (
            KernelFile.parse(blur.source) if isinstance(blur, KernelBlur) and blur.source else None
        )
        self.notes.setText(" ".join(notes))
        self.notes.setVisible(bool(notes))
        self.as_is.setVisible(file is not None and (file.as_is or bool(notes)))
        self.as_is.setChecked(file is not None and file.as_is)
        if blur is not None:
            self._last[type(blur)] = blur
        options = self._kinds | {k: v for k, v in _FOUND_KINDS.items() if k in self._last}
        self.kind.set_options(options | {_FROM_FILE: "From a file…"})
        self.kind.show_value(type(blur))
        for name, control in self.shape.items():
            control.setVisible(hasattr(blur, name))
        if blur is None:
            self._pictured = None
            self.kernel.clear()
            self._caption.setText("No blur chosen yet")
        elif blur != self._pictured:
            kernel = blur.kernel()
            self.kernel.setPixmap(
                kernel_picture(psf_image(blur), _KERNEL_SIDE, self.devicePixelRatioF())
            )
            self._caption.setText(f"Kernel: {kernel.shape[1]}×{kernel.shape[0]} pixels")
            if isinstance(blur, VaryingBlur | MappedBlur):
                self._caption.setText("The blur varies across the image")
            self._pictured = blur
            if file is not None:
                self._caption.setText(f"{self._caption.text()}, {file.path.name}")
            for name, control in self.shape.items():
                if hasattr(blur, name):
                    value = getattr(blur, name)
                    control.show_value("auto" if value is None else value, len(kernel))

    def forget(self) -> None:
        """Forget the values that each kind of blur last had, which hold for one image only."""
        self._last.clear()

    def _choose_kind(self, kind: object) -> None:
        if kind == _FROM_FILE:
            self.kernel_file_requested.emit()
        else:
            blur = self._last.get(kind, _FIRST_TRY.get(kind))
            self.edited.emit(lambda study: study.with_blur(blur))


def _reshape(study: Study, name: str, value: Any) -> Study:
    if not hasattr(study.blur, name):  # an entry that lost the focus as the kind changed
        return study
    if name == "size":
        value = None if value == "auto" else int(value)
    return study.with_blur(replace(study.blur, **{name: value}))  # type: ignore[type-var]
