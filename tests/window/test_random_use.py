"""Random sequences of a user's actions on the real window."""

import tempfile
from pathlib import Path

import numpy as np
import pytest
import tifffile
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule
from PySide6.QtCore import QPoint

from iadmm_gui.files.exporting import Export
from iadmm_gui.study.experiment import PRESETS
from iadmm_gui.study.photo_edit import BEST, QUICK
from iadmm_gui.window.export_dialog import ExportChoice
from solver import DiscBlur, GaussianBlur, MotionBlur, TiltBlur, degrade
from solver.lab.page import Page
from solver.pipeline import BUILT_IN
from tests.pictures import blocks, sample, save
from tests.window.driver import Driver, keep_user_files_in, spin, wait_for

pytestmark = pytest.mark.slow

COMMANDS = [
    "run",
    "pause",
    "step",
    "stop",
    "undo",
    "redo",
    "find",
    "alpha",
    "delta",
    "map",
    "tune",
    "defaults",
    "side",
    "wipe",
    "difference",
    "gradient",
    "inside",
    "inset",
    "descent",
    "zoom-in",
    "refine",
    "blur-map",
    "everything",
    "automatic",
    "next-selection",
    "remove-selection",
    "next",
    "remove",
    "large",
    "selection",
    "mask",
    "reset",
    "remember",
    "forget-edits",
    "copy",
]
SLIDERS = [
    "alpha",
    "delta",
    "epsilon",
    "halos",
    "sigma",
    "smoothing",
    "amount",
    "grain",
    "noise",
    "width",
    "radius",
    "length",
    "scrubber",
]
CORNERS = [((0.1, 0.1), (0.9, 0.95)), ((0.5, 0.5), (0.6, 0.6)), ((1.1, 1.1), (-0.1, 0.2))]
EXPORTS = [("table", ".csv"), ("curves", ".csv"), ("plots", ".svg"), ("comparison", ".pdf")]
TOOLS = ["region", "brush", "eraser", "alike", "trail"]
FOLDS = ["selection", "fine-tune", "others", "touch-up", "by-hand", "solver"]
ELSEWHERE = ["restored", "unchanged", "same"]
OPTIONS = [Export(), Export(50, 24, keeps_location=False), Export(as_floats=True)]
WORKSPACES = ["simulate", "restore"]
BLURS = [GaussianBlur, DiscBlur, MotionBlur, TiltBlur]


