"""Who won: in one short sentence, and in full. Every count in them stands in the table too."""

from collections.abc import Iterable

from solver.lab.record import Entry, Record
from solver.lab.standings import EQUAL_DECIBELS, Contest, Standings
from solver.methods.registry import method_name

_MOST_NAMED = 3


def headline(record: Record) -> str:
    """The fairest comparison that the runs allow. Empty until they all end."""
    if not record.is_finished:
        return ""
    standings = Standings(record)
    # A race to ε is fair only on one residual, and between results of about one quality.
    is_fair = standings.shares_residual and len(standings.ratios) == len(standings.valid) > 1
    race = standings.to_epsilon if is_fair and not standings.has_set_goal else standings.to_goal
    best = [] if standings.has_set_goal else _ended_best(record, standings)
    if best or not race.counts:
        return f"{[*best, *_sentences(record, standings), 'The runs have ended'][0]}."
    (winners, rival), counts = _podium(race), race.iterations
    text = f"{names(winners)} reached {race.goal} in {_iterations(counts[winners[0]])}"
    if rival is None:
        return f"{text}."
    ratio = race.ratio(winners[0], rival)
    doubt = ", but nearby goals disagree" * (ratio is not None and not ratio.is_stable)
    return f"{text}, {rival.label} in {counts[rival]}{doubt}."


def verdict(record: Record, separator: str = " ") -> str:
    """Compare the runs at their goal, or at equal ε and quality. Empty until they all end."""
    sentences = _sentences(record, Standings(record)) if record.is_finished else []
    return separator.join(f"{sentence}." for sentence in sentences)


def names(entries: Iterable[Entry]) -> str:
    *others, last = (entry.label for entry in entries)
    if len(others) >= _MOST_NAMED:
        return f"{len(others) + 1} runs"
    return f"{', '.join(others)} and {last}" if others else last


def _sentences(record: Record, standings: Standings) -> list[str]:
    sentences, faults = [], standings.faults
    if standings.has_set_goal:
        sentences = _at_set_goal(record, standings)
    elif len(standings.valid) > 1:
        sentences = [*_at_equal_epsilon(record, standings), *_at_equal_quality(record, standings)]
    elif standings.valid:
        [entry] = standings.valid
        outcome = entry.state.outcome.lower()
        sentences = [f"{entry.label}: {outcome}, at iteration {entry.kept.iteration}"]
    for cause in dict.fromkeys(faults.values()):
        sentences.append(f"{names(each for each in faults if faults[each] == cause)} {cause}")
    return sentences


def _at_set_goal(record: Record, standings: Standings) -> list[str]:
    race, sentences = standings.to_goal, []
    is_kept = record.goal is not None and record.goal.kind == "snr"
    goal = f"reach and keep {race.goal}" if is_kept else f"reach {race.goal}"
    if race.counts:
        sentences = [*_contest(goal, race), *_on_the_clock(record, race.counts)]
    if late := [entry for entry in standings.racing if entry not in race.counts]:
        sentences.append(f"{names(late)} did not {goal}")
    if others := [entry for entry in standings.valid if entry not in standings.racing]:
        sentences.append(f"No gap applies to {names(others)}, whose objective is another")
    return sentences


def _at_equal_epsilon(record: Record, standings: Standings) -> list[str]:
    if not standings.shares_epsilon:
        return ["The runs' ε differ, so their iterations do not compare"]
    race, sentences = standings.to_epsilon, []
    if race.counts:
        sentences = _contest(race.goal, race, has_ratio=len(standings.ratios) == len(race.counts))
        if len(race.counts) > 1 and not standings.shares_residual:
            sentences.append("Those runs stop on different residuals, so that is not like for like")
        sentences += _on_the_clock(record, race.counts)
    if late := [entry for entry in standings.racing if entry not in race.counts]:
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
    race = standings.to_goal
    sentences = _contest(race.goal, race) if race.counts else []
    if record.has_reference:
        sentences += _ended_best(record, standings)
    elif not record.has_objectives:
        sentences.append("A run with no objective can be ranked only against a reference")
    elif not record.shares_objective:
        sentences.append(
            "Their objectives differ, so quality cannot be compared without a reference"
        )
    return sentences


def _ended_best(record: Record, standings: Standings) -> list[str]:
    finals = {entry: round(entry.kept.snr or 0, 2) for entry in standings.valid}
    best = max(finals.values(), default=0)
    if best - min(finals.values(), default=0) <= 3 * EQUAL_DECIBELS:
        return []
    return [f"{names(e for e in finals if finals[e] == best)} ended best, at {best:.2f} dB"]


def _podium(race: Contest) -> tuple[list[Entry], Entry | None]:
    """The winners, and a lone winner's rival: the best plain ADMM, or the best of the others."""
    counts = race.iterations
    ranked = sorted(counts, key=counts.__getitem__)
    winners = [entry for entry in ranked if counts[entry] == counts[ranked[0]]]
    is_plain = {each: method_name(each.settings) == "admm" for each in counts}
    rivals = ranked[1:] if len(winners) == 1 else []
    return winners, min(rivals, key=lambda e: is_plain[e] == is_plain[ranked[0]], default=None)


def _contest(goal: str, race: Contest, *, has_ratio: bool = True) -> list[str]:
    (winners, rival), counts = _podium(race), race.iterations
    opening, fewest = f"To {goal}, {names(winners)}", _iterations(counts[winners[0]])
    if rival is None:
        return [f"{opening} {'tied at' if len(winners) > 1 else 'took'} {fewest}"]
    sentences = [f"{opening} won in {fewest} against {counts[rival]} for {rival.label}"]
    if has_ratio and (ratio := race.ratio(winners[0], rival)):
        sentences.append(f"That is a ratio of {ratio}")
    return sentences


def _iterations(count: int) -> str:
    return f"{count} iteration{'s' * (count != 1)}"
