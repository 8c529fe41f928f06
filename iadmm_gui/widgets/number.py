"""Sliders with typed entry."""

import math
from dataclasses import dataclass
from itertools import pairwise

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import (
    QMouseEvent,
    QWheelEvent,
)
from PySide6.QtWidgets import (
    QLineEdit,
    QSlider,
    QStyle,
    QToolTip,
    QVBoxLayout,
)

from iadmm_gui.widgets.basic import Field, quiet_label, row, small_button, tooltip

_SLIDER_STEPS = 1000


class Slider(QSlider):
    """Jumps to a click, and leaves the wheel to the panel unless it has the focus."""

    def __init__(self) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        handle = self.style().pixelMetric(QStyle.PixelMetric.PM_SliderLength, None, self)
        low, high, span = self.minimum(), self.maximum(), self.width() - handle
        x = round(event.position().x()) - handle // 2
        if abs(x - QStyle.sliderPositionFromValue(low, high, self.value(), span)) > handle // 2:
            self.setValue(QStyle.sliderValueFromPosition(low, high, x, span))
        super().mousePressEvent(event)

    def wheelEvent(self, event: QWheelEvent) -> None:
        if self.hasFocus():
            super().wheelEvent(event)
        else:
            event.ignore()


@dataclass(frozen=True)
class Span:
    """What a slider covers: in equal ratios, or in equal `step`s."""

    low: float
    high: float
    step: float | None = None

    @property
    def positions(self) -> int:
        if self.step:
            return round((self.high - self.low) / self.step)
        return (
            _SLIDER_STEPS
            if self.high < 1000 * self.low
            else 40 * round(math.log10(self.high / self.low))
        )

    def value(self, position: int) -> float:
        if self.step:
            return round(self.low + position * self.step, 6)
        return float(f"{self.low * (self.high / self.low) ** (position / self.positions):.3g}")

    def position(self, value: float) -> int:
        value = min(max(value, self.low), self.high)
        if self.step:
            return round((value - self.low) / self.step)
        return round(self.positions * math.log(value / self.low) / math.log(self.high / self.low))


class Number(Field):
    """Typed entry, with a slider if it has a `span`. Typing may go beyond the slider's ends."""

    dragging = Signal(bool)

    def __init__(
        self,
        name: str,
        tip: str,
        span: Span | None = None,
        *,
        whole: bool = False,
        auto: bool = False,
        ends: tuple[str, str] | None = None,
        aligned: bool = True,
    ) -> None:
        self.entry, self.slider = QLineEdit(), Slider() if span else None
        super().__init__(name, tip, self.slider or self.entry, aligned=aligned)
        self._span, self._whole, self._text, self._number = span, whole, "", 1.0
        self.entry.editingFinished.connect(self._typed)
        if self.slider and span:
            self.slider.setRange(0, span.positions)
            self.slider.setSingleStep(1 if span.step else 4)
            self.slider.setPageStep(max(1, span.positions // 10))
            self.slider.valueChanged.connect(self._slid)
            self.slider.sliderPressed.connect(lambda: self.dragging.emit(True))
            self.slider.sliderReleased.connect(lambda: self.dragging.emit(False))
            self.entry.setAccessibleName(f"{name}, typed")
            self.entry.setFixedWidth(self.fontMetrics().horizontalAdvance("8.88e-08") + 12)
            self.line.addWidget(self.entry)
            if ends:
                column = QVBoxLayout()
                column.setSpacing(0)
                column.addWidget(self.slider)
                column.addWidget(row(quiet_label(ends[0]), None, quiet_label(ends[1])))
                self.line.insertLayout(1, column, 1)
        self.auto = (
            small_button("Auto", f"Choose {name} automatically.", checkable=True) if auto else None
        )
        if self.auto:
            self.auto.setAccessibleName(f"Automatic {name}")
            self.auto.clicked.connect(lambda on: self.edited.emit("auto" if on else self._number))
            self.line.insertWidget(1, self.auto)
            for earlier, later in pairwise([self.auto, self.slider or self.entry, self.entry]):
                self.setTabOrder(earlier, later)

    def show_value(self, value: float | str, automatic: float | None = None) -> None:
        """Show a number, or "auto" with the number that it came to, if that is known."""
        if self.auto:
            self.auto.setChecked(value == "auto")
        if self.slider and self.slider.isSliderDown():
            return
        if not isinstance(value, str):
            self._number = value
        elif automatic is not None:
            self._number = float(f"{automatic:.3g}")
        self._show_text("auto" if value == "auto" and automatic is None else self._number)
        # Rounding can give neighbouring positions one value; moving back would trap the keyboard.
        if self.slider and self._span and self._span.value(self.slider.value()) != self._number:
            self.slider.blockSignals(True)
            self.slider.setValue(self._span.position(self._number))
            self.slider.blockSignals(False)

    def _show_text(self, value: float | str) -> None:
        if not isinstance(value, str):
            value = str(round(value)) if self._whole else f"{value:.6g}"
        text = value.replace(".", self.locale().decimalPoint())
        self._text = text
        if not self.entry.isModified() and text != self.entry.text():  # not while the user types
            self.entry.setText(text)
            self.entry.setCursorPosition(0)

    def _slid(self, position: int) -> None:
        assert self._span is not None
        value = self._span.value(position)
        self.entry.setModified(False)
        self._show_text(value := int(value) if self._whole else value)
        self.edited.emit(value)

    def _typed(self) -> None:
        if not self.entry.isModified():
            return
        typed = self.entry.text().strip()
        self.entry.setText(self._text)  # until the new value is accepted and shown
        try:
            # Either mark is a decimal mark: no setting is large enough to want grouping.
            number = typed.replace(",", ".").replace("−", "-")
            value = (
                typed if self.auto and typed == "auto" else (int if self._whole else float)(number)
            )
        except ValueError:
            wanted = "a whole number" if self._whole else "a number"
            corner = self.entry.mapToGlobal(self.entry.rect().bottomLeft())
            QToolTip.showText(corner, tooltip(f"“{typed}” is not {wanted}."), self.entry)
        else:
            self.edited.emit(value)
