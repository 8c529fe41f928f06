"""Reading a saved study with its images, and asking about its code or an image that has moved."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from iadmm_gui.study.source import Source
from iadmm_gui.study.state import Study
from iadmm_gui.study.storage import ImageLink, Mismatch, SavedStudy, read_study
from iadmm_gui.window.dialogs import IMAGE_FILTER, Dialogs
from iadmm_gui.window.loading import Loader
from iadmm_gui.worker.interruption import explain
from solver import InputError


class StudyReader:
    def __init__(self, loader: Loader, dialogs: Dialogs) -> None:
        self._load, self._dialogs = loader.load, dialogs

    def read(self, path: Path, done: Callable[[SavedStudy, Source, Source | None], None]) -> None:
        """`done` gets the study, its image and its reference, unless the user gives up."""

        def fetch_images(saved: SavedStudy) -> None:
            def with_image(source: Source) -> None:
                if saved.reference is None:
                    done(saved, source, None)
                else:
                    self._fetch(saved.reference, lambda found: done(saved, source, found))

            self._with_methods(saved.study, lambda: self._fetch(saved.image, with_image))

        self._load(path.name, lambda: read_study(path), fetch_images)

    def _with_methods(self, study: Study, then: Callable[[], None]) -> None:
        if not (names := study.unloaded_code):
            then()
            return
        question = (
            f"This study has runs of {', '.join(names)}. That is a program, which could do "
            "anything on this computer. Run it only if you trust where it came from."
        )
        answer = self._dialogs.ask(question, "Run its code", "Open without it", risky=True)

        def load() -> list[str]:
            troubles = []
            for name, load_code in names.items():
                try:
                    load_code(name)
                except InputError as error:
                    troubles.append(explain(error))
            return troubles

        def loaded(troubles: list[str]) -> None:
            if troubles:
                self._dialogs.tell(" ".join(troubles))
            then()

        if answer == "Run its code":
            self._load("the study's methods", load, loaded)
        elif answer:
            then()

    def _fetch(self, link: ImageLink, then: Callable[[Source], None]) -> None:
        def check(found: Source | Mismatch) -> None:
            if isinstance(found, Source):
                then(found)
                return
            answer = self._dialogs.ask(
                found.message, "Locate it…", *["Use it anyway"] * bool(found.changed)
            )
            if answer == "Use it anyway" and found.changed:
                then(found.changed)
            elif answer and (
                path := self._dialogs.file_to_open("Locate the image", "open", IMAGE_FILTER)
            ):
                self._fetch(replace(link, places=(path,)), then)

        self._load("the study's image", link.fetch, check)
