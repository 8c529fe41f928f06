"""The paper's tables and figures, and its theorem."""

from iadmm_gui.study.lab.paper import FIGURES, TABLES
from iadmm_gui.widgets.basic import Choice, row, small_button
from iadmm_gui.widgets.plots.sheet_view import Scaling, SheetView

PICTURES, THEOREM = "Figure 5", "Theorem"
_SUBJECTS = dict(
    zip(
        (*FIGURES, PICTURES, *TABLES, THEOREM),
        (
            *("ADMM against IADMM", "several α", "several δ", "the pictures at two ε"),
            *("a small δ", "a large δ", "several δ", "the descent inequality"),
        ),
        strict=True,
    )
)
_INVITATION = "Make one of the paper's figures or tables, with its settings, on your own picture."


class PaperView(SheetView):
    """`buttons` are by the name of their command."""

    def __init__(self, scaled: Scaling) -> None:
        super().__init__(scaled, _INVITATION)
        titles = {name: f"{name}: {subject}" for name, subject in _SUBJECTS.items()}
        self.item = Choice("", "What to make.", titles, aligned=False)
        self.item.box.setAccessibleName("Figure or table")
        self.buttons = {
            "paper": small_button("Make", "Make it from the picture that is open."),
            "paper-folder": small_button("From a folder…", "A table with every image in it."),
        }
        self.export = small_button("Export…", "Save what is shown here as a file.")
        self.column.insertWidget(0, row(self.item, *self.buttons.values(), None, self.export))
