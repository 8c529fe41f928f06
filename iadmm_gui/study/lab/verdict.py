"""Who won, in a few sentences. Every figure in them stands in the table too."""

from collections.abc import Iterable, Mapping

from iadmm_gui.study.lab.record import Entry, Record
from iadmm_gui.study.lab.standings import EQUAL_DECIBELS, Standings, fault
from iadmm_gui.study.snapshot import OUTCOMES

_MOST_NAMED = 3


def verdict(record: Record) -> str:
    """Compare the runs at equal ε and at equal quality. Empty until they have all ended."""
    if not record.is_finished:
        return ""
    standings, sentences = Standings(record), []
    if len(standings.sound) > 1:
        sentences = [*_at_equal_epsilon(standings), *_at_equal_quality(record, standings)]
    elif standings.sound:
        [entry] = standings.sound
        outcome = OUTCOMES[entry.state.reason].lower()
        sentences = [f"{entry.label}: {outcome}, at iteration {entry.kept.iteration}"]
    faults = {entry: fault(entry, record.blurred_snr) for entry in record.entries}
    for cause in dict.fromkeys(filter(None, faults.values())):
        sentences.append(f"{names(each for each in faults if faults[each] == cause)} {cause}")
    return " ".join(f"{sentence}." for sentence in sentences)


def names(entries: Iterable[Entry]) -> str:
    *others, last = (entry.label for entry in entries)
    if len(others) >= _MOST_NAMED:
        return f"{len(others) + 1} runs"
    return f"{', '.join(others)} and {last}" if others else last


def _at_equal_epsilon(standings: Standings) -> list[str]:
    if not standings.shares_epsilon:
        return ["The runs' ε differ, so their iterations do not compare"]
    sentences = []
    if standings.arrived:
        counts = {entry: entry.kept.iteration for entry in standings.arrived}
        sentences = [f"To ε = {standings.racing[0].settings.epsilon:.3g}, {_contest(counts)}"]
    if late := [entry for entry in standings.racing if entry not in standings.arrived]:
        sentences.append(f"{names(late)} did not reach ε")
    return sentences


def _at_equal_quality(record: Record, standings: Standings) -> list[str]:
    sentences = [f"To {standings.goal}, {_contest(standings.to_goal)}"] if standings.goal else []
    if record.has_reference:
        finals = {entry: round(entry.kept.snr or 0, 2) for entry in standings.sound}
        best = max(finals.values())
        if best - min(finals.values()) > 3 * EQUAL_DECIBELS:
            winners = names(entry for entry in finals if finals[entry] == best)
            sentences.append(f"{winners} ended best, at {best:.2f} dB")
    elif not record.has_objectives:
        sentences.append("The learned prior has no objective, so only a reference can rank it")
    elif not record.shares_objective:
        sentences.append(
            "Their objectives differ, so quality cannot be compared without a reference"
        )
    return sentences


def _contest(counts: Mapping[Entry, int]) -> str:
    """The first to get there, against the best of the other family if there is one."""
    fewest = min(counts.values())
    winners = [entry for entry in counts if counts[entry] == fewest]
    others = sorted((entry for entry in counts if entry not in winners), key=counts.__getitem__)
    iterations = f"{fewest} iteration{'s' * (fewest != 1)}"
    if len(winners) > 1:
        return f"{names(winners)} tied at {iterations}"
    if not others:
        return f"{names(winners)} took {iterations}"
    rival = min(
        others, key=lambda each: bool(each.settings.alpha) == bool(winners[0].settings.alpha)
    )
    return f"{names(winners)} won in {iterations} against {counts[rival]} for {rival.label}"
