"""Opening in the background, with a RAW file's preview on show meanwhile."""

from collections.abc import Callable
from typing import TypeVar

from iadmm_gui.study.source import Glance
from iadmm_gui.window.context import Context

Loaded = TypeVar("Loaded")


def load(
    context: Context,
    name: str,
    read: Callable[[Glance], Loaded],
    done: Callable[[Loaded], None],
    failed: Callable[[str], None] | None = None,
) -> None:
    """In place of whatever else is being opened."""
    stand_in = context.workspace.stand_in
    stand_in.show_layer(None)
    context.tasks.start(
        "open",
        lambda progress: read(lambda *shown: progress(None, shown)),
        done,
        partial=lambda shown: stand_in.show_layer(*shown),
        failed=failed,
        title=f"Opening {name}",
    )


def withdraw_preview(context: Context) -> None:
    if context.workspace.stand_in.layer and not context.tasks.running("open"):
        context.workspace.stand_in.show_layer(None)
