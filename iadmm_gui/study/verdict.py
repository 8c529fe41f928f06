"""One sentence on who won, worked out from the runs."""

from collections.abc import Callable, Sequence

from iadmm_gui.study.snapshot import OUTCOMES, RunState, Snapshot
from iadmm_gui.study.state import RunSpec, Study
from solver import Metrics, StopReason

# Two runs this close in SNR, or in relative objective, count as equally good.
EQUAL_DECIBELS = 0.1
_EQUAL_OBJECTIVE = 1.001

_Entry = tuple[RunSpec, RunState]


def verdict(study: Study, snapshot: Snapshot) -> str:
    """Compare the visible runs at equal ε and at equal quality. Empty until they have all ended."""
    states, labels = snapshot.runs, study.labels()
    entries = [(spec, states[spec.slot]) for spec in study.visible if spec.slot in states]
    if not entries or any(state.reason is None or not state.length for _, state in entries):
        return ""
    if len(entries) == 1:
        return _report(labels[entries[0][0].slot], entries[0][1])
    faults = {spec.slot: _fault(state, snapshot.blurred_snr) for spec, state in entries}
    sound = [entry for entry in entries if not faults[entry[0].slot]]
    clauses = (
        [_report(labels[sound[0][0].slot], sound[0][1]).rstrip(".")] if len(sound) == 1 else []
    )
    if len(sound) > 1:
        clauses = [_at_equal_epsilon(sound, labels), _at_equal_quality(sound, labels)]
    for fault in dict.fromkeys(filter(None, faults.values())):
        clauses.append(
            f"{_who([labels[slot] for slot in faults if faults[slot] == fault])} {fault}"
        )
    if early := [labels[spec.slot] for spec, run in entries if _rose_at_once(run)]:
        clauses.append(f"the rule on a rising residual stopped {_who(early)} almost at once")
    sentence = "; ".join(clauses)
    return f"{sentence[0].upper() if len(sound) > 1 else sentence[0]}{sentence[1:]}."


def _fault(state: RunState, blurred_snr: float | None) -> str:
    """Why a run cannot win, however soon it stopped."""
    if state.reason == StopReason.DIVERGED:
        return "diverged, and kept the last good iterate"
    if (
        blurred_snr is not None
        and max(m.snr or 0 for m in _kept(state)) < blurred_snr + EQUAL_DECIBELS
    ):
        return "did not improve on the blurred image's SNR"
    return ""


def _kept(state: RunState) -> Sequence[Metrics]:
    return state.history[: state.kept.iteration if state.kept else 0]


def _who(names: list[str]) -> str:
    return names[0] if len(names) == 1 else f"{len(names)} runs"


def _rose_at_once(state: RunState) -> bool:
    return state.reason == StopReason.RESIDUAL_ROSE and state.length <= 4


def _report(label: str, state: RunState) -> str:
    assert state.kept is not None
    ending = f"{OUTCOMES[state.reason].lower()} after {_iterations(state.length)}"
    if state.kept.iteration < state.length:
        ending += f", and kept iterate {state.kept.iteration}"
    return f"{label}: {ending}."


def _at_equal_epsilon(entries: list[_Entry], labels: dict[int, str]) -> str:
    epsilon = max(spec.settings.epsilon for spec, _ in entries)
    outcome = _contest(entries, labels, lambda metrics: metrics.residual < epsilon)
    return f"to ε = {epsilon:.3g}, {outcome}" if outcome else "no run reached ε"


def _at_equal_quality(entries: list[_Entry], labels: dict[int, str]) -> str:
    """The target is the best that the weakest run achieved, so that every run gets there."""
    histories = [_kept(state) for _, state in entries]
    if histories[0][0].snr is not None:
        peaks = [max(metrics.snr or 0 for metrics in history) for history in histories]
        goal = min(peaks) - EQUAL_DECIBELS
        outcome = _contest(entries, labels, lambda metrics: (metrics.snr or 0) >= goal)
        if max(peaks) - min(peaks) > 3 * EQUAL_DECIBELS:
            best = labels[entries[peaks.index(max(peaks))][0].slot]
            outcome += f", and {best} got furthest ({max(peaks):.1f} dB)"
        return f"to an equal {goal:.1f} dB, {outcome}"
    models = {
        (spec.settings.penalty, spec.settings.model, spec.settings.halos, run.sigma)
        for spec, run in entries
    }
    if len(models) > 1:
        return "their quality cannot be compared without a sharp reference"
    goal = _EQUAL_OBJECTIVE * max(min(m.objective for m in history) for history in histories)
    outcome = _contest(entries, labels, lambda metrics: metrics.objective <= goal)
    return f"to an equal objective, {outcome}"


def _contest(
    entries: list[_Entry], labels: dict[int, str], reached: Callable[[Metrics], bool]
) -> str:
    """The first run to get there, against the best run of the other family if there is one."""
    counts = [
        (next((m.iteration for m in _kept(state) if reached(m)), None), spec)
        for spec, state in entries
    ]
    (first, winner), *others = sorted(counts, key=lambda pair: (pair[0] is None, pair[0] or 0))
    if first is None:
        return ""
    inertial = bool(winner.settings.alpha)
    rivals = [pair for pair in others if bool(pair[1].settings.alpha) != inertial]
    second, rival = (rivals or others)[0]
    name, other = labels[winner.slot], labels[rival.slot]
    if second is None:
        return f"{name} took {_iterations(first)} and {other} did not get there"
    if second == first:
        return f"{name} and {other} tied at {_iterations(first)}"
    return f"{name} won in {_iterations(first)} against {second} for {other}"


def _iterations(count: int) -> str:
    return f"{count} iteration{'' if count == 1 else 's'}"
