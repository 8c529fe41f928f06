"""Tuned races over many images and noise seeds, a process to each core."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, ProcessPoolExecutor, wait
from dataclasses import dataclass, replace
from multiprocessing.connection import Connection
from pathlib import Path

from iadmm_gui.study.experiment import Experiment
from iadmm_gui.study.source import open_picture
from solver import InputError
from solver.basics import CORES, keep_to_one_core, require_integer
from solver.lab.goal import Goal
from solver.lab.race import MethodResult, tuned_race
from solver.lab.tuning import Rules

MOST_SEEDS = 1000


@dataclass(frozen=True)
class Trial:
    """A tuned race on one image with one noise seed. `trouble` says why it has no results."""

    image: Path
    seed: int
    goal: Goal | None = None
    results: tuple[MethodResult, ...] = ()
    trouble: str = ""


@dataclass(frozen=True)
class Tournament:
    """The `trials` that have ended, of the `expected` number, ordered by image and seed."""

    study: Experiment
    rules: Rules
    expected: int
    trials: tuple[Trial, ...] = ()

    @property
    def raced(self) -> list[Trial]:
        return [trial for trial in self.trials if trial.results]


def tournament(
    images: Sequence[Path],
    study: Experiment,
    rules: Rules,
    seeds: int,
    checkpoint: Callable[[], object],
    page: int = 0,
) -> Iterator[tuple[Trial, Tournament]]:
    """Yield each trial as it ends, with all so far. The seeds count up from the experiment's."""
    require_integer("the number of seeds", seeds, 1, MOST_SEEDS)
    rules.kind_for(study.current.settings, has_reference=True)
    if unloaded := study.unloaded_code:
        raise InputError(f"the code of {', '.join(unloaded)} has not been loaded")
    trials = [
        (image, replace(study, seed=study.seed + n)) for image in images for n in range(seeds)
    ]
    so_far = Tournament(study, rules, len(trials))
    context = multiprocessing.get_context("spawn")
    lifeline, held_end = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(min(CORES, len(trials)), context, _end_with_parent, (lifeline,))
    try:
        pending = {pool.submit(_run_trial, image, page, each, rules) for image, each in trials}
        while pending:
            checkpoint()
            done, pending = wait(pending, 0.1, FIRST_COMPLETED)
            for trial in (future.result() for future in done):
                ordered = sorted(
                    (*so_far.trials, trial), key=lambda h: (images.index(h.image), h.seed)
                )
                yield trial, (so_far := replace(so_far, trials=tuple(ordered)))
    except BrokenExecutor:
        raise InputError("a race crashed its process, or the memory ran out") from None
    finally:
        held_end.close()
        pool.shutdown()
        lifeline.close()


def _end_with_parent(lifeline: "Connection[None, None]") -> None:
    """Make a worker process end with its parent's pool, even if a user's method never returns."""

    def watch() -> None:
        try:
            lifeline.poll(None)
        finally:
            os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    keep_to_one_core()
    threading.Thread(target=watch, daemon=True).start()


def _run_trial(image: Path, page: int, study: Experiment, rules: Rules) -> Trial:
    try:
        for name, load in study.unloaded_code.items():  # which the parent process has run
            load(name)
        evaluator = study.simulation(open_picture(image, page)).evaluator(lambda: None)
        tuned, _, results = tuned_race(evaluator, study.current.settings, rules)
    except InputError as error:
        named = str(error) if image.name in str(error) else f"{image.name}: {error}"
        return Trial(image, study.seed, trouble=named)
    return Trial(image, study.seed, tuned.goal, results)
