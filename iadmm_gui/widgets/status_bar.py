"""The status bar: the state of the runs or their verdict, and the progress of long work."""

import time

from PySide6.QtCore import QPoint, Qt, Signal
from PySide6.QtWidgets import QFrame, QProgressBar, QStatusBar, QVBoxLayout

from iadmm_gui.widgets.basic import plain_label, quiet_label, row, small_button, tooltip


class StatusBar(QStatusBar):
    cancelled = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.label, self.title, self._bar = plain_label(), plain_label(), QProgressBar()
        self.label.setMinimumWidth(1)
        self.more, self.details = (
            small_button("Details", "The whole verdict."),
            plain_label(wrap=True),
        )
        self.more.clicked.connect(self._show_details)
        self.details.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._popup = QFrame(self, Qt.WindowType.Popup, frameShape=QFrame.Shape.StyledPanel)
        QVBoxLayout(self._popup).addWidget(self.details)
        self.label.setIndent(6)
        self._bar.setFixedSize(140, self.fontMetrics().height())
        self._bar.setAccessibleName("Progress")
        self.time_left = quiet_label()
        self.time_left.setMinimumWidth(self.fontMetrics().horizontalAdvance("about 88 min left"))
        self.cancel = small_button("Cancel", "Stop this (Esc).")
        self.cancel.clicked.connect(self.cancelled)
        self._task = row(self.title, self._bar, self.time_left, self.cancel)
        self.addWidget(row(self.label, self.more, None), 1)
        self.addPermanentWidget(self._task)
        self.setSizeGripEnabled(False)
        self._task.hide()
        self._clock: _Clock | None = None
        self.setFixedHeight(self.cancel.sizeHint().height() + 4)

    def say(self, text: str, details: str = "") -> None:
        self.label.setText(text)
        self.label.setToolTip(tooltip(text) if text else "")
        self.details.setText(details)
        self.more.setVisible(bool(details))

    def show_task(self, status: tuple[str, float | None, bool] | None) -> None:
        self._task.setVisible(status is not None)
        if status is None:
            self._clock = None
            return
        title, fraction, is_steady = status
        self.title.setText(title if len(title) < 50 else f"{title[:48]}…")
        self._bar.setRange(0, 0 if fraction is None else 100)
        self._bar.setValue(round(100 * (fraction or 0)))
        if self._clock is None or not self._clock.follows(title, fraction or 0):
            self._clock = _Clock(title, fraction or 0)
        left = self._clock.time_left(fraction or 0)
        self.time_left.setText(left if is_steady else "")

    def _show_details(self) -> None:
        self._popup.setFixedWidth(min(self.width(), 90 * self.fontMetrics().horizontalAdvance("0")))
        self._popup.setFixedHeight(self._popup.heightForWidth(self._popup.width()))
        self._popup.move(self.mapToGlobal(QPoint(0, -self._popup.height())))
        self._popup.show()


class _Clock:
    """Predicts the time left from the mean speed so far."""

    def __init__(self, title: str, fraction: float) -> None:
        self._title, self._first, self._latest = title, fraction, fraction
        self._began = time.monotonic()

    def follows(self, title: str, fraction: float) -> bool:
        """Whether this is still the same work. Timing starts only once progress has begun."""
        return title == self._title and fraction >= self._latest and self._first > 0

    def time_left(self, fraction: float) -> str:
        self._latest, spent = fraction, time.monotonic() - self._began
        if spent < 1 or fraction < self._first + 0.02:
            return ""
        left = spent * (1 - fraction) / (fraction - self._first)
        if left > 90:
            return f"about {left / 60:.0f} min left"
        return f"about {max(1, round(left)) if left < 15 else 5 * round(left / 5)} s left"
