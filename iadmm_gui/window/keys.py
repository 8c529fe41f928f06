"""Keys that must reach the window, whichever control has the focus."""

from collections.abc import Collection

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QAction, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QAbstractSpinBox, QApplication, QLineEdit, QWidget

_Key = QKeySequence.StandardKey


class ShortcutGuard(QObject):
    """Stops text boxes from taking the window's shortcuts, such as Ctrl+E and Ctrl+U on X11."""

    def __init__(self, window: QWidget, actions: Collection[QAction]) -> None:
        super().__init__(window)
        self._actions = actions
        application = QApplication.instance()
        assert isinstance(application, QApplication)
        application.focusChanged.connect(self._follow_focus)

    def _follow_focus(self, _: QWidget | None, now: QWidget | None) -> None:
        if isinstance(now, QLineEdit | QAbstractSpinBox) and now.window() is self.parent():
            now.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() != QEvent.Type.ShortcutOverride or not isinstance(event, QKeyEvent):
            return False
        is_typing = isinstance(watched, QLineEdit) and watched.isModified()
        if event.matches(_Key.Paste) or not event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            return False
        text = watched if isinstance(watched, QLineEdit) else watched.findChild(QLineEdit)
        if event.matches(_Key.Copy) and text and text.hasSelectedText():
            return False
        if is_typing and (event.matches(_Key.Undo) or event.matches(_Key.Redo)):
            return False
        pressed = QKeySequence(event.keyCombination())
        return any(pressed in action.shortcuts() for action in self._actions)


def shows_original(event: QKeyEvent) -> bool:
    """Space is a button's own key, so there is a second that works on those too."""
    return event.key() in (Qt.Key.Key_Space, Qt.Key.Key_Backslash) and not event.isAutoRepeat()
