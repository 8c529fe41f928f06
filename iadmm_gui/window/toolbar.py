"""The toolbar: the commonest commands, the pace and the views."""

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMainWindow, QToolBar

from iadmm_gui.widgets.basic import Choice, row
from iadmm_gui.widgets.pictures.comparison import VIEWS, Comparison
from iadmm_gui.widgets.pictures.view_bar import ViewBar
from iadmm_gui.widgets.theme import glyph
from iadmm_gui.window.preferences import Preferences
from iadmm_gui.window.session import Session

_COMMANDS = ("open", "save", None, "run", "pause", "step", "stop", None)
_PACES = {
    "2": "2 a second",
    "5": "5 a second",
    "10": "10 a second",
    "25": "25 a second",
    "": "Full speed",
}
_DEFAULT_PACE = "25"
_DIGITS = 150  # its width with text, in digits


class Toolbar(QToolBar):
    def __init__(
        self,
        window: QMainWindow,
        session: Session,
        preferences: Preferences,
        comparison: Comparison,
        actions: dict[str, QAction],
    ) -> None:
        super().__init__("Toolbar", window, movable=False, iconSize=QSize(16, 16))
        self._session, self._preferences, self._actions = session, preferences, actions
        window.addToolBar(self)
        self.toggleViewAction().setVisible(False)
        for name in _COMMANDS:
            if name is None:
                self.addSeparator()
                continue
            action = actions[name]
            keys = action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
            action.setToolTip(f"{action.text().replace('&', '').rstrip('…')} ({keys})")
            self.addAction(action)
        self.pace = Choice(
            "Pace",
            "Iterations a second, to let you watch. Reported times leave out the waiting.",
            _PACES,
            aligned=False,
        )
        self.pace.edited.connect(self._set_pace)
        self.addWidget(row(self.pace, margin=6))
        self.addSeparator()
        self.view_bar = ViewBar(comparison, tuple(VIEWS))
        self.addWidget(row(self.view_bar, margin=6))

    def apply_preferences(self) -> None:
        pace = self._preferences.get("pace", _DEFAULT_PACE)
        self._set_pace(pace if pace in _PACES else _DEFAULT_PACE)

    def restyle(self) -> None:
        for name in filter(None, _COMMANDS):
            self._actions[name].setIcon(glyph(name, self.window().palette()))

    def fit(self) -> None:
        styles, window = Qt.ToolButtonStyle, self.window()
        roomy = window.width() > _DIGITS * window.fontMetrics().horizontalAdvance("0")
        self.setToolButtonStyle(
            styles.ToolButtonTextBesideIcon if roomy else styles.ToolButtonIconOnly
        )

    def _set_pace(self, pace: str) -> None:
        self.pace.show_value(pace)
        self._preferences.set("pace", pace)
        self._session.set_pace(float(pace) if pace else None)
