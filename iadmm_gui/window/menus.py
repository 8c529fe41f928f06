"""The menus, the toolbar and their shortcuts."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction, QActionGroup, QGuiApplication, QKeySequence
from PySide6.QtWidgets import QMainWindow, QMenu

from iadmm_gui.files.resources import SAMPLES
from iadmm_gui.widgets.basic import Choice, row
from iadmm_gui.widgets.pictures.comparison import VIEWS
from iadmm_gui.widgets.pictures.view_bar import ViewBar
from iadmm_gui.widgets.plots.sweep_view import SWEEPS
from iadmm_gui.widgets.theme import THEMES, apply_theme, glyph
from iadmm_gui.window.commands import Commands
from iadmm_gui.window.context import Context
from iadmm_gui.window.help import show_about, show_help
from iadmm_gui.window.opening import Opener
from iadmm_gui.window.saving import Saver

Key = QKeySequence.StandardKey

_TOOLBAR = ("open", "save", None, "run", "pause", "step", "stop", None)
_PACES = {
    "2": "2 a second",
    "5": "5 a second",
    "10": "10 a second",
    "25": "25 a second",
    "": "Full speed",
}
_DEFAULT_PACE = "25"
_TOOLBAR_DIGITS = 150  # its width with text, in digits
_ALWAYS_AVAILABLE = ("open", "folder", "paste", "quit", "help", "about", *THEMES)


class Menus:
    """`actions` holds every command by name."""

    def __init__(self, window: QMainWindow, context: Context, commands: Commands) -> None:
        self._window, self._context, self._commands = window, context, commands
        self.actions: dict[str, QAction] = {}
        self._file_menu(commands.opener, commands.saver)
        self._edit_menu(commands.opener, commands.saver)
        self._view_menu()
        self._photo_menu()
        self._run_menu()
        menu = window.menuBar().addMenu("&Help")
        self._add(menu, "help", "&Symbols and Plots", partial(show_help, window), "F1")
        self._add(menu, "about", "&About", partial(show_about, window))
        self._toolbar()
        self._bind_buttons()
        self.apply_preferences()

    def apply_preferences(self) -> None:
        preferences = self._context.preferences
        theme, pace = preferences.get("theme", "system"), preferences.get("pace", _DEFAULT_PACE)
        self._set_theme(theme if theme in THEMES else "system")
        self._set_pace(pace if pace in _PACES else _DEFAULT_PACE)

    def restyle(self) -> None:
        for name in filter(None, _TOOLBAR):
            self.actions[name].setIcon(glyph(name, self._window.palette()))

    def refresh(self, *, choosing: bool) -> None:
        """Enable what makes sense now. While a new image is on offer, that is very little."""
        enabled, workspace = self._commands.enabled(), self._context.workspace
        self._view_bar.setEnabled(not choosing)
        self.toolbar.setVisible(workspace.shows_solver)
        self.actions["large"].setChecked(not workspace.shows_plots)
        self.fit_toolbar()
        for name, action in self.actions.items():
            action.setEnabled(
                name in _ALWAYS_AVAILABLE or (not choosing and enabled.get(name, True))
            )

    def fit_toolbar(self) -> None:
        styles = Qt.ToolButtonStyle
        roomy = (
            self._window.width()
            > _TOOLBAR_DIGITS * self._window.fontMetrics().horizontalAdvance("0")
        )
        self.toolbar.setToolButtonStyle(
            styles.ToolButtonTextBesideIcon if roomy else styles.ToolButtonIconOnly
        )

    def _file_menu(self, opener: Opener, saver: Saver) -> None:
        menu = self._window.menuBar().addMenu("&File")
        self._add(menu, "open", "&Open…", opener.browse, Key.Open)
        self._add(menu, "folder", "Open Fo&lder…", opener.browse_folder, "Ctrl+Shift+O")
        self._recent = menu.addMenu("Open &Recent")
        self._recent.aboutToShow.connect(self._list_recent)
        self._add(menu, "reference", "Open Sharp Re&ference…", opener.open_reference)
        self._add(
            menu,
            "forget-reference",
            "Forget Reference",
            partial(self._context.session.set_reference, None),
        )
        menu.addSeparator()
        self._add(menu, "save", "&Save Image…", saver.save_image, Key.Save).setIconText("Save")
        self._add(menu, "save-all", "Save &All…", saver.save_all, "Ctrl+Alt+S")
        self._add(menu, "study", "Save S&tudy…", saver.save_study, "Ctrl+Shift+S")
        self._add(menu, "kernel", "Save &Kernel…", saver.save_kernel)
        export, exporter = menu.addMenu("&Export"), self._commands.exporter
        self._add(
            export,
            "comparison",
            "&Comparison as PDF, SVG or PNG…",
            exporter.export_comparison,
            "Ctrl+E",
        )
        self._add(
            export,
            "plots",
            "&Plots or Map as PDF, SVG or PNG…",
            exporter.export_plots,
            "Ctrl+Shift+E",
        )
        self._add(export, "table", "&Table as CSV, Markdown or LaTeX…", exporter.export_table)
        self._add(export, "curves", "Cur&ves as CSV…", exporter.export_curves)
        menu.addSeparator()
        self._add(menu, "quit", "&Quit", self._window.close, "Ctrl+Q")
        samples = self._window.menuBar().addMenu("&Samples")
        for sample in SAMPLES:
            self._add(samples, sample.file, sample.title, partial(opener.open_sample, sample))

    def _edit_menu(self, opener: Opener, saver: Saver) -> None:
        session, menu = self._context.session, self._window.menuBar().addMenu("&Edit")
        self._add(menu, "undo", "&Undo", session.undo, Key.Undo)
        self._add(menu, "redo", "&Redo", session.redo, Key.Redo)
        menu.addSeparator()
        self._add(
            menu,
            "paste",
            "&Paste Image",
            lambda: opener.take(QGuiApplication.clipboard().mimeData()),
            Key.Paste,
        )
        self._add(menu, "command", "Copy as &Command", saver.copy_command, "Ctrl+Shift+C")
        menu.addSeparator()
        self._add(
            menu,
            "defaults",
            "Reset Settings to &Defaults",
            session.reset,
        )
        self._add(menu, "layout", "Reset &Window and Preferences", self._reset_window)

    def _view_menu(self) -> None:
        comparison, menu = (
            self._context.workspace.comparison,
            self._window.menuBar().addMenu("&View"),
        )
        for number, (view, text) in enumerate(VIEWS.items(), 1):
            self._add(menu, view, text, partial(comparison.set_view, view), f"Ctrl+{number}")
        menu.addSeparator()
        self._add(
            menu, "zoom-in", "Zoom &In", partial(comparison.magnify, 1.5), Key.ZoomIn, "Ctrl+="
        )
        self._add(menu, "zoom-out", "Zoom &Out", partial(comparison.magnify, 1 / 1.5), Key.ZoomOut)
        self._add(menu, "fit", "&Fit", comparison.fit, "Ctrl+0")
        self._add(menu, "actual", "&Actual Size", comparison.actual_size, "Ctrl+9")
        workspace = self._context.workspace
        large = self._add(
            menu,
            "large",
            "&Large Images, No Plots",
            lambda: workspace.show_plots(not workspace.shows_plots),
            "Ctrl+L",
        )
        large.setCheckable(True)
        menu.addSeparator()
        themes, group = menu.addMenu("&Theme"), QActionGroup(menu)
        for theme in THEMES:
            action = self._add(themes, theme, f"&{theme.title()}", partial(self._set_theme, theme))
            action.setCheckable(True)
            group.addAction(action)

    def _photo_menu(self) -> None:
        menu, commands = self._window.menuBar().addMenu("&Photo"), self._commands
        self._add(menu, "find", "&Find Blur", commands.finder.find, "Ctrl+F")
        self._add(menu, "refine", "&Refine Blur", commands.finder.refine, "Ctrl+Shift+F")
        self._add(menu, "trail", "Use a Light &Trail", commands.tools.toggle_trail, "Ctrl+T")
        self._add(
            menu, "region", "Set or Remove the Re&gion", commands.tools.toggle_region, "Ctrl+G"
        )
        menu.addSeparator()
        self._add(menu, "next", "&Next", partial(commands.album.step, 1), "Ctrl+PgDown")
        self._add(menu, "previous", "&Previous", partial(commands.album.step, -1), "Ctrl+PgUp")
        self._add(menu, "remove", "&Close This One", commands.album.remove, "Ctrl+W")

    def _run_menu(self) -> None:
        session, menu = self._context.session, self._window.menuBar().addMenu("&Run")
        self._add(menu, "run", "&Run", session.run, "F5", "Ctrl+R")
        self._add(menu, "pause", "&Pause", session.pause, "F6")
        self._add(menu, "step", "S&tep", session.step, "F7")
        self._add(menu, "stop", "&Stop", self._commands.stop, "Esc")
        menu.addSeparator()
        for kind, text in SWEEPS.items():
            self._add(menu, kind, text, partial(self._commands.sweeper.start, kind))

    def _toolbar(self) -> None:
        self.toolbar = bar = self._window.addToolBar("Toolbar")
        bar.setMovable(False)
        bar.toggleViewAction().setVisible(False)
        bar.setIconSize(QSize(16, 16))
        for name in _TOOLBAR:
            if name is None:
                bar.addSeparator()
                continue
            action = self.actions[name]
            keys = action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
            action.setToolTip(f"{action.text().replace('&', '').rstrip('…')} ({keys})")
            bar.addAction(action)
        self.actions["open"].setIconText("Open")
        self.pace = Choice(
            "Pace",
            "Iterations a second, to let you watch. Reported times leave out the waiting.",
            _PACES,
            aligned=False,
        )
        self.pace.edited.connect(self._set_pace)
        bar.addWidget(row(self.pace, margin=6))
        bar.addSeparator()
        self._view_bar = ViewBar(self._context.workspace.comparison, tuple(VIEWS))
        bar.addWidget(row(self._view_bar, margin=6))

    def _bind_buttons(self) -> None:
        workspace = self._context.workspace
        for owner in (workspace.panel, workspace.panel.photo, workspace.welcome):
            for name, button in owner.buttons.items():
                button.clicked.connect(self.actions[name].trigger)
                self.actions[name].enabledChanged.connect(button.setEnabled)

    def _add(
        self, menu: QMenu, name: str, text: str, command: Callable[[], object], *keys: Key | str
    ) -> QAction:
        action = self.actions[name] = menu.addAction(text)
        bindings = (
            QKeySequence.keyBindings(key) if isinstance(key, Key) else [QKeySequence(key)]
            for key in keys
        )
        action.setShortcuts(
            list({key.toString(): key for each in bindings for key in each}.values())
        )
        action.triggered.connect(lambda: command())
        return action

    def _list_recent(self) -> None:
        self._recent.clear()
        for path in self._context.preferences.recent():
            action = self._recent.addAction(" ".join(str(path).replace("&", "&&").split("\t")))
            action.triggered.connect(lambda _=False, path=path: self._commands.opener.open(path))
        if self._recent.isEmpty():
            self._recent.addAction("Nothing yet").setEnabled(False)

    def _set_theme(self, theme: str) -> None:
        self.actions[theme].setChecked(True)
        self._context.preferences.set("theme", theme)
        apply_theme(theme)
        self.restyle()

    def _set_pace(self, pace: str) -> None:
        self.pace.show_value(pace)
        self._context.preferences.set("pace", pace)
        self._context.session.set_pace(float(pace) if pace else None)

    def _reset_window(self) -> None:
        self._context.preferences.clear()
        self._context.workspace.reset_layout()
        self.apply_preferences()
