"""What the status bar says."""

from iadmm_gui.study.snapshot import is_complete
from iadmm_gui.window.session import Session
from solver.lab.verdict import headline, verdict

_PREPARING = "Preparing the solver… The first time, it is compiled for this computer."


def details(session: Session) -> str:
    """The whole verdict, once there is one."""
    is_due = session.is_watched and not (session.running or session.is_dragging)
    return verdict(session.record, "\n\n") if is_due else ""


def describe(session: Session) -> str:
    """The runs' state, in the solver's terms if its curves are shown, or else in plain words."""
    snapshot, study = session.snapshot, session.study
    in_detail = session.is_watched
    if study.blur is None:
        return "The picture has not been changed."
    if not study.visible:
        return "Every run is hidden. Tick Show in the table."
    if snapshot.trouble:
        return snapshot.trouble
    if session.running:
        running = [slot for slot, state in snapshot.runs.items() if not state.reason]
        if running and all(snapshot.runs[slot].is_waiting for slot in running):
            return f"Waiting for {study.labels().get(running[0], 'your code')}. Esc stops it."
        return "" if not in_detail else "Running…" if snapshot.longest else _PREPARING
    if session.request.paused and not snapshot.finished:
        return "Paused."
    state = snapshot.runs.get(study.selected)
    if in_detail:
        text = headline(session.record) or "Stopped."
    elif state is not None and is_complete(state):
        text = "Restored. Hold Space to see the original."
    else:
        return "Stopped before the end. Press F5 to restore it again."
    is_preview = session.job.preview and not session.shows_full_render
    return f"{text} This is a preview, until every pixel is restored." if is_preview else text
