"""The status bar: the state of the runs or their verdict, and the progress of long tasks."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QProgressBar, QSizePolicy, QStatusBar

from iadmm_gui.widgets.basic import plain_label, row, small_button


class StatusBar(QStatusBar):
    cancelled = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.label, self._title, self._bar = plain_label(wrap=True), plain_label(), QProgressBar()
        self.label.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.label.setIndent(6)
        self._bar.setFixedSize(160, self.fontMetrics().height())
        self._bar.setAccessibleName("Progress")
        self.cancel = small_button("Cancel", "Stop this task (Esc).")
        self.cancel.clicked.connect(self.cancelled)
        self._task = row(self._title, self._bar, self.cancel)
        self.addWidget(self.label, 1)
        self.addPermanentWidget(self._task)
        self.setSizeGripEnabled(False)
        # Room for a verdict of two lines, so that the images do not jump when it comes.
        self.setFixedHeight(2 * self.fontMetrics().height() + 6)
        self._task.hide()

    def show_task(self, status: tuple[str, float | None] | None) -> None:
        self._task.setVisible(status is not None)
        if status is not None:
            title, fraction = status
            self._title.setText(title if len(title) < 60 else f"{title[:58]}…")
            self._bar.setRange(0, 0 if fraction is None else 100)
            self._bar.setValue(round(100 * (fraction or 0)))
