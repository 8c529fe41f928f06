"""What the window's commands work with."""

from dataclasses import dataclass

from iadmm_gui.window.dialogs import Dialogs
from iadmm_gui.window.preferences import Preferences
from iadmm_gui.window.session import Session
from iadmm_gui.window.workspace import Workspace
from iadmm_gui.worker.tasks import Tasks


@dataclass(frozen=True)
class Context:
    session: Session
    tasks: Tasks
    workspace: Workspace
    dialogs: Dialogs
    preferences: Preferences
