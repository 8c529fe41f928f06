"""Restore's controls."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QPushButton, QWidget

from iadmm_gui.files.picture import Picture
from iadmm_gui.study.photo_document import PhotoDocument
from iadmm_gui.widgets.basic import Choice, check_box, column, emphasise, row, tooltip
from iadmm_gui.widgets.controls.blur_section import KINDS, BlurSection
from iadmm_gui.widgets.controls.fold import Fold
from iadmm_gui.widgets.controls.look_section import LookSection
from iadmm_gui.widgets.controls.panel import MARGIN, PicturePanel
from iadmm_gui.widgets.controls.photo_section import PhotoSection
from iadmm_gui.widgets.controls.selection_section import SelectionSection
from iadmm_gui.widgets.controls.touch_up_section import TouchUpSection
from iadmm_gui.widgets.pages import PageSection

_SEARCHES: dict[object, str] = {
    None: "Any kind",
    "gaussian": "Gaussian",
    "disc": "Defocus",
    "motion": "Straight motion",
    "shake": "Camera shake",
    "roll": "Shake with roll",
    "stars": "From stars or beads",
    "uniform": "Any uniform blur",
}
_FOLDS = {
    "selection": ("Selection options", "Its strength, and what becomes of the rest of the photo."),
    "fine-tune": ("Fine-tune", "Quality, smoothing, halos and grain."),
    "others": ("Try another blur", "Search again, use a light trail, or choose a runner-up."),
    "touch-up": ("Touch up the blur", "Correct its shape with a brush, or draw one."),
    "by-hand": ("Set the blur by hand", "Choose its kind and size, or open a kernel (PSF) file."),
    "solver": ("Solver and curves", "Show α, δ, ε, the runs and their live curves."),
}


class PhotoPanel(PicturePanel):
    """`buttons` are by the name of their command. `handle` is what the result is dragged out by.

    What most people need is always shown: the blur that was found, Amount, and Save.
    """

    title, tip = "Restore", "Remove the blur that a photograph already has."

    def __init__(self, navigator: QWidget, view_bar: QWidget) -> None:
        super().__init__(BlurSection({type(None): "None", **KINDS}))
        body = self.body
        self.pages = body.add(PageSection())
        self.selection = body.add(SelectionSection())
        self.selection.column.setContentsMargins(0, 0, 0, 6)
        self.photo, self.look, self.touch_up = (
            body.add(PhotoSection()),
            LookSection(),
            TouchUpSection(),
        )
        self.forward(self.look, self.touch_up)
        body.add(self.look.amount).setContentsMargins(0, 8, 0, 6)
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
        solver = column(self.runs, self.folds["advanced"])
        contents = (
            self.selection.options,
            self.look,
            self.photo.others,
            self.touch_up,
            self.blur,
            solver,
        )
        for (name, words), content in zip(_FOLDS.items(), contents, strict=True):
            self.folds[name] = body.add(Fold(*words, content))
            self.folds[name].toggled.connect(partial(self._close_other_folds, name))
        body.column.addStretch(1)

        texts = {"open": "Open…", "export": "Export…", "save-all": "Save All…", "save": "Save…"}
        self.buttons = {name: QPushButton(text) for name, text in texts.items()}
        self.handle, self.navigator = QPushButton("Drag out"), navigator
        self.handle.setCursor(Qt.CursorShape.OpenHandCursor)
        self.handle.setToolTip(
            tooltip("Drag this into another program or a folder, to put the result there.")
        )
        emphasise(self.buttons["save"])
        first, *saving = self.buttons.values()
        for button in (self.handle, *self.buttons.values(), *self.photo.remedies.values()):
            button.setMinimumWidth(1)
            button.setFocusPolicy(Qt.FocusPolicy.TabFocus)  # so that Space still shows the original
        # Down here, a note that comes or goes moves no control.
        footer = column(
            self.photo.remarks,
            row(None, navigator, None),
            view_bar,
            row(first, self.handle, *saving, spacing=4),
        )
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
        self.touch_up.show_blur(document.study.edited_blur)
        self.folds["selection"].setVisible(document.study.region is not None)

    def show_saving(self, *, has_several: bool, saves_back: bool) -> None:
        self.buttons["save-all"].setVisible(has_several)
        self.buttons["export"].setVisible(not has_several)
        self.buttons["open"].setVisible(not saves_back)
        self.buttons["save"].setText("Save and Close" if saves_back else "Save…")

    def _close_other_folds(self, name: str, is_open: bool) -> None:
        """One at a time fits a small screen. The solver's stays, since it shows the curves too."""
        for other in _FOLDS.keys() - {name, "solver"} if is_open else ():
            self.folds[other].button.setChecked(False)
