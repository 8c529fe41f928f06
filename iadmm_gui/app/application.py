"""Starting Qt and running the window."""

import ctypes
import os
import signal
import sys
from pathlib import Path

import shiboken6
from PySide6.QtCore import QLibraryInfo, QMessageLogContext, QtMsgType, qInstallMessageHandler
from PySide6.QtWidgets import QApplication

from iadmm_gui.app.platform import (
    missing_library,
    report_failure,
    unreachable_display,
    uses_wayland,
)
from iadmm_gui.app.safety import CrashReporter, MainThreadCollector
from solver.basics import share_one_heap

# Python's default of 5 ms lets the solver and the painting each keep the other waiting too long.
_SWITCH_SECONDS = 0.0005
_EXIT_SECONDS = 0.5


def start_application(paths: list[Path], to_edit: Path | None) -> int:
    application = create_application()
    from solver.pipeline import head_start  # slow imports, so only once Qt is known to work

    head_start()
    from iadmm_gui.window.main_window import MainWindow

    window = MainWindow()
    CrashReporter(window, window.dialogs.tell)
    MainThreadCollector(application)
    window.show()
    if to_edit:
        window.commands.edit_in_place(to_edit)
    elif paths:
        window.commands.opener.open(*paths)
    else:
        window.commands.opener.reopen_last()
    status = application.exec()
    if not window.wait_for_threads(_EXIT_SECONDS):
        # A compiler or a decoder cannot be interrupted, and destroying its QThread would crash.
        os._exit(status)
    # Left to the interpreter's exit, the plots would call into Python that has been torn down.
    shiboken6.delete(window)
    return status


def create_application() -> QApplication:
    share_one_heap()
    sys.setswitchinterval(_SWITCH_SECONDS)
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    qInstallMessageHandler(_explain_failure)
    application = QApplication(sys.argv[:1])
    qInstallMessageHandler(None)
    application.setApplicationName("IADMM Deblur")
    application.setStyle("Fusion")
    return application


def _explain_failure(kind: QtMsgType, context: QMessageLogContext, message: str) -> None:
    """Qt aborts when it has no platform to run on. Say why, and leave quietly."""
    if kind != QtMsgType.QtFatalMsg:
        return
    problem = missing_library(message.splitlines()[0])
    name = "wayland" if uses_wayland() else os.environ.get("QT_QPA_PLATFORM", "xcb")
    folder = Path(QLibraryInfo.path(QLibraryInfo.LibraryPath.PluginsPath), "platforms")
    for plugin in sorted(folder.glob(f"libq{name}*.so"))[-1:]:
        try:
            ctypes.CDLL(str(plugin))
            problem = unreachable_display()
        except OSError as error:
            problem = missing_library(str(error))
    report_failure(problem)
    os._exit(1)
