"""A photograph's blur in plain words, and the ways to find a better one."""

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtGui import QIcon, QPalette
from PySide6.QtWidgets import QLabel, QPushButton, QSizePolicy, QToolButton

from iadmm_gui.study.photo import blur_name, psf_image, tile_names
from iadmm_gui.study.photo_document import MOST_CANDIDATES, PhotoDocument
from iadmm_gui.widgets.basic import (
    column,
    plain_label,
    quiet_label,
    row,
    small_button,
    tooltip,
)
from iadmm_gui.widgets.controls.section import Section
from iadmm_gui.widgets.pictures.pixels import kernel_picture
from iadmm_gui.widgets.theme import warning_colour
from solver import Blur, MappedBlur
from solver.basics import Array

_KERNEL_SIDE, _TILE_SIDE = 64, 40
_LEFT_ALONE = {
    "sharp": "Looks sharp already",
    "unsure": "No clear blur found",
    "uneven": "Only partly blurred",
    "unreadable": "Too little detail to estimate a blur",
}
_REMEDIES = {
    "everything": "Sharpen everything",
    "select": "Select a part",
    "trail": "Click light trails",
    "by-hand": "Set it by hand",
    "any-kind": "Try any kind",
}


class PhotoSection(Section):
    """`buttons` are by the name of their command. `advised` carries the advice that was taken.

    The owner places `others`, which has the ways to another blur, and `remarks`.
    """

    advised = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.column.setSpacing(6)
        self._document = PhotoDocument.empty()
        self._activity = ""
        self._local: tuple[Array, str] | None = None
        self._pictured: Blur | None = None
        self._offered: list[Blur] = []
        self._kernel = QLabel()
        self._kernel.setFixedSize(_KERNEL_SIDE, _KERNEL_SIDE)
        self._kernel.setAutoFillBackground(True)
        self._kernel.setPalette(QPalette(Qt.GlobalColor.black))
        self._kernel.setAccessibleName("Picture of the blur")
        self._kernel.setToolTip(
            tooltip("The point spread function (PSF): one point of light, blurred.")
        )
        self.title, self.origin = plain_label(bold=True, wrap=True), quiet_label()
        self.add(row(self._kernel, column(None, self.title, self.origin, None))).setMinimumHeight(
            _KERNEL_SIDE
        )
        self.advice, self.notes = plain_label(wrap=True), quiet_label()
        self.notes.setWordWrap(True)
        self.buttons = {
            "find": small_button("Find again", "Work out the blur from the picture (Ctrl+F)."),
            "refine": small_button("Refine", "Improve this blur, starting from where it is."),
            "trail": small_button(
                "Light trail",
                "Click the streak that a small light drew, or several if the camera rolled.",
                checkable=True,
            ),
            "blur-map": small_button(
                "Blur map", "Show how blurred each place is (Ctrl+M).", checkable=True
            ),
        }
        for button in self.buttons.values():
            button.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.remedies = {name: QPushButton(text) for name, text in _REMEDIES.items()}
        for name, remedy in self.remedies.items():
            remedy.clicked.connect(lambda _=False, name=name: self.advised.emit(name))
        self.remarks = column(self.advice, row(*self.remedies.values(), spacing=4), self.notes)
        self.tiles = [self._tile(index) for index in range(MOST_CANDIDATES)]
        self._choices = row(*self.tiles, None, spacing=0)
        self.others = column(row(*self.buttons.values(), spacing=4), self._choices)

    def show_document(self, document: PhotoDocument, notes: tuple[str, ...]) -> None:
        self._document = document
        self.notes.setText(" ".join(notes))
        self.notes.setVisible(bool(notes))
        self._refresh()

    def show_activity(self, activity: str) -> None:
        """Name the search that is under way, in place of the blur. "" shows the blur again."""
        if activity != self._activity:
            self._activity = activity
            self._refresh()

    def show_local(self, local: tuple[Array, str] | None) -> None:
        """Show the kernel under the pointer, with its caption, where the blur varies."""
        if local or self._local:
            self._local = local
            self._refresh()

    def _refresh(self) -> None:
        document = self._document
        study, finding = document.study, document.finding
        blur, title, origin, advice = study.edited_blur, "No blur chosen", "", ""
        if blur is not None:
            title, origin = blur_name(blur), document.searched.candidates.get(blur, "Set by you")
        origin = "Read from the blur map" if isinstance(blur, MappedBlur) else origin
        if finding is not None and finding.blur == blur:
            title = title if blur else _LEFT_ALONE[finding.verdict]
            if blur:
                origin = f"Confidence {finding.confidence:.0%}"
            is_offered = blur is None and MappedBlur() in finding.runners_up
            advice = finding.message if document.is_uncertain or finding.advice else ""
            title = "The subject is sharp" if is_offered and finding.verdict == "sharp" else title
        if study.region:
            origin = f"{origin}, for this selection" if origin else "In this selection"
        origin = self._local[1] if self._local else origin
        if self._activity:
            title, origin, advice = f"{self._activity}…", "", ""
        elif self._local:
            self.show_kernel(self._local[0])
        elif blur is None:
            self._pictured = None
            self._kernel.clear()
        elif blur != self._pictured:
            self.show_kernel(psf_image(blur))
            self._pictured = blur
        self._kernel.setVisible(bool(blur or self._activity or self._local))
        self.title.setText(title)
        for label, text in ((self.origin, origin), (self.advice, advice)):
            label.setText(text)
            label.setVisible(bool(text))
        for name, remedy in self.remedies.items():
            remedy.setVisible(bool(advice and finding and name in finding.advice))
        palette = self.palette()
        palette.setColor(QPalette.ColorRole.WindowText, warning_colour(palette))
        self.advice.setPalette(palette)
        self.buttons["find"].setText("Find again" if finding else "Find blur")
        self._show_candidates(list(document.searched.candidates), blur)

    def show_kernel(self, kernel: Array) -> None:
        self._pictured = None
        self._kernel.setPixmap(kernel_picture(kernel, _KERNEL_SIDE, self.devicePixelRatioF()))

    def _tile(self, index: int) -> QToolButton:
        tile = QToolButton(autoRaise=True)
        tile.setCheckable(True)
        tile.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextUnderIcon)
        tile.setIconSize(QSize(_TILE_SIDE, _TILE_SIDE))
        tile.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        tile.clicked.connect(
            lambda: self.edited.emit(lambda study: study.with_found_blur(self._offered[index]))
        )
        return tile

    def _show_candidates(self, blurs: list[Blur], current: Blur | None) -> None:
        self._choices.setVisible(any(blur != current for blur in blurs))
        if blurs != self._offered:
            self._offered = blurs
            for tile, blur, name in zip(self.tiles, blurs, tile_names(blurs), strict=False):
                tile.setText(name)
                tile.setToolTip(tooltip(blur_name(blur)))
                tile.setIcon(
                    QIcon(kernel_picture(psf_image(blur), _TILE_SIDE, self.devicePixelRatioF()))
                )
        for index, tile in enumerate(self.tiles):
            tile.setVisible(index < len(blurs))
            tile.setChecked(blurs[index : index + 1] == [current])
