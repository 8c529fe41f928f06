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
from iadmm_gui.study.goal import Goal
from iadmm_gui.study.job import Job
from iadmm_gui.study.lab.heat import Finish, finishes, tuned_race
from iadmm_gui.study.lab.tuning import Rules
from iadmm_gui.study.source import open_source
from solver import InputError
from solver.basics import CORES, keep_to_one_core, require_integer

MOST_SEEDS = 1000


@dataclass(frozen=True)
class Heat:
    """One image with one seed. `trouble` says why it has no finishes."""

    image: Path
    seed: int
    goal: Goal | None = None
    finishes: tuple[Finish, ...] = ()
    trouble: str = ""


@dataclass(frozen=True)
class Tournament:
    """The `heats` so far, of the `expected` number, by image and seed."""

    study: Experiment
    rules: Rules
    expected: int
    heats: tuple[Heat, ...] = ()

    @property
    def raced(self) -> list[Heat]:
        return [heat for heat in self.heats if heat.finishes]


def tournament(
    images: Sequence[Path],
    study: Experiment,
    rules: Rules,
    seeds: int,
    checkpoint: Callable[[], object],
    page: int = 0,
) -> Iterator[tuple[Heat, Tournament]]:
    """Each heat as it ends, with all so far. The seeds count up from the study's."""
    require_integer("the number of seeds", seeds, 1, MOST_SEEDS)
    rules.kind_for(study.current.settings, has_reference=True)
    heats = [(image, replace(study, seed=study.seed + n)) for image in images for n in range(seeds)]
    so_far = Tournament(study, rules, len(heats))
    context = multiprocessing.get_context("spawn")
    lifeline, held_end = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(min(CORES, len(heats)), context, _enlist, (lifeline,))
    try:
        pending = {pool.submit(_run_heat, image, page, each, rules) for image, each in heats}
        while pending:
            checkpoint()
            done, pending = wait(pending, 0.1, FIRST_COMPLETED)
            for heat in (future.result() for future in done):
                ordered = sorted(
                    (*so_far.heats, heat), key=lambda h: (images.index(h.image), h.seed)
                )
                yield heat, (so_far := replace(so_far, heats=tuple(ordered)))
    except BrokenExecutor:
        raise InputError("a race crashed its process, or the memory ran out") from None
    finally:
        held_end.close()
        pool.shutdown()
        lifeline.close()


def _enlist(lifeline: "Connection[None, None]") -> None:
    """A worker ends with the tournament or its program, even if a user's method never returns."""

    def watch() -> None:
        try:
            lifeline.poll(None)
        finally:
            os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    keep_to_one_core()
    threading.Thread(target=watch, daemon=True).start()


def _run_heat(image: Path, page: int, study: Experiment, rules: Rules) -> Heat:
    try:
        tuned, record = tuned_race(Job(open_source(image, page), study), rules, lambda _: None)
    except InputError as error:
        named = str(error) if image.name in str(error) else f"{image.name}: {error}"
        return Heat(image, study.seed, trouble=named)
    return Heat(image, study.seed, tuned.goal, finishes(record, rules.methods))