class Hands:
    """The actions, which the soak benchmark uses too."""

    def start(self, folder):
        self.user = Driver("restore")
        self.user.window.dialogs.ask = lambda *_, **__: "&Don't Save"
        self.paths = [
            save(folder / "grey.png", sample(side=48)),
            save(folder / "colour.png", blocks((37, 50, 3))),
            save(folder / "blurry.png", degrade(sample(side=80), "disc:3", noise=0.004)),
            folder / "stack.tif",
        ]
        tifffile.imwrite(self.paths[-1], np.moveaxis(blocks((30, 40, 5)), 2, 0).astype(np.float32))
        self.user.experiment_on(self.paths[0])

    def open(self, index, workspace):
        self.user.open(self.paths[index], workspace)

    def slide(self, name, fractions):
        panel = self.user.panel
        controls = vars(panel) | vars(panel.runs) | vars(panel.look) | panel.blur.shape
        sliders = {key: getattr(each, "slider", None) for key, each in controls.items()}
        slider = self.user.comparison.scrubber if name == "scrubber" else sliders.get(name)
        if slider and self._can_reach(slider):
            self.user.slide(slider, *fractions)

    def _can_reach(self, control):
        self.user.reveal(control)
        return control.isVisible()

    def command(self, name):
        self.user.do(name)

    def touch_up(self, erases):
        section = self.user.restore.panel.touch_up
        if self._can_reach(section.easel):
            self.user.click(section.eraser if erases else section.brush)
            self.user.drag(section.easel, QPoint(105, 105), QPoint(125, 115))

    def elsewhere(self, choice):
        box = self.user.restore.panel.selection.elsewhere
        if self._can_reach(box) and choice in box.options:
            self.user.choose(box, choice)

    def drag_out(self):
        if (handle := self.user.restore.panel.handle).isVisible():
            self.user.click(handle)

    def enter(self, workspace):
        self.user.enter(workspace)

    def unfold(self, name):
        self.user.restore.panel.folds[name].button.toggle()

    def drop_all(self):
        self.user.drop(*self.paths[:4])

    def point(self, tool, corners):
        """Drag a region, or click where there may be no trail."""
        user = self.user
        height, width = user.session.job.source.picture.pixels.shape[:2]
        user.do(tool)
        points = [user.on_picture(across * width, down * height) for across, down in corners]
        user.drag(user.comparison.gallery.panes[0], *points)

    def save_all(self, options):
        user = self.user
        with tempfile.TemporaryDirectory() as folder:
            user.window.dialogs.ask = lambda text, *answers, **_: answers[-1]
            user.window.dialogs.export = lambda *_: ExportChoice("all", False, export=options)
            user.window.dialogs.folder = lambda *_: Path(folder)
            user.do("save-all")
            user.window.dialogs.ask = lambda *_, **__: "&Don't Save"
            wait_for(lambda: not user.window.tasks.running("save-all"))

    def save(self, options):
        user, command = self.user, "save" if options == Export() else "export"
        if user.window.menus.actions[command].isEnabled():
            with tempfile.TemporaryDirectory() as folder:
                user.window.dialogs.ask = lambda text, *answers, **_: answers[0]
                user.window.dialogs.export = lambda *_: ExportChoice("one", export=options)
                user.do(command, Path(folder, "out.tif"))
                user.window.dialogs.ask = lambda *_, **__: "&Don't Save"
                wait_for(lambda: not user.window.tasks.running("save"))
                assert Path(folder, "out.tif").exists() or user.told

    def quality(self, penalty):
        panel = self.user.panel
        if self.user.photos.is_shown:
            self.user.click(panel.look.qualities[penalty])
        elif panel.runs.penalty.isEnabled():
            self.user.choose(panel.runs.penalty, penalty)

    def guard(self):
        if self._can_reach(box := self.user.restore.panel.look.guard):
            self.user.click(box)

    def turn_page(self, number):
        if (pages := self.user.restore.panel.pages).isVisible():
            pages.page.setValue(number)
            self.user.click(pages.all_pages)

    def preset(self, name):
        if (button := self.user.window.commands.simulate.panel.presets[name]).isVisible():
            self.user.click(button)

    def export(self, what, suffix):
        user = self.user
        if user.window.menus.actions[what].isEnabled():
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, f"out{suffix}")
                user.do(what, *[(Page(), None)] * (suffix != ".csv"), path)
                wait_for(lambda: not user.window.tasks.running("save"))
                assert path.stat().st_size

    def accept_advice(self):
        if self.user.viewer.advice.isVisible():
            self.user.click(self.user.viewer.advice.button)
        for button in self.user.restore.panel.photo.remedies.values():
            if button.isVisible():
                self.user.click(button)

    def method(self, name):
        if (choice := self.user.panel.runs.method.method).isVisible():
            self.user.choose(choice, name)

    def blur(self, kind):
        self.user.choose(self.user.panel.blur.kind, kind)

    def edit_runs(self, index):
        self.user.click(list(self.user.panel.runs.buttons.values())[index])

    def check_final_picture(self):
        user, session = self.user, self.user.session
        user.window.tasks.cancel("sweep", "tune")
        user.do("side")
        user.settle()
        if session.request.paused or session.request.stopped or session.request.look.iteration:
            user.do("run")
            user.settle()
        if session.snapshot.trouble:
            assert "larger than the" in session.snapshot.trouble
        elif session.study.blur is not None and session.snapshot.runs[session.study.selected].kept:
            np.testing.assert_allclose(user.shown_image(), user.fresh_image(), atol=1e-6)


