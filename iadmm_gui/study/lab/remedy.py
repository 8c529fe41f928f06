"""Why a run failed, where the cause is a known one, and the change that fixes it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from iadmm_gui.study.state import Study
from solver import StopReason
from solver.lab.evaluator import Evaluator, for_exactly
from solver.lab.record import Entry, Record
from solver.lab.search import Search, Values
from solver.lab.standings import fault
from solver.lab.verdict import names
from solver.pipeline import BUILT_IN

_SAFE_ALPHA = 0.5
_AT_ONCE = 4  # iterations
# How far σ may be from the automatic one: with a result that shows it, and with none to judge by.
_SUSPECT, _HOPELESS = 10, 300
_SLIDE_DECIBELS = 3
_PROBE, _MUCH_BETTER = 8, 1.0  # iterations, and dB

DELTA_ADVICE = (
    "With a convex penalty the best δ is about 3 to 30. With a nonconvex one it grows with the "
    "iterations, from about 30 for two to 1,000 for a hundred."
)


@dataclass(frozen=True)
class Remedy:
    """`action` names the `changes` to the settings of the runs in `slots`."""

    cause: str
    action: str
    slots: tuple[int, ...]
    changes: Mapping[str, Any]

    def apply(self, study: Study) -> Study:
        for slot in self.slots:
            study = study.with_settings_of(slot, **self.changes)
        return study


def remedy(record: Record) -> Remedy | None:
    """The first known cause of failure that applies to any run that has ended."""
    ended = [e for e in record.entries if e.state.reason and not (e.is_baseline or e.state.failure)]
    # The paper's δ and stopping rule suit only its own tiny σ.
    automatic = {"sigma": "auto", "smoothing": 1.0, "delta": "auto", "stop_on_rise": False}
    known: list[tuple[Callable[[Entry], bool], str, str, Mapping[str, Any]]] = [
        (
            lambda entry: (
                entry.settings.alpha >= 1
                and bool(fault(entry, record.blurred_snr) or _rose_at_once(entry))
            ),
            "An inertia of 1 or more overshoots further with every step, which spoilt {}.",
            f"Set α to {_SAFE_ALPHA}",
            {"alpha": _SAFE_ALPHA},
        ),
        (
            lambda entry: _is_ill_weighted(entry, record, entry.state.sigma_share),
            "σ is far too small for this much noise, which {} amplified into static.",
            "Choose σ and δ automatically",
            automatic,
        ),
        (
            _rose_at_once,
            "The residual rose at once, as it does with much inertia or a large δ, and the rule "
            "on that stopped {}.",
            "Go on past a rise",
            {"stop_on_rise": False},
        ),
        (
            lambda entry: _diverged(entry) and entry.settings.alpha > _SAFE_ALPHA,
            "Too much inertia made {} oscillate.",
            f"Set α to {_SAFE_ALPHA}",
            {"alpha": _SAFE_ALPHA},
        ),
        (
            lambda entry: _is_ill_weighted(entry, record, 1 / entry.state.sigma_share),
            "σ is far too large, so {} smoothed the picture away.",
            "Choose σ and δ automatically",
            automatic,
        ),
    ]
    for applies, cause, action, changes in known:
        if afflicted := list(filter(applies, ended)):
            slots = tuple(entry.style for entry in afflicted)
            return Remedy(cause.format(names(afflicted)), action, slots, changes)
    return None


def _diverged(entry: Entry) -> bool:
    return entry.state.reason == StopReason.DIVERGED


def _rose_at_once(entry: Entry) -> bool:
    return entry.state.reason == StopReason.RESIDUAL_ROSE and entry.state.length <= _AT_ONCE


def _is_ill_weighted(entry: Entry, record: Record, share: float) -> bool:
    """Whether σ is so far from its automatic value, by the factor `share`, as to spoil the run."""
    if not record.has_reference:
        return share < 1 / _HOPELESS
    peak = max(metrics.snr or 0 for metrics in entry.state.history)
    spoilt = fault(entry, record.blurred_snr) or peak > (entry.kept.snr or 0) + _SLIDE_DECIBELS
    return bool(spoilt) and share < 1 / _SUSPECT


def mistuning(record: Record, evaluator: Evaluator) -> str:
    """A sentence if plain ADMM would far outdo every run at a very different δ, or else ""."""
    entries = [entry for entry in record.entries if entry.settings.method == "iadmm"]
    deltas = [float(entry.settings.delta) for entry in entries if entry.settings.delta != "auto"]
    if not record.has_reference or not record.has_objectives or not 0 < len(deltas) == len(entries):
        return ""
    best = max(entries, key=lambda entry: entry.kept.snr or 0)
    admm = BUILT_IN["admm"]
    base = for_exactly(best.settings, min(best.kept.iteration, _PROBE))

    def cost(values: Values, _: float) -> float:
        *_earlier, last = evaluator.steps(admm.settings(base, values))
        return -(last.snr or 0)

    search = Search(admm.parameters, cost, {"delta": 10.0})
    search.scan_decades()
    delta, decibels = search.best["delta"], -search.least
    is_far = all(abs(math.log10(delta / each)) >= 1 for each in deltas)
    if not is_far or decibels < (best.kept.snr or 0) + _MUCH_BETTER:
        return ""
    return (
        f"At δ = {delta:g}, {base.max_iterations} iterations of ADMM give {decibels:.1f} dB, "
        f"against {best.kept.snr:.1f} here. {DELTA_ADVICE}"
    )
