"""Undo and redo, over whole studies."""

from collections import deque

from iadmm_gui.study.state import Study

_DEPTH = 200


class History:
    def __init__(self) -> None:
        self.past: deque[Study] = deque(maxlen=_DEPTH)
        self.future: list[Study] = []

    def record(self, before: Study) -> None:
        self.past.append(before)
        self.future.clear()

    def undo(self, current: Study) -> Study:
        if not self.past:
            return current
        self.future.append(current)
        return self.past.pop()

    def redo(self, current: Study) -> Study:
        if not self.future:
            return current
        self.past.append(current)
        return self.future.pop()