class RandomUse(RuleBasedStateMachine):
    @initialize()
    def launch(self):
        self.folder, self.hands = tempfile.TemporaryDirectory(), Hands()
        keep_user_files_in(self.folder.name)  # or one example would recall another's edits
        self.hands.start(Path(self.folder.name))

    @rule(index=st.integers(0, 3), workspace=st.sampled_from(WORKSPACES))
    def open(self, index, workspace):
        self.hands.open(index, workspace)

    @rule(
        name=st.sampled_from(SLIDERS),
        fractions=st.lists(st.floats(0.02, 0.98), min_size=1, max_size=4),
    )
    def slide(self, name, fractions):
        self.hands.slide(name, fractions)

    @rule(name=st.sampled_from(COMMANDS))
    def command(self, name):
        self.hands.command(name)

    @rule(workspace=st.sampled_from(WORKSPACES))
    def enter(self, workspace):
        self.hands.enter(workspace)

    @rule(name=st.sampled_from(FOLDS))
    def unfold(self, name):
        self.hands.unfold(name)

    @rule()
    def drop_all(self):
        self.hands.drop_all()

    @rule(tool=st.sampled_from(TOOLS), corners=st.sampled_from(CORNERS))
    def point(self, tool, corners):
        self.hands.point(tool, corners)

    @rule(choice=st.sampled_from(EXPORTS))
    def export(self, choice):
        self.hands.export(*choice)

    @rule()
    def accept_advice(self):
        self.hands.accept_advice()

    @rule(options=st.sampled_from(OPTIONS))
    def save_all(self, options):
        self.hands.save_all(options)

    @rule(options=st.sampled_from(OPTIONS))
    def save(self, options):
        self.hands.save(options)

    @rule()
    def drag_out(self):
        self.hands.drag_out()

    @rule(erases=st.booleans())
    def touch_up(self, erases):
        self.hands.touch_up(erases)

    @rule(choice=st.sampled_from(ELSEWHERE))
    def elsewhere(self, choice):
        self.hands.elsewhere(choice)

    @rule(penalty=st.sampled_from([QUICK, BEST]))
    def quality(self, penalty):
        self.hands.quality(penalty)

    @rule()
    def guard(self):
        self.hands.guard()

    @rule(number=st.integers(1, 5))
    def turn_page(self, number):
        self.hands.turn_page(number)

    @rule(name=st.sampled_from(list(PRESETS)))
    def preset(self, name):
        self.hands.preset(name)

    @rule(name=st.sampled_from(list(BUILT_IN)))
    def method(self, name):
        self.hands.method(name)

    @rule(kind=st.sampled_from(BLURS))
    def blur(self, kind):
        self.hands.blur(kind)

    @rule(index=st.integers(0, 3))
    def edit_runs(self, index):
        self.hands.edit_runs(index)

    @rule(seconds=st.sampled_from([0.005, 0.05]))
    def wait(self, seconds):
        spin(seconds)

    @rule(close=st.sampled_from([False, False, True]))
    def check_or_close_abruptly(self, close):
        if close:
            self.hands.user.close()
            self.hands.start(Path(self.folder.name))
        else:
            self.hands.check_final_picture()

    def teardown(self):
        if hasattr(self, "hands"):
            try:
                self.hands.check_final_picture()
            finally:
                self.hands.user.close()
                self.folder.cleanup()


TestRandomUse = RandomUse.TestCase
TestRandomUse.settings = settings(
    max_examples=12,
    stateful_step_count=30,
    derandomize=True,
    deadline=None,
    phases=[Phase.generate],  # threads make a failing sequence too unsteady to shrink
    suppress_health_check=list(HealthCheck),
)
