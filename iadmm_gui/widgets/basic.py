"""Small controls. Their signals fire for the user's changes only, never for `show_value`."""

import html
from collections.abc import Iterable, Mapping
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import (
    QIcon,
    QPainter,
    QPaintEvent,
    QPalette,
    QWheelEvent,
)
from PySide6.QtWidgets import (
    QAbstractButton,
    QBoxLayout,
    QCheckBox,
    QComboBox,
    QHBoxLayout,
    QLabel,
    QMenu,
    QToolButton,
    QVBoxLayout,
    QWidget,
)


def tooltip(text: str) -> str:
    """Plain text as a tooltip, which Qt then wraps."""
    return f"<p>{html.escape(text)}</p>"


def plain_label(text: str = "", *, wrap: bool = False, bold: bool = False) -> QLabel:
    """A label that never takes its text for markup."""
    label = QLabel(text, textFormat=Qt.TextFormat.PlainText, wordWrap=wrap)
    if bold:
        font = label.font()
        font.setBold(True)
        label.setFont(font)
    return label


def quiet_label(text: str = "") -> QLabel:
    label = plain_label(text)
    label.setForegroundRole(QPalette.ColorRole.PlaceholderText)
    return label


class _Button(QToolButton):
    def paintEvent(self, event: QPaintEvent) -> None:
        """Fusion shows a checked button only as a slight shade, which a dark theme hides."""
        if not (self.isChecked() and self.isEnabled()) or self.autoRaise():
            super().paintEvent(event)
            return
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(self.palette().text().color() if self.hasFocus() else Qt.PenStyle.NoPen)
            painter.setBrush(self.palette().highlight())
            painter.drawRoundedRect(self.rect().adjusted(1, 1, -1, -1), 3, 3)
            painter.setPen(self.palette().highlightedText().color())
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, self.text())


def small_button(text: str, tip: str, *, checkable: bool = False) -> QToolButton:
    button = _Button()
    button.setText(text)
    button.setCheckable(checkable)
    button.setToolTip(tooltip(tip))
    button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    return button


def menu_button(text: str, tip: str, menu: QMenu) -> QToolButton:
    button = small_button(f"{text}  ", tip)  # room for the arrow
    button.setAccessibleName(text)
    button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
    button.setMenu(menu)
    return button


def emphasise(button: QAbstractButton) -> None:
    """Mark the button that most people want next."""
    button.setStyleSheet(
        "QPushButton:enabled { background-color: #1A62A6; color: white; font-weight: bold }"
    )


def check_box(text: str, tip: str) -> QCheckBox:
    box = QCheckBox(text)
    box.setToolTip(tooltip(tip))
    return box


def row(*items: QWidget | None, margin: int = 0, spacing: int = -1) -> QWidget:
    """Widgets side by side. None is a stretchy gap. A `spacing` of -1 is the usual one."""
    return _filled(QHBoxLayout(), items, margin, spacing)


def column(*items: QWidget | None, spacing: int = 4) -> QWidget:
    return _filled(QVBoxLayout(), items, 0, spacing)


def _filled(
    layout: QBoxLayout, items: Iterable[QWidget | None], margin: int, spacing: int
) -> QWidget:
    widget = QWidget()
    widget.setLayout(layout)
    layout.setSpacing(spacing)
    layout.setContentsMargins(margin, 0, margin, 0)
    for item in items:
        if item is None:
            layout.addStretch()
        else:
            layout.addWidget(item)
    return widget


class Field(QWidget):
    """A named row of the panel. `edited` carries the new value."""

    edited = Signal(object)

    def __init__(self, name: str, tip: str, control: QWidget, *, aligned: bool = True) -> None:
        super().__init__()
        self.setToolTip(tooltip(tip))
        label = plain_label(name)
        label.setBuddy(control)
        if aligned:
            label.setMinimumWidth(self.fontMetrics().horizontalAdvance("Iteration cap "))
        control.setAccessibleName(name)
        control.setAccessibleDescription(tip)
        self.line = QHBoxLayout(self)
        self.line.setContentsMargins(0, 0, 0, 0)
        self.line.addWidget(label)
        self.line.addWidget(control, int(aligned))


class _ComboBox(QComboBox):
    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()  # scrolling the panel must not change a setting


class Choice(Field):
    """One of a few values, each with its text."""

    def __init__(
        self, name: str, tip: str, options: Mapping[Any, str], *, aligned: bool = True
    ) -> None:
        self.box = _ComboBox()
        super().__init__(name, tip, self.box, aligned=aligned)
        policy = QComboBox.SizeAdjustPolicy
        self.box.setSizeAdjustPolicy(
            policy.AdjustToMinimumContentsLengthWithIcon if aligned else policy.AdjustToContents
        )
        self.box.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.options: dict[object, str] = {}
        self.set_options(options)
        self.box.activated.connect(lambda _: self.edited.emit(self.value))

    @property
    def value(self) -> object:
        return list(self.options)[self.box.currentIndex()] if self.options else None

    def set_options(
        self, options: Mapping[Any, str], icons: Mapping[Any, QIcon] | None = None
    ) -> None:
        if list(options.items()) != list(self.options.items()):
            self.options = dict(options)
            self.box.clear()
            for value, text in options.items():
                self.box.addItem((icons or {}).get(value, QIcon()), text)

    def show_value(self, value: object) -> None:
        self.box.setCurrentIndex(list(self.options).index(value) if value in self.options else -1)
