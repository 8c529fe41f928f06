"""The Save All command."""

import os
from collections.abc import Callable
from pathlib import Path

from iadmm_gui.files.formats.catalogue import Format
from iadmm_gui.files.stacks import STACK_SUFFIXES, holds_measurements
from iadmm_gui.files.writing import suffix_in, writable_suffix
from iadmm_gui.study.batch import Order, Outcome, restore_files
from iadmm_gui.study.document import Document
from iadmm_gui.study.folders import RESTORED, result_paths
from iadmm_gui.window.context import Context
from iadmm_gui.window.photo.finding import BlurFinder
from iadmm_gui.worker.tasks import Progress

_SKIP, _REPLACE = "Skip them", "Replace them"
_MOST_NAMED = 4


def save_all(context: Context, finder: BlurFinder, then: Callable[[], None] = lambda: None) -> None:
    """Each photograph with its own blur and settings. `then` follows only if none failed."""
    session = context.session
    if not (orders := _orders(context)):
        return
    documents, outcomes = list(orders), list[Outcome]()
    inputs = [each.path for each in session.documents if each.path]

    def work(progress: Progress) -> None:
        for outcome in restore_files(
            list(orders.values()),
            lambda index, done: progress((index + done) / len(orders)),
            inputs,
        ):
            outcomes.append(outcome)
            progress(None, outcome)

    def note(outcome: Outcome) -> None:
        document = next(
            each
            for each in documents
            if orders[each].target == outcome.target and orders[each].source == outcome.source
        )
        study = orders[document].study
        document.end_saving(study)
        document.error = f"{outcome.error}." if outcome.error else ""
        if outcome.findings and document.is_unexamined:
            finder.adopt(document, outcome.findings)
        if not (outcome.error or outcome.skipped):
            found = outcome.findings
            document.saved = study.with_findings(found, None) if found else study
            document.copied_to = None if outcome.blur else outcome.target
        session.changed.emit()

    def end() -> None:
        for document, order in orders.items():
            document.end_saving(order.study)
        session.changed.emit()

    def failed(message: str) -> None:
        end()
        context.dialogs.tell(message)

    def report(_: None) -> None:
        end()
        context.workspace.banner.say(summary := _summary(outcomes, documents))
        if errors := [str(outcome.error) for outcome in outcomes if outcome.error]:
            context.dialogs.tell(
                f"{summary}\n{len(errors)} failed; the first: {errors[0]}.", "\n".join(errors)
            )
        elif not any(outcome.skipped and not outcome.finding for outcome in outcomes):
            then()

    for document, order in orders.items():
        document.saving.append(order.study)
    context.tasks.start(
        "save-all",
        work,
        report,
        partial=note,
        failed=failed,
        abandoned=end,
        title=f"Saving {_count(len(orders))}",
        writes=True,
    )


def _orders(context: Context) -> dict[Document, Order]:
    """After asking where the results go. Empty if the user cancels, or there is nothing to save."""
    dialogs = context.dialogs
    files = {
        each.path: each
        for each in context.session.documents
        if each.path and not (each.error and each.thumbnail is None)
    }
    originals = {path: each.original for path, each in files.items() if each.original}
    studies = {path: each.study_for("restore") for path, each in files.items()}
    wanted = [
        path
        for path, each in files.items()
        if each.is_unexamined or (studies[path].has_blur and not each.is_saved(studies[path]))
    ]
    if not wanted:
        context.workspace.banner.say("There is nothing new to save.", briefly=True)
        return {}
    if (choice := dialogs.batch(f"Save {_count(len(wanted))}, each as NAME{RESTORED}?")) is None:
        return {}
    folder = None if choice.beside else dialogs.folder("Choose a folder for the results", "save")
    if not choice.beside and folder is None:
        return {}
    targets = result_paths(
        {path: folder / each.subfolder if folder else path.parent for path, each in files.items()},
        lambda path: _suffix(path, files[path], choice.format),
        RESTORED,
    )
    # A folder of results should have no gaps, so those that were left alone go there too.
    targets = {
        path: target
        for path, target in targets.items()
        if path in wanted
        or (folder and not studies[path].has_blur and files[path].copied_to != target)
    }
    existing = {target for target in targets.values() if os.path.lexists(target)}
    clash = existing and dialogs.ask(
        f"Results exist already for {_count(len(existing))}.", _SKIP, _REPLACE
    )
    if clash is None:
        return {}
    return {
        files[path]: Order(
            originals[path].location,
            target,
            studies[path],
            "auto" if files[path].is_unexamined else None,
            "all" if files[path].wants_all_pages else files[path].page,
            overwrite=clash == _REPLACE and target in existing,
            skip_existing=clash == _SKIP,
            skip_unchanged=choice.beside,
            quality=choice.quality,
            makes_folder=not choice.beside,
        )
        for path, target in targets.items()
    }


def _suffix(path: Path, document: Document, chosen: Format | None) -> str:
    """A stack keeps its format, and an animation's frames can be saved together only as a TIFF."""
    is_stack = path.suffix.lower() in STACK_SUFFIXES
    if document.wants_all_pages and not is_stack:
        return ".tif"
    if chosen is None or (document.wants_all_pages and holds_measurements(path)):
        return writable_suffix(path)
    return suffix_in(chosen, path)


def _summary(outcomes: list[Outcome], documents: list[Document]) -> str:
    saved = [each for each in outcomes if not (each.error or each.skipped)]
    folders = {each.target.parent for each in saved}
    folder = next((each for each in folders if all(x.is_relative_to(each) for x in folders)), None)
    sentences = [f"Saved {_count(len(saved))}{f' in {folder}' if folder else ''}."]
    restored = {each.source: each for each in saved if each.blur}
    unsure = sorted((each for each in documents if each.doubts), key=lambda x: x.urgency)
    groups = {
        "Check these, whose blur was unclear": [
            restored[x.original.location]
            for x in unsure
            if x.original and x.original.location in restored
        ],
        "Left alone": [each for each in saved if not each.blur],
        "No blur was found in": [each for each in outcomes if each.skipped and each.finding],
        "Skipped": [each for each in outcomes if each.skipped and not each.finding],
    }
    for heading, members in groups.items():
        if names := [each.source.name for each in members]:
            more = ", and others" * (len(names) > _MOST_NAMED)
            sentences.append(f"{heading}: {', '.join(names[:_MOST_NAMED])}{more}.")
    return " ".join([*sentences, *dict.fromkeys(note for each in saved for note in each.losses)])


def _count(number: int) -> str:
    return f"{number} photograph{'s' * (number != 1)}"
