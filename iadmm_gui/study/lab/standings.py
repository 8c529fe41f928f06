"""Which runs may be compared, and how they rank. The table and the verdict share these figures."""

import math
from collections.abc import Callable

from iadmm_gui.study.lab.record import Entry, Record
from solver import Metrics, StopReason

# Two runs this close in SNR, or in relative objective, count as equally good.
EQUAL_DECIBELS = 0.1
_EQUAL_OBJECTIVE = 1.001
# A race to the weakest result says nothing if that is further than this behind the best.
_CONTENDING_DECIBELS, _CONTENDING_OBJECTIVE = 1.0, 1.1


def fault(entry: Entry, blurred_snr: float | None) -> str:
    """Why a run cannot win, however soon it stopped."""
    if entry.state.reason == StopReason.DIVERGED:
        return "diverged"
    if blurred_snr is not None and (entry.kept.snr or 0) < blurred_snr + EQUAL_DECIBELS:
        return "did not improve on the blurred image"
    return ""


class Standings:
    """Empty until every run has ended.

    Attributes:
        sound: The runs with no `fault`.
        racing: Those of them that ε can stop, as it cannot the learned prior.
        arrived: Those of them that reached ε.
        ratios: The paper's efficiency ratio: iterations over those of the most inertial arrival.
        goal: A quality that the best runs all reach, in words, or empty.
        to_goal: The iteration at which each of those first reached it.
    """

    def __init__(self, record: Record) -> None:
        entries = record.entries if record.is_finished and record.sweep is None else ()
        self.sound = [entry for entry in entries if not fault(entry, record.blurred_snr)]
        self.racing = [entry for entry in self.sound if not entry.is_learned]
        self.arrived = [each for each in self.racing if each.state.reason == StopReason.EPSILON]
        self.shares_epsilon = len({entry.settings.epsilon for entry in self.racing}) <= 1
        self.ratios: dict[Entry, float] = {}
        if len(self.arrived) > 1 and self.shares_epsilon:
            baseline = max(self.arrived, key=lambda entry: entry.settings.alpha).kept.iteration
            self.ratios = {entry: entry.kept.iteration / baseline for entry in self.arrived}
        self.goal = ""
        self.to_goal: dict[Entry, int] = {}
        if len(self.sound) > 1 and record.has_reference:
            self._race_by_snr()
        elif len(self.sound) > 1 and record.shares_objective:
            self._race_by_objective()

    def _race_by_snr(self) -> None:
        finals = {entry: entry.kept.snr or 0 for entry in self.sound}
        least = max(finals.values()) - _CONTENDING_DECIBELS
        close = [entry for entry in self.sound if finals[entry] >= least]
        goal = math.floor(10 * (min(map(finals.__getitem__, close)) - EQUAL_DECIBELS / 2)) / 10
        self._race(f"{goal:.1f} dB", close, lambda metrics: (metrics.snr or 0) >= goal)

    def _race_by_objective(self) -> None:
        finals = {entry: entry.kept.objective or 0 for entry in self.sound}
        most = _CONTENDING_OBJECTIVE * min(finals.values())
        close = [entry for entry in self.sound if finals[entry] <= most]
        goal = _EQUAL_OBJECTIVE * max(map(finals.__getitem__, close))
        self._race("equal objective", close, lambda metrics: (metrics.objective or 0) <= goal)

    def _race(self, goal: str, entries: list[Entry], reached: Callable[[Metrics], bool]) -> None:
        if len(entries) > 1:
            self.goal = goal
            self.to_goal = {
                entry: next(filter(reached, entry.state.history), entry.kept).iteration
                for entry in entries
            }
