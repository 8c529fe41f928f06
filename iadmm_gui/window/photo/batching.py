"""The Export and Save All commands, which share one dialog."""

import os
from collections.abc import Sequence
from pathlib import Path

from iadmm_gui.files.formats.catalogue import Format
from iadmm_gui.files.stacks import STACK_SUFFIXES, holds_measurements
from iadmm_gui.files.writing import suffix_in, writable_suffix
from iadmm_gui.study.batch import IfExists, Order, Outcome, restore_files
from iadmm_gui.study.folders import RESTORED, result_paths
from iadmm_gui.study.photo_document import PhotoDocument
from iadmm_gui.widgets.banner import Banner
from iadmm_gui.window.dialogs import Dialogs
from iadmm_gui.window.export_dialog import ExportChoice, Scope
from iadmm_gui.window.open_documents import OpenPhotos
from iadmm_gui.window.photo.finding import BlurFinder
from iadmm_gui.window.saving import Saver, Then
from iadmm_gui.window.session import Session
from iadmm_gui.worker.tasks import Progress, Tasks

_IF_EXISTS: dict[str, IfExists] = {"Skip them": "skip", "Replace them": "replace"}
_MOST_NAMED = 4


class BatchSaver:
    def __init__(
        self,
        photos: OpenPhotos,
        session: Session,
        tasks: Tasks,
        dialogs: Dialogs,
        finder: BlurFinder,
        saver: Saver,
        banner: Banner,
    ) -> None:
        self._photos, self._session, self._tasks = photos, session, tasks
        self._dialogs, self._finder, self._saver, self._banner = dialogs, finder, saver, banner

    def save_all(self, then: Then | None = None) -> None:
        self.export("unsaved", then)

    def export(self, first: Scope = "one", then: Then | None = None) -> None:
        """Ask what to save, and how. `then` follows only if nothing failed."""
        files = {
            each.path: each
            for each in self._photos.all
            if each.path and not (each.error and each.thumbnail is None)
        }
        unsaved = [
            each
            for each in files.values()
            if each.is_unexamined or (each.study.has_blur and not each.is_saved)
        ]
        scopes: dict[Scope, str] = {"one": f"Only {self._photos.current.name}"}
        if len(self._photos.all) > 1 and not self._tasks.running("save-all"):
            if unsaved:
                scopes["unsaved"] = f"The {_count(len(unsaved))} not yet saved"
            scopes["all"] = f"All {_count(len(files))}"
        if then and "unsaved" in scopes:  # what follows takes all to be saved
            del scopes["one"]
        choice = self._dialogs.export(scopes, first if first in scopes else list(scopes)[-1])
        if choice and choice.scope == "one":
            self._saver.save_image(then, choice)
        elif choice:
            wanted = unsaved if choice.scope == "unsaved" else list(files.values())
            if orders := self._orders(files, wanted, choice):
                self._carry_out(orders, then)

    def _carry_out(self, orders: dict[PhotoDocument, Order], then: Then | None) -> None:
        session = self._session
        inputs = [each.path for each in self._photos.all if each.path]
        outcomes: dict[PhotoDocument, Outcome] = {}

        def work(progress: Progress) -> None:
            def advance(index: int, done: float) -> None:
                progress((index + done) / len(orders))

            results = restore_files(list(orders.values()), advance, inputs)
            for document, outcome in zip(orders, results, strict=True):
                outcomes[document] = outcome
                progress(None, document)

        def note(document: PhotoDocument) -> None:
            study, outcome = orders[document].edit, outcomes[document]
            document.end_saving(study)
            document.error = f"{outcome.error}." if outcome.error else ""
            if outcome.findings and document.is_unexamined:
                self._finder.adopt(document, outcome.findings)
            if not (outcome.error or outcome.skipped):
                found = outcome.findings
                document.saved = study.with_findings(found, None) if found else study
                document.copied_to = None if outcome.blur else outcome.target
            session.changed.emit()

        def end() -> None:
            for document, order in orders.items():
                document.end_saving(order.edit)
            session.changed.emit()

        def failed(message: str) -> None:
            end()
            self._dialogs.tell(message)

        def report(_: None) -> None:
            end()
            self._banner.say(summary := _summary(outcomes))
            if errors := [str(outcome.error) for outcome in outcomes.values() if outcome.error]:
                self._dialogs.tell(
                    f"{summary}\n{len(errors)} failed; the first: {errors[0]}.", "\n".join(errors)
                )
            elif then and not any(x.skipped and not x.is_unchanged for x in outcomes.values()):
                has_notes = any(outcome.losses for outcome in outcomes.values())
                if not has_notes or self._dialogs.ask(summary, "&Continue"):
                    then()

        for document, order in orders.items():
            document.saving.append(order.edit)
        self._tasks.start(
            "save-all",
            work,
            report,
            partial=note,
            failed=failed,
            abandoned=end,
            title=f"Saving {_count(len(orders))}",
            writes=True,
        )

    def _orders(
        self, files: dict[Path, PhotoDocument], wanted: list[PhotoDocument], choice: ExportChoice
    ) -> dict[PhotoDocument, Order]:
        """Ask where the results go. It is empty if the user cancels."""
        dialogs = self._dialogs
        folder = (
            None if choice.beside else dialogs.folder("Choose a folder for the results", "save")
        )
        if not choice.beside and folder is None:
            return {}
        paths = result_paths(
            {path: folder / x.subfolder if folder else path.parent for path, x in files.items()},
            lambda path: _suffix(path, files[path], choice.format),
            RESTORED,
        )
        # A folder of results should have no gaps, so those that were left unchanged go there too.
        targets = {
            each: paths[path]
            for path, each in files.items()
            if each in wanted
            or (folder and not each.study.has_blur and each.copied_to != paths[path])
        }
        existing = {target for target in targets.values() if os.path.lexists(target)}
        question = f"Results exist already for {_count(len(existing))}."
        if (answer := dialogs.ask(question, *_IF_EXISTS) if existing else "") is None:
            return {}
        return {
            each: Order(
                each.original.location,
                target,
                each.study,
                "auto" if each.is_unexamined else None,
                "all" if each.wants_all_pages else each.page,
                _IF_EXISTS[answer] if target in existing else "refuse",
                skip_unchanged=choice.beside,
                export=choice.export,
                makes_folder=not choice.beside,
                store=self._session.solver.cache.solutions,
            )
            for each, target in targets.items()
            if each.original
        }


