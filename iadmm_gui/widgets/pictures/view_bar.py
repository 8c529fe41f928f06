"""The buttons that choose how the images are compared, and how closely."""

from collections.abc import Sequence

from PySide6.QtWidgets import QHBoxLayout, QWidget

from iadmm_gui.widgets.basic import quiet_label, small_button
from iadmm_gui.widgets.pictures.comparison import VIEWS, Comparison


class ViewBar(QWidget):
    def __init__(self, comparison: Comparison, views: Sequence[str]) -> None:
        super().__init__()
        self._comparison, self._zoom = comparison, quiet_label()
        self.line = line = QHBoxLayout(self)
        line.setContentsMargins(0, 0, 0, 0)
        line.setSpacing(4)
        self.buttons = {
            view: small_button(
                VIEWS[view], f"{VIEWS[view]} (Ctrl+{list(VIEWS).index(view) + 1})", checkable=True
            )
            for view in views
        }
        for view, button in self.buttons.items():
            button.clicked.connect(lambda _=False, view=view: comparison.set_view(view))
            line.addWidget(button)
        fit = small_button("Fit", "Show the whole image (Ctrl+0).")
        actual = small_button("1:1", "One image pixel to one screen pixel (Ctrl+9).")
        fit.clicked.connect(comparison.fit)
        actual.clicked.connect(comparison.actual_size)
        self.inset = small_button(
            "Inset", "Magnify a box in every pane (Ctrl+I). Drag it, or its corner.", checkable=True
        )
        self.inset.clicked.connect(comparison.show_inset)
        line.addWidget(self.inset)
        self.inset.setVisible(len(views) == len(VIEWS))
        line.addStretch()
        for widget in (self._zoom, fit, actual):
            line.addWidget(widget)
        comparison.view_changed.connect(self._refresh)
        comparison.gallery.moved.connect(self._refresh)
        comparison.gallery.viewport.marked.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        for view, button in self.buttons.items():
            button.setChecked(view == self._comparison.view)
            button.setEnabled(view != "inside" or not self._comparison.presentation.is_volume)
        self.inset.setChecked(self._comparison.gallery.viewport.inset is not None)
        self._zoom.setText(f"{self._comparison.current_view().scale:.0%}")
