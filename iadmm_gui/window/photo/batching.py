"""The Save All command."""

import os
from collections.abc import Callable

from iadmm_gui.files.stacks import STACK_SUFFIXES
from iadmm_gui.study.batch import Order, Outcome, restore_files
from iadmm_gui.study.command import restored_name
from iadmm_gui.study.document import Document
from iadmm_gui.window.context import Context
from iadmm_gui.window.photo.finding import BlurFinder
from iadmm_gui.worker.tasks import Progress

_BESIDE, _ELSEWHERE = "&Save beside the originals", "Choose a &folder…"
_SKIP, _REPLACE = "Skip them", "Replace them"
_MOST_NAMED = 4


def save_all(context: Context, finder: BlurFinder, then: Callable[[], None] = lambda: None) -> None:
    """Each photograph with its own blur and settings. `then` follows only if none failed."""
    session = context.session
    if not (orders := _orders(context)):
        return
    documents, outcomes = list(orders), list[Outcome]()

    def work(progress: Progress) -> None:
        for outcome in restore_files(
            list(orders.values()), lambda index, done: progress((index + done) / len(orders))
        ):
            outcomes.append(outcome)
            progress(None, outcome)

    def note(outcome: Outcome) -> None:
        document = next(each for each in documents if each.path == outcome.source)
        study = orders[document].study
        document.end_saving(study)
        document.error = f"{outcome.error}." if outcome.error else ""
        if outcome.finding and document.is_unexamined:
            finder.adopt(document, outcome.finding)
        if not (outcome.error or outcome.skipped):
            document.saved = study.with_finding(outcome.finding, None) if outcome.finding else study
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
        context.workspace.banner.say(summary := _summary(outcomes))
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
    wanted = {
        document: (document.path, study)
        for document in context.session.documents
        if document.path and not (document.error and document.thumbnail is None)
        if (study := document.study_for("restore")).blur or document.is_unexamined
        if document.is_unexamined or not document.is_saved(study)
    }
    if not wanted:
        context.workspace.banner.say("There is nothing new to save.", briefly=True)
        return {}
    answer = dialogs.ask(f"Save {_count(len(wanted))}, each as NAME-restored?", _BESIDE, _ELSEWHERE)
    folder = (
        dialogs.folder("Choose a folder for the results", "save") if answer == _ELSEWHERE else None
    )
    if answer != _BESIDE and folder is None:
        return {}
    targets = {
        each: (folder or path.parent) / restored_name(path, _suffix(each))
        for each, (path, _) in wanted.items()
    }
    existing = {target for target in targets.values() if os.path.lexists(target)}
    clash = existing and dialogs.ask(
        f"Results exist already for {_count(len(existing))}.", _SKIP, _REPLACE
    )
    if clash is None:
        return {}
    return {
        document: Order(
            path,
            targets[document],
            study,
            "auto" if document.is_unexamined else None,
            "all" if document.wants_all_pages else document.page,
            overwrite=clash == _REPLACE and targets[document] in existing,
            skip_existing=clash == _SKIP,
            skip_unchanged=True,
        )
        for document, (path, study) in wanted.items()
    }


def _suffix(document: Document) -> str | None:
    """An animation's frames can be saved together only as a TIFF."""
    is_stack = document.path and document.path.suffix.lower() in STACK_SUFFIXES
    return ".tif" if document.wants_all_pages and not is_stack else None


def _summary(outcomes: list[Outcome]) -> str:
    saved = [each for each in outcomes if not (each.error or each.skipped)]
    folders = {each.target.parent for each in saved}
    sentences = [
        f"Saved {_count(len(saved))}{f' in {folders.pop()}' if len(folders) == 1 else ''}."
    ]
    groups = {
        "Check these, whose blur was unclear": [each for each in saved if each.is_doubtful],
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
