"""Measurements for the verdict that are made after the live runs end: timings and δ's tuning."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

from iadmm_gui.study.job import Job
from iadmm_gui.study.lab.optimum import optimum_key, shares_optimum
from iadmm_gui.study.lab.remedy import mistuning
from iadmm_gui.study.snapshot import Snapshot
from solver import Settings
from solver.lab.goal import Counts
from solver.lab.race import with_timings
from solver.lab.record import STOPPED, Entry, Record
from solver.lab.standings import Standings
from solver.lab.timing import Timing

_LONGEST_SECONDS = 4.0  # of runs that are worth repeating unasked


@dataclass(frozen=True)
class Review:
    timings: Mapping[int, Timing] = field(default_factory=dict)
    mistuning: str = ""


def review(job: Job, record: Record, checkpoint: Callable[[], object]) -> Review:
    evaluator = job.evaluator(checkpoint)
    return Review(with_timings(record, evaluator).timings, mistuning(record, evaluator))


def review_key(job: Job, record: Record) -> object:
    """A value that is equal for records with the same review, or None if none is due."""
    entries = record.entries
    if not record.is_finished or any(entry.state.reason == STOPPED for entry in entries):
        return None
    if not job.study.allows_trials or sum(x.kept.seconds for x in entries) > _LONGEST_SECONDS:
        return None
    timed = Standings(record).timed
    runs = [(each.style, each.settings, timed.get(each)) for each in entries]
    return job.problem_key, job.preview, job.attempt, runs


def goal_key(job: Job) -> object:
    return job.problem_key, job.preview, job.study.goal


def record_of(job: Job, snapshot: Snapshot) -> Record:
    """The study's visible runs."""
    study, labels, states = job.study, job.study.labels(), snapshot.runs
    scores = snapshot.job.has_reference, snapshot.blurred_snr, snapshot.noise
    return Record((), *scores, study.blur, study.conditions(), study.goal).with_entries(
        [
            Entry(labels[run.slot], run.slot, run.settings, states[run.slot], bool(run.name))
            for run in study.visible
            if run.slot in states
        ]
    )


@dataclass
class Reviews:
    """The newest optimum, review and `Tuned.retuned`, each with the key of what it belongs to."""

    optimum: tuple[object, float] | None = None
    latest: tuple[object, Review] | None = None
    retuned: tuple[object, Mapping[Settings, Counts]] | None = None

    def of(self, job: Job, snapshot: Snapshot) -> tuple[Record, Review]:
        """The runs' record, with whatever of these applies to it."""
        record, found = record_of(job, snapshot), Review()
        if self.retuned and self.retuned[0] == goal_key(job):
            record = replace(record, retuned=self.retuned[1])
        if self.optimum and self.optimum[0] == optimum_key(job) and shares_optimum(job.study):
            record = replace(record, optimum=self.optimum[1])
        if self.latest and self.latest[0] == review_key(job, record):
            found = self.latest[1]
        return replace(record, timings=found.timings), found
