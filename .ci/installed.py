"""Check that an installed copy has its resources and weights, and that its window runs."""

import sys
from pathlib import Path

from PySide6.QtCore import QSettings

import solver
from iadmm_gui.app.application import create_application
from iadmm_gui.files.resources import resource
from iadmm_gui.window.main_window import MainWindow
from solver import Settings, deblur

shipped = Path(__file__).parents[1] / "resources"
for path in shipped.rglob("*.*"):
    installed = resource(str(path.relative_to(shipped)))
    assert installed.is_relative_to(sys.prefix), installed
    assert installed.read_bytes() == path.read_bytes(), installed

for path in (shipped.parent / "solver").rglob("*.onnx"):
    assert Path(solver.__file__).parent.joinpath("learned", path.name).is_file(), path

best = deblur([[0.5] * 9] * 9, [[1]], Settings(penalty="learned"))
assert best.stop_reason == "passes_done"

QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, str(Path.cwd()))
application = create_application()
window = MainWindow()
window.session.advanced.connect(lambda: window.session.at_rest and window.close())
window.show()
application.exec()
assert window.wait_for_threads(10)
print(ascii(verdict := window.status.label.text()))  # a pipe on Windows takes no Greek
assert "IADMM TV-iso α=0.5 reached" in verdict
