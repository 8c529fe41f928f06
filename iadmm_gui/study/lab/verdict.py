"""Who won, in a few sentences. Every figure in them stands in the table too."""

from collections.abc import Iterable, Mapping

from iadmm_gui.study.lab.record import Entry, Record
from iadmm_gui.study.lab.standings import EQUAL_DECIBELS, Standings
from solver.pipeline import method_name

_MOST_NAMED = 3


def verdict(record: Record) -> str:
    """Compare the runs at their goal, or at equal ε and quality. Empty until they all end."""
    if not record.is_finished:
        return ""
    standings, sentences = Standings(record), []
    if standings.has_set_goal:
        sentences = _at_set_goal(record, standings)
    elif len(standings.valid) > 1:
        sentences = [*_at_equal_epsilon(record, standings), *_at_equal_quality(record, standings)]
    elif standings.valid:
        [entry] = standings.valid
        outcome = entry.state.outcome.lower()
        sentences = [f"{entry.label}: {outcome}, at iteration {entry.kept.iteration}"]
    faults = standings.faults
    for cause in dict.fromkeys(faults.values()):
        sentences.append(f"{names(each for each in faults if faults[each] == cause)} {cause}")
    return " ".join(f"{sentence}." for sentence in sentences)


def names(entries: Iterable[Entry]) -> str:
    *others, last = (entry.label for entry in entries)
    if len(others) >= _MOST_NAMED:
        return f"{len(others) + 1} runs"
    return f"{', '.join(others)} and {last}" if others else last


def _at_set_goal(record: Record, standings: Standings) -> list[str]:
    counts, sentences = standings.to_goal, []
    is_kept = record.study.goal is not None and record.study.goal.kind == "snr"
    goal = f"reach and keep {standings.goal}" if is_kept else f"reach {standings.goal}"
    if counts:
        sentences = [f"To {goal}, {_contest(counts)}", *_on_the_clock(record, counts)]
    if late := [entry for entry in standings.racing if entry not in counts]:
        sentences.append(f"{names(late)} did not {goal}")
    if others := [entry for entry in standings.valid if entry not in standings.racing]:
        sentences.append(f"No gap applies to {names(others)}, whose objective is another")
    return sentences


def _at_equal_epsilon(record: Record, standings: Standings) -> list[str]:
    if not standings.shares_epsilon:
        return ["The runs' ε differ, so their iterations do not compare"]
    sentences = []
    if standings.arrived:
        counts = {entry: entry.kept.iteration for entry in standings.arrived}
        sentences = [f"To ε = {standings.racing[0].settings.epsilon:.3g}, {_contest(counts)}"]
        sentences += _on_the_clock(record, counts)
    if late := [entry for entry in standings.racing if entry not in standings.arrived]:
        sentences.append(f"{names(late)} did not reach ε")
    return sentences


def _on_the_clock(record: Record, entries: Iterable[Entry]) -> list[str]:
    """Compare the two quickest runs by time, since fewer iterations need not be less time."""
    timings = {each: record.timings[each.style] for each in entries if each.style in record.timings}
    if len(timings) < 2:
        return []
    first, second = sorted(timings, key=lambda each: timings[each].median)[:2]
    a, b = timings[first], timings[second]
    repeats = f"medians of {len(a.seconds)}"
    if a.differs_from(b):
        return [f"{first.label} was quickest, in {a} against {b} for {second.label} ({repeats})"]
    return [
        f"In time there is no measurable difference between {names((first, second))}: "
        f"{a} and {b} ({repeats})"
    ]


def _at_equal_quality(record: Record, standings: Standings) -> list[str]:
    sentences = [f"To {standings.goal}, {_contest(standings.to_goal)}"] if standings.goal else []
    if record.has_reference:
        finals = {entry: round(entry.kept.snr or 0, 2) for entry in standings.valid}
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
    """Compare the winner with the best plain ADMM, or else with the best of the others."""
    fewest = min(counts.values())
    winners = [entry for entry in counts if counts[entry] == fewest]
    others = sorted((entry for entry in counts if entry not in winners), key=counts.__getitem__)
    iterations = f"{fewest} iteration{'s' * (fewest != 1)}"
    if len(winners) > 1:
        return f"{names(winners)} tied at {iterations}"
    if not others:
        return f"{names(winners)} took {iterations}"
    is_plain = {each: method_name(each.settings) == "admm" for each in counts}
    rival = min(others, key=lambda each: is_plain[each] == is_plain[winners[0]])
    return f"{names(winners)} won in {iterations} against {counts[rival]} for {rival.label}"
