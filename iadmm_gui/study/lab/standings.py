"""Which runs may be compared, and how they rank. The table and the verdict share these figures."""

import math

from iadmm_gui.study.goal import Goal
from iadmm_gui.study.lab.record import Entry, Record
from solver import StopReason

# Two runs this close in SNR, or in relative objective, count as equally good.
EQUAL_DECIBELS = 0.1
_EQUAL_OBJECTIVE = 0.001
# A race to the weakest result says nothing if that is further than this behind the best.
_CONTENDING_DECIBELS, _CONTENDING_OBJECTIVE = 1.0, 1.1


def fault(entry: Entry, blurred_snr: float | None) -> str:
    """Why a run cannot win, however soon it stopped."""
    if entry.state.reason == StopReason.FAILED:
        return "did not apply" if entry.state.failure.startswith("Does not") else "failed"
    if entry.state.reason == StopReason.DIVERGED:
        return "diverged"
    if blurred_snr is not None and (entry.kept.snr or 0) < blurred_snr + EQUAL_DECIBELS:
        return "did not improve on the blurred image"
    return ""


def iterations_to(goal: Goal, entry: Entry, optimum: float | None = None) -> int | None:
    return goal.reached(entry.state.history[: entry.kept.iteration], optimum)


class Standings:
    """The ranking of a record's runs. It is empty until every run has ended.

    Attributes:
        faults: Each `fault` that there is.
        valid: The runs with none.
        has_set_goal: Whether they race to the study's own goal, and not to ε.
        racing: Those of them that can. Only the loop's own runs have the paper's residual.
        arrived: Those of them that reached ε.
        ratios: The paper's efficiency ratio: iterations over those of the most inertial arrival.
        goal: The study's goal in words, or else a quality that the best runs all reach, or empty.
        to_goal: The iterations that each of those needed for it.
    """

    def __init__(self, record: Record) -> None:
        entries = record.entries if record.is_finished and record.sweep is None else ()
        self.has_set_goal = applies(goal := record.study.goal, record)
        # Minimising well is a fair race even where the minimum is a poor picture.
        floor = None if goal and self.has_set_goal else record.blurred_snr
        self.faults = {each: why for each in record.everyone if (why := fault(each, floor))}
        self.valid = [entry for entry in entries if entry not in self.faults]
        self.racing = [e for e in self.valid if e.settings.method == "iadmm" and not e.is_learned]
        self.arrived = [each for each in self.racing if each.state.reason == StopReason.EPSILON]
        self.shares_epsilon = len({entry.settings.epsilon for entry in self.racing}) <= 1
        self.ratios: dict[Entry, float] = {}
        if len(self.arrived) > 1 and self.shares_epsilon:
            baseline = max(self.arrived, key=lambda entry: entry.settings.alpha).kept.iteration
            self.ratios = {entry: entry.kept.iteration / baseline for entry in self.arrived}
        self.goal = ""
        self.to_goal: dict[Entry, int] = {}
        if goal and self.has_set_goal:
            self.racing = [e for e in self.valid if goal.kind == "snr" or not e.is_baseline]
            self._race(goal.title, self.racing, goal, record.optimum)
        elif len(self.valid) > 1 and record.has_reference:
            self._race_by_snr()
        elif len(self.valid) > 1 and record.shares_objective:
            self._race_by_objective()

    @property
    def timed(self) -> dict[Entry, int]:
        """The iteration that each run's time is taken at."""
        if self.has_set_goal:
            return self.to_goal
        return {entry: entry.kept.iteration for entry in self.valid if len(self.valid) > 1}

    def _race_by_snr(self) -> None:
        finals = {entry: entry.kept.snr or 0 for entry in self.valid}
        least = max(finals.values()) - _CONTENDING_DECIBELS
        if len(close := [entry for entry in self.valid if finals[entry] >= least]) > 1:
            level = math.floor(10 * (min(map(finals.__getitem__, close)) - EQUAL_DECIBELS / 2)) / 10
            self._race(f"{level:.1f} dB", close, Goal.snr(level), None)

    def _race_by_objective(self) -> None:
        finals = {entry: entry.kept.objective or 0 for entry in self.valid}
        most = _CONTENDING_OBJECTIVE * min(finals.values())
        if len(close := [entry for entry in self.valid if finals[entry] <= most]) > 1:
            weakest = max(map(finals.__getitem__, close))
            self._race("equal objective", close, Goal("gap", _EQUAL_OBJECTIVE), weakest)

    def _race(self, title: str, entries: list[Entry], goal: Goal, optimum: float | None) -> None:
        counts = {entry: iterations_to(goal, entry, optimum) for entry in entries}
        self.goal, self.to_goal = title, {entry: n for entry, n in counts.items() if n}


def applies(goal: Goal | None, record: Record) -> bool:
    """Whether a goal still has meaning, which a change to the settings can take away."""
    if goal is None or record.sweep is not None:
        return False
    return record.has_reference if goal.kind == "snr" else record.optimum is not None
