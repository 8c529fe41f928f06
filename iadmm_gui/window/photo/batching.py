"""The command that applies the current settings to a folder."""

import os

from iadmm_gui.study.batch import AutoBlur, Outcome, Recipe, into_folder, list_images, restore_files
from iadmm_gui.window.context import Context
from iadmm_gui.worker.interruption import explain
from iadmm_gui.worker.tasks import Progress
from solver import InputError


def apply_to_folder(context: Context) -> None:
    dialogs, study = context.dialogs, context.session.study
    source = dialogs.folder("Choose the folder of pictures to restore", "batch")
    target = source and dialogs.folder("Choose a folder for the results", "batch-results")
    if source is None or target is None:
        return
    try:
        pairs = into_folder(list_images([source]), target)
    except InputError as error:
        dialogs.tell(explain(error))
        return
    same = study.blur and dialogs.ask(
        f"Which blur do the {len(pairs)} pictures have?", "This one", "Find it in each"
    )
    if study.blur and same is None:
        return
    existing = sum(os.path.lexists(output) for _, output in pairs)
    clash = existing and dialogs.ask(
        f"{existing} of these names exist in {target}.", "Skip them", "Replace them"
    )
    if clash is None:
        return
    recipe = Recipe(
        study.blur if study.blur and same == "This one" else AutoBlur(),
        study.current.settings,
        overwrite=clash == "Replace them",
        skip_existing=clash == "Skip them",
    )

    def work(progress: Progress) -> list[Outcome]:
        return list(
            restore_files(pairs, recipe, lambda index, done: progress((index + done) / len(pairs)))
        )

    def report(outcomes: list[Outcome]) -> None:
        errors = [str(outcome.error) for outcome in outcomes if outcome.error]
        skipped = sum(outcome.skipped for outcome in outcomes)
        saved = len(outcomes) - len(errors) - skipped
        summary = f"Saved {saved} pictures in {target}; skipped {skipped}."
        if doubtful := [each.source.name for each in outcomes if each.is_doubtful]:
            names = ", ".join(doubtful[:5]) + ", and others" * (len(doubtful) > 5)
            summary += f" Look at these, whose blur was unclear: {names}."
        context.workspace.banner.say(summary)
        if errors:
            dialogs.tell(
                f"{summary}\n{len(errors)} failed; the first: {errors[0]}.", "\n".join(errors)
            )

    context.tasks.start(
        "batch", work, report, title=f"Restoring {len(pairs)} pictures", writes=True
    )
