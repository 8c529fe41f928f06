"""The menus and their shortcuts."""

from collections.abc import Callable
from functools import partial
from typing import Any

from PySide6.QtGui import QAction, QActionGroup, QGuiApplication, QKeySequence
from PySide6.QtWidgets import QMainWindow, QMenu

from iadmm_gui.files.resources import SAMPLES
from iadmm_gui.widgets.pictures.comparison import VIEWS
from iadmm_gui.widgets.plots.paper_view import THEOREM
from iadmm_gui.widgets.plots.sweep_view import SWEEPS
from iadmm_gui.widgets.theme import THEMES, apply_theme
from iadmm_gui.window.commands import Commands
from iadmm_gui.window.help import show_about, show_help
from iadmm_gui.window.launcher import desktop_launcher
from iadmm_gui.window.opening import Opener
from iadmm_gui.window.preferences import Preferences
from iadmm_gui.window.saving import Saver
from iadmm_gui.window.session import Session
from iadmm_gui.window.toolbar import Toolbar
from iadmm_gui.window.viewer import Viewer

Key = QKeySequence.StandardKey

_ALWAYS_AVAILABLE = ("open", "folder", "paste", "quit", "help", "about", "register", *THEMES)


class Menus:
    """`actions` holds every command by name."""

    def __init__(
        self,
        window: QMainWindow,
        commands: Commands,
        session: Session,
        viewer: Viewer,
        preferences: Preferences,
    ) -> None:
        self._window, self._commands, self._session = window, commands, session
        self._viewer, self._preferences = viewer, preferences
        self.actions: dict[str, QAction] = {}
        self._launcher = desktop_launcher()
        self._file_menu(commands.opener, commands.saver)
        self._edit_menu(commands.opener, commands.saver)
        self._view_menu()
        self._photo_menu()
        self._run_menu()
        menu = window.menuBar().addMenu("&Help")
        self._add(
            menu,
            "help",
            "&Help on This Workspace",
            lambda: show_help(window, commands.workspace.help_page),
            "F1",
        )
        self._add(menu, "about", "&About", partial(show_about, window))
        self.toolbar = Toolbar(window, session, preferences, viewer.comparison, self.actions)
        self._bind_buttons()
        self.apply_preferences()

    def apply_preferences(self) -> None:
        theme = self._preferences.get("theme", "system")
        self._set_theme(theme if theme in THEMES else "system")
        self.toolbar.apply_preferences()

    def refresh(self, *, choosing: bool) -> None:
        """Enable what makes sense now. While a new image is on offer, that is very little."""
        enabled = self._commands.enabled()
        self.toolbar.view_bar.setEnabled(not choosing)
        self.toolbar.setVisible(self._session.is_watched)
        self.actions["large"].setChecked(not self._viewer.plots.is_open)
        self.actions["remember"].setChecked(self._commands.restore.memory.is_on)
        self.actions["mask"].setChecked(
            self._commands.restore.panel.selection.shows_mask.isChecked()
        )
        saves_back = self._commands.saver.saves_back
        self.actions["save"].setText("&Save and Close" if saves_back else "&Save Image…")
        self.toolbar.fit()
        for name, action in self.actions.items():
            action.setEnabled(
                name in _ALWAYS_AVAILABLE or (not choosing and enabled.get(name, True))
            )

    def _file_menu(self, opener: Opener, saver: Saver) -> None:
        menu = self._window.menuBar().addMenu("&File")
        self._add(menu, "open", "&Open…", opener.browse, Key.Open).setIconText("Open")
        self._add(menu, "folder", "Open Fo&lder…", opener.browse_folder, "Ctrl+Shift+O")
        self._recent = menu.addMenu("Open &Recent")
        self._recent.aboutToShow.connect(self._list_recent)
        self._add(menu, "reference", "Open Sharp Re&ference…", opener.open_reference)
        self._add(
            menu,
            "forget-reference",
            "Forget Reference",
            partial(self._commands.restore.set_reference, None),
        )
        menu.addSeparator()
        self._add(menu, "save", "&Save Image…", self._commands.save, Key.Save).setIconText("Save")
        self._add(menu, "export", "E&xport…", self._commands.restore.batch.export, "Ctrl+Shift+X")
        self._add(
            menu, "save-all", "Save &All…", self._commands.restore.batch.save_all, "Ctrl+Alt+S"
        )
        self._add(menu, "study", "Save S&tudy…", saver.save_study, "Ctrl+Shift+S")
        self._add(menu, "kernel", "Save &Kernel…", saver.save_kernel)
        export, exporter = menu.addMenu("&Export Figures and Tables"), self._commands.exporter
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
        self._add(export, "curves", "Cur&ves, or Every Trial, as CSV…", exporter.export_curves)
        self._add(export, "animation", "&Animation as GIF or WebP…", exporter.export_animation)
        menu.addSeparator()
        register = self._add(
            menu, "register", "Show in the Launcher and “Open &With”", self._register
        )
        register.setCheckable(True)
        register.setVisible(self._launcher is not None)
        menu.aboutToShow.connect(
            lambda: register.setChecked(bool(self._launcher and self._launcher.is_registered))
        )
        menu.addSeparator()
        self._add(menu, "quit", "&Quit", self._window.close, "Ctrl+Q")
        samples = self._window.menuBar().addMenu("&Samples")
        for sample in SAMPLES:
            self._add(samples, sample.file, sample.title, partial(opener.open_sample, sample))

    def _edit_menu(self, opener: Opener, saver: Saver) -> None:
        session, menu = self._session, self._window.menuBar().addMenu("&Edit")
        self._add(menu, "undo", "&Undo", session.undo, Key.Undo)
        self._add(menu, "redo", "&Redo", session.redo, Key.Redo)
        menu.addSeparator()
        self._add(menu, "copy", "Copy &Image", self._commands.sharer.copy_image, Key.Copy)
        self._add(
            menu,
            "paste",
            "&Paste Image",
            lambda: opener.take(QGuiApplication.clipboard().mimeData()),
            Key.Paste,
        )
        self._add(menu, "command", "Copy as &Command", saver.copy_command, "Ctrl+Shift+C")
        menu.addSeparator()
        self._add(menu, "defaults", "Reset Settings to &Defaults", session.reset)
        self._add(menu, "reset", "Reset This P&hoto", self._commands.restore.reset)
        self._add(menu, "layout", "Reset &Window and Preferences", self._reset_window)
        menu.addSeparator()
        memory = self._commands.restore.memory
        self._add(menu, "remember", "Re&member Edits", memory.toggle).setCheckable(True)
        self._add(menu, "forget-edits", "&Forget Remembered Edits…", memory.forget_all)

    def _view_menu(self) -> None:
        comparison, menu = (
            self._viewer.comparison,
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
        self._add(
            menu,
            "inset",
            "Show or Hide the I&nset",
            lambda: comparison.show_inset(comparison.gallery.viewport.inset is None),
            "Ctrl+I",
        )
        plots = self._viewer.plots
        large = self._add(
            menu,
            "large",
            "&Large Images, No Plots",
            lambda: plots.set_open(not plots.is_open),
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
        menu, restore = self._window.menuBar().addMenu("&Photo"), self._commands.restore
        self._add(menu, "find", "&Find Blur", restore.finder.find, "Ctrl+F")
        self._add(menu, "refine", "&Refine Blur", restore.finder.refine, "Ctrl+Shift+F")
        tools = restore.tools
        self._add(menu, "trail", "Use Light &Trails", partial(tools.toggle, "trail"), "Ctrl+T")
        self._add(menu, "blur-map", "Show or Hide the Blur &Map", restore.mapper.toggle, "Ctrl+M")
        menu.addSeparator()
        self._add(menu, "automatic", "Sharpen &Automatically", tools.sharpen_automatically)
        self._add(menu, "everything", "Sharpen &Everything", tools.sharpen_everything)
        self._add(menu, "selection", "Sharpen a Se&lection", tools.sharpen_selection)
        select = menu.addMenu("&Select")
        self._add(select, "region", "A B&ox", partial(tools.toggle, "region"), "Ctrl+G")
        self._add(select, "brush", "With the &Brush", partial(tools.toggle, "brush"), "Ctrl+B")
        self._add(select, "eraser", "&Erase", partial(tools.toggle, "eraser"), "Ctrl+Shift+B")
        self._add(select, "alike", "An Area of &Similar Blur", partial(tools.toggle, "alike"))
        select.addSeparator()
        self._add(select, "new-selection", "&New Selection", tools.begin_selection)
        self._add(select, "next-selection", "Ne&xt Selection", tools.edit_selection)
        self._add(select, "remove-selection", "&Remove Selection", tools.remove_selection)
        self._add(select, "mask", "Show the &Mask", tools.toggle_mask, "Ctrl+H").setCheckable(True)
        menu.addSeparator()
        self._add(menu, "next", "&Next", partial(restore.album.step, 1), "Ctrl+PgDown")
        self._add(menu, "previous", "&Previous", partial(restore.album.step, -1), "Ctrl+PgUp")
        self._add(menu, "share", "Copy Settings to the &Others…", restore.album.share_settings)
        self._add(menu, "remove", "&Close This One", restore.album.remove, "Ctrl+W")

    def _run_menu(self) -> None:
        session, menu = self._session, self._window.menuBar().addMenu("&Run")
        self._add(menu, "run", "&Run", session.run, "F5", "Ctrl+R")
        self._add(menu, "pause", "&Pause", session.pause, "F6")
        self._add(menu, "step", "S&tep", session.step, "F7")
        self._add(menu, "stop", "&Stop", self._commands.stop, "Esc")
        menu.addSeparator()
        for kind, text in SWEEPS.items():
            self._add(menu, kind, text, partial(self._commands.sweeper.start_usual, kind))
        menu.addSeparator()
        racer = self._commands.racer
        self._add(menu, "tune", "T&une and Race", racer.tune, "Ctrl+U")
        self._add(menu, "tournament", "Race a &Folder…", racer.race_folder)
        self._add(menu, "method", "&Load a Method…", racer.load_file)
        self._add(menu, "denoiser", "Load a &Denoiser…", racer.load_denoiser)
        menu.addSeparator()
        paper = self._commands.reproducer
        self._add(menu, "paper", "Make the Paper's Fi&gure or Table", paper.make)
        self._add(menu, "paper-folder", "Make Its Table from a F&older…", paper.make_from_folder)
        self._add(menu, "descent", "Show the T&heorem", partial(paper.make, THEOREM))

    def _bind_buttons(self) -> None:
        panel, viewer = self._commands.restore.panel, self._viewer
        self.actions["copy"].enabledChanged.connect(panel.handle.setEnabled)
        advanced = panel.advanced, self._commands.simulate.panel.advanced
        pages = viewer.welcome, viewer.plots.races, viewer.plots.paper
        owners: list[Any] = [panel, panel.photo, panel.selection, *advanced, *pages]
        owners.append(self._commands.volume.panel)
        for owner in owners:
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

    def _register(self) -> None:
        if (launcher := self._launcher) is None:
            return
        with self._session.refusing_bad_input():
            if launcher.is_registered:
                launcher.unregister()
                text = "IADMM Deblur was taken out of your launcher and “Open with”."
            else:
                launcher.register()
                text = "IADMM Deblur is now in your launcher, and in “Open with” for pictures."
            self._viewer.banner.say(text, briefly=True)

    def _list_recent(self) -> None:
        self._recent.clear()
        for path in self._preferences.recent():
            action = self._recent.addAction(" ".join(str(path).replace("&", "&&").split("\t")))
            action.triggered.connect(lambda _=False, path=path: self._commands.opener.open(path))
        if self._recent.isEmpty():
            self._recent.addAction("Nothing yet").setEnabled(False)

    def _set_theme(self, theme: str) -> None:
        self.actions[theme].setChecked(True)
        self._preferences.set("theme", theme)
        apply_theme(theme)
        self.toolbar.restyle()

    def _reset_window(self) -> None:
        self._preferences.clear(keep="edits")  # whoever switched that off must not be surprised
        self._viewer.reset_layout()
        self.apply_preferences()