def listing(names: Sequence[str]) -> str:
    """Such as "a, b and c". Only the first few of a long list are named."""
    if len(names) > _MOST_NAMED:
        names = [*names[: _MOST_NAMED - 1], f"{len(names) - _MOST_NAMED + 1} others"]
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))


def _suffix(path: Path, document: PhotoDocument, chosen: Format | None) -> str:
    """A stack keeps its format, and an animation's frames can be saved together only as a TIFF."""
    is_stack = path.suffix.lower() in STACK_SUFFIXES
    if document.wants_all_pages and not is_stack:
        return ".tif"
    if chosen is None or (document.wants_all_pages and holds_measurements(path)):
        return writable_suffix(path)
    return suffix_in(chosen, path)


def _summary(outcomes: dict[PhotoDocument, Outcome]) -> str:
    saved = [each for each in outcomes.values() if not (each.error or each.skipped)]
    skipped = [each for each in outcomes.values() if each.skipped]
    folders = {each.target.parent for each in saved}
    folder = next((each for each in folders if all(x.is_relative_to(each) for x in folders)), None)
    sentences = [f"Saved {_count(len(saved))}{f' in {folder}' if folder else ''}."]
    unsure = sorted((x for x in outcomes if x.needs_checking), key=lambda x: x.least_confidence)
    groups = {
        "Check these, whose blur was unclear": [outcomes[x] for x in unsure if outcomes[x].blur],
        "Left unchanged": [each for each in saved if not each.blur],
        "No blur was found in": [each for each in skipped if each.is_unchanged],
        "Skipped": [each for each in skipped if not each.is_unchanged],
    }
    for heading, members in groups.items():
        if members:
            sentences.append(f"{heading}: {listing([each.source.name for each in members])}.")
    for note in dict.fromkeys(note for each in saved for note in each.losses):
        names = [each.source.name for each in saved if note in each.losses]
        sentences.append(note if len(names) == len(saved) else f"{listing(names)}: {note}")
    return " ".join(sentences)


def _count(number: int) -> str:
    return f"{number} photograph{'s' * (number != 1)}"
