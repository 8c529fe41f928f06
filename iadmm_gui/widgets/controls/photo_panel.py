"""Restore's controls."""

from PySide6.QtWidgets import QPushButton, QWidget

from iadmm_gui.files.picture import Picture
from iadmm_gui.study.photo_document import PhotoDocument
from iadmm_gui.widgets.basic import Choice, check_box, column, row
from iadmm_gui.widgets.controls.blur_section import KINDS, BlurSection
from iadmm_gui.widgets.controls.fold import Fold
from iadmm_gui.widgets.controls.look_section import LookSection
from iadmm_gui.widgets.controls.panel import MARGIN, Panel
from iadmm_gui.widgets.controls.photo_section import PhotoSection
from iadmm_gui.widgets.controls.selection_section import SelectionSection
from iadmm_gui.widgets.pages import PageSection

_SEARCHES: dict[object, str] = {
    None: "Any kind",
    "gaussian": "Gaussian",
    "disc": "Defocus",
    "motion": "Straight motion",
    "shake": "Camera shake",
    "roll": "Shake with roll",
    "uniform": "Any uniform blur",
}


class PhotoPanel(Panel):
    """`buttons` are by the name of their command. `view_bar` is placed above them."""

    title, tip = "Restore", "Remove the blur that a photograph already has."

    def __init__(self, view_bar: QWidget) -> None:
        super().__init__(BlurSection({type(None): "None", **KINDS}))
        body = self.body
        self.pages = body.add(PageSection())
        self.selection = body.add(SelectionSection())
        self.selection.column.setContentsMargins(0, 0, 0, 6)
        self.photo, self.look = body.add(PhotoSection()), body.add(LookSection())
        self.look.column.setContentsMargins(0, 8, 0, 0)
        body.add(self.photo.others).setContentsMargins(0, 6, 0, 0)
        self.blur.kernel.hide()  # the photo section shows it
        self.search = self.blur.add(
            Choice("Search for", "The kind of blur that Find may come up with.", _SEARCHES)
        )
        self.advanced.add_control(
            "shortcuts",
            check_box(
                "Take shortcuts on large pictures",
                "Work at a lower resolution where the blur has left no finer detail, and stop "
                "when nothing changes. It is several times faster, and looks the same.",
            ),
        )
        tip = "Choose its kind and size yourself, or open a kernel (PSF) file."
        self.folds["by-hand"] = body.add(Fold("Set the blur by hand", tip, self.blur))
        tip = "Show α, δ, ε, the runs and their live curves."
        solver = column(self.runs, self.folds["advanced"])
        self.folds["solver"] = body.add(Fold("Solver and curves", tip, solver))
        body.column.addStretch(1)

        texts = {"open": "Open…", "save": "Save…", "save-all": "Save All…"}
        self.buttons = {name: QPushButton(text) for name, text in texts.items()}
        # Down here, a note that comes or goes moves no control.
        footer = column(self.photo.advice, self.photo.notes, view_bar, row(*self.buttons.values()))
        self.add(footer).setContentsMargins(MARGIN, 2, MARGIN, 0)

    @property
    def kind_to_find(self) -> str | None:
        return kind if isinstance(kind := self.search.value, str) else None

    def show_photo(self, document: PhotoDocument, picture: Picture, notes: tuple[str, ...]) -> None:
        self.body.setEnabled(not document.is_empty)
        self.pages.setVisible(picture.page_count > 1 and document.original is not None)
        self.pages.show_choices(picture, document)
        self.photo.show_document(document, picture.notes + notes)
        self.look.show_study(document.study)
