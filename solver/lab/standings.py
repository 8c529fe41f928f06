"""Which runs may be compared, and how they rank. The table and the verdict share these figures."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from solver.lab.goal import Counts, Goal, Ratio
from solver.lab.record import Entry, Record
from solver.results import Metrics, StopReason
from solver.settings import uses_network

# Two runs this close in SNR, or in relative objective, count as equally good.
EQUAL_DECIBELS = 0.1
_EQUAL_OBJECTIVE = 0.001
# Iterations to results that are further apart than this do not compare.
CONTENDING_DECIBELS, _CONTENDING_OBJECTIVE = 1.0, 1.1


def fault(entry: Entry, blurred_snr: float | None) -> str:
    """Why a run cannot win, however soon it stopped."""
    if entry.state.reason == StopReason.FAILED:
        return "did not apply" if entry.state.failure.startswith("Does not") else "failed"
    if entry.state.reason == StopReason.DIVERGED:
        return "diverged"
    if entry.state.kept is None:
        return "gave no iterate"
    if blurred_snr is not None and (entry.kept.snr or 0) < blurred_snr + EQUAL_DECIBELS:
        return "did not improve on the blurred image"
    return ""


def iterations_to(goal: Goal, entry: Entry, optimum: float | None = None) -> int | None:
    return goal.reached(entry.state.history[: entry.kept.iteration], optimum)


def stops(history: Sequence[Metrics], epsilon: float) -> list[int]:
    """Where a run that ends with this history would stop at ε, and at up to twice that."""
    return [
        next((each.iteration for each in history if each.residual < level), len(history))
        for level in (epsilon, math.sqrt(2) * epsilon, 2 * epsilon)
    ]


@dataclass(frozen=True)
class Contest:
    """The runs that met one `goal`, each with its iterations to that and to nearby goals."""

    goal: str = ""
    counts: Mapping[Entry, Counts] = field(default_factory=dict)

    @property
    def iterations(self) -> dict[Entry, int]:
        return {entry: int(counts[0] or 0) for entry, counts in self.counts.items()}

    def ratio(self, entry: Entry, other: Entry) -> Ratio | None:
        return Ratio.of(self.counts.get(entry, ()), self.counts.get(other, ()))


class Standings:
    """The ranking of a record's runs. It is empty until every run has ended.

    Attributes:
        faults: Each `fault` that there is.
        valid: The runs with none.
        has_set_goal: Whether they race to the record's own goal, and not to ε.
        racing: Those of them that can. Only the loop's own runs have the paper's residual.
        to_epsilon: Those of them that reached ε, if they share it.
        to_goal: The race to the set goal, or else to a quality that the best runs all reach.
        ratios: Iterations over those of the first run to a set goal; or else, as in the paper, of
            the most inertial run to ε. A run has none if the two end far apart in SNR.
    """

    def __init__(self, record: Record) -> None:
        entries = record.entries if record.is_finished and not record.sweep else ()
        self.has_set_goal = applies(goal := record.goal, record)
        # Minimising well is a fair race even where the minimum is a poor picture.
        floor = None if self.has_set_goal else record.blurred_snr
        self.faults = {each: why for each in record.everyone if (why := fault(each, floor))}
        self.valid = [entry for entry in entries if entry not in self.faults]
        self.to_epsilon = self.to_goal = Contest()
        self.ratios: dict[Entry, Ratio | None] = {}
        self.shares_epsilon = True
        if goal and self.has_set_goal:
            self.racing = [e for e in self.valid if goal.kind == "snr" or not e.is_baseline]
            self.to_goal = race = _race(goal.title, self.racing, goal, record.optimum)
            if goal.kind == "snr":
                # Runs that were tuned for one SNR would hide how much the winner depends on it.
                retuned = {
                    entry: [count, *record.retuned.get(entry.settings, ())]
                    for entry, count in race.iterations.items()
                }
                self.to_goal = race = replace(race, counts=retuned)
            self.ratios = {each: race.ratio(each, self.racing[0]) for each in race.counts}
            return
        self.racing = [
            e for e in self.valid if e.settings.method == "iadmm" and not uses_network(e.settings)
        ]
        self._race_to_epsilon()
        if len(self.valid) > 1 and record.has_reference:
            self._race_by_snr()
        elif len(self.valid) > 1 and record.shares_objective:
            self._race_by_objective()

    @property
    def timed(self) -> dict[Entry, int]:
        """The iteration that each run's time is taken at."""
        if self.has_set_goal:
            return self.to_goal.iterations
        return {entry: entry.kept.iteration for entry in self.valid if len(self.valid) > 1}

    @property
    def shares_residual(self) -> bool:
        """Whether ε is compared with the same thing in every run. With no inertia, all agree."""
        runs = [entry.settings for entry in self.racing]
        kinds = {(x.residual == "inertial" and x.alpha, x.denoiser is None) for x in runs}
        return len(kinds) <= 1

    def _race_to_epsilon(self) -> None:
        self.shares_epsilon = len({entry.settings.epsilon for entry in self.racing}) <= 1
        arrived = [each for each in self.racing if each.state.reason == StopReason.EPSILON]
        if not arrived or not self.shares_epsilon:
            return
        epsilon = arrived[0].settings.epsilon
        counts = {e: stops(e.state.history[: e.kept.iteration], epsilon) for e in arrived}
        self.to_epsilon = Contest(f"ε = {epsilon:.3g}", counts)
        base = max(arrived, key=lambda entry: entry.settings.alpha)
        alike = [
            entry
            for entry in arrived
            if abs((entry.kept.snr or 0) - (base.kept.snr or 0)) <= CONTENDING_DECIBELS
            and entry.settings.denoiser == base.settings.denoiser
        ]
        self.ratios = {each: self.to_epsilon.ratio(each, base) for each in alike if len(alike) > 1}

    def _race_by_snr(self) -> None:
        finals = {entry: entry.kept.snr or 0 for entry in self.valid}
        least = max(finals.values()) - CONTENDING_DECIBELS
        if len(close := [entry for entry in self.valid if finals[entry] >= least]) > 1:
            level = math.floor(10 * (min(map(finals.__getitem__, close)) - EQUAL_DECIBELS / 2)) / 10
            self.to_goal = _race(f"{level:.1f} dB", close, Goal.snr(level), None)

    def _race_by_objective(self) -> None:
        finals = {entry: entry.kept.objective or 0 for entry in self.valid}
        most = _CONTENDING_OBJECTIVE * min(finals.values())
        if len(close := [entry for entry in self.valid if finals[entry] <= most]) > 1:
            weakest, goal = max(map(finals.__getitem__, close)), Goal("gap", _EQUAL_OBJECTIVE)
            self.to_goal = _race("equal objective", close, goal, weakest)


def _race(title: str, entries: list[Entry], goal: Goal, optimum: float | None) -> Contest:
    return Contest(
        title,
        {
            entry: [count, *(iterations_to(each, entry, optimum) for each in goal.nearby)]
            for entry in entries
            if (count := iterations_to(goal, entry, optimum))
        },
    )


def applies(goal: Goal | None, record: Record) -> bool:
    """Whether a goal still has meaning, which a change to the settings can take away."""
    if goal is None or record.sweep:
        return False
    return record.has_reference if goal.kind == "snr" else record.optimum is not None
