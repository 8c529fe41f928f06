"""The Help menu's windows."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QMessageBox,
    QTextBrowser,
    QVBoxLayout,
    QWidget,
)

from iadmm_gui import __version__
from iadmm_gui.files.resources import resource


def show_help(parent: QWidget, page: str) -> None:
    dialog = QDialog(parent)
    dialog.setWindowTitle("Help")
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    text = QTextBrowser()
    text.document().setDocumentMargin(14)
    text.setMarkdown(resource(page).read_text("utf-8"))
    buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
    buttons.rejected.connect(dialog.close)
    layout = QVBoxLayout(dialog)
    layout.addWidget(text)
    layout.addWidget(buttons)
    dialog.resize(720, 620)
    dialog.show()


def show_about(parent: QWidget) -> None:
    QMessageBox.about(
        parent,
        "About IADMM Deblur",
        f"<h3>IADMM Deblur {__version__}</h3>"
        "<p>The method is from <i>Inertial nonconvex alternating minimizations for the image "
        "deblurring</i>, by Sun, Barrio, Rodríguez and Jiang.</p>"
        "<p>Free software under the GNU GPL, version 3 or later, with no warranty.</p>",
    )
