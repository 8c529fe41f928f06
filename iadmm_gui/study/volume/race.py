"""A volume's runs, advancing in step. It answers the solver's thread as a picture's `Race` does."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from iadmm_gui.study.display import make_layer
from iadmm_gui.study.job import Job
from iadmm_gui.study.race import maps_of
from iadmm_gui.study.slices import Cut, Place
from iadmm_gui.study.snapshot import BLURRED, ORIGINAL, Frame, Key, Look, Snapshot
from iadmm_gui.study.volume.source import VolumeSource, display_limits
from iadmm_gui.study.volume.state import VolumeStudy
from solver import Metrics
from solver.basics import Array, psnr, snr
from solver.lab.record import STOPPED, RunState
from solver.volume import Psf, VolumePlan, VolumeRun, block_around, plan_volume, record_volume

LIVE_VOXELS = 1_500_000
_PARTLY = "Only a block is restored live: click elsewhere to move it. Saving restores everything."


def live_block(source: VolumeSource, study: VolumeStudy) -> tuple[slice, ...]:
    return block_around(study.centre or source.middle, source.volume.shape, LIVE_VOXELS)


class _LiveRun:
    """Earlier iterates are computed again on request."""

    def __init__(self, block: Array, plan: VolumePlan, truth: Array | None) -> None:
        self._start = partial(VolumeRun, block, plan, reference=truth)
        self.run, self.is_stopped = self._start(), False
        self._replay: VolumeRun | None = None
        self._shown: tuple[Metrics, Array] | None = None

    @property
    def reason(self) -> str | None:
        return self.run.stop_reason or (STOPPED if self.is_stopped else None)

    def iterate(self, number: int | None, checkpoint: Callable[[], None]) -> tuple[Metrics, Array]:
        run = self.run
        if number is not None and number < run.count:
            if self._replay is None or self._replay.count > number:
                self._replay = self._start()
            run = self._replay
            while run.count < number:
                checkpoint()
                run.step()
        if self._shown is None or self._shown[0] is not run.metrics:
            self._shown = run.metrics, run.volume()
        return self._shown


class VolumeRace:
    def __init__(self, job: Job) -> None:
        assert isinstance(job.source, VolumeSource)
        self.job, self._source = job, job.source
        self.trouble: str | None = None
        self.frame = Frame({ORIGINAL if job.has_reference else BLURRED: job.source.layer})
        self._runs: dict[int, _LiveRun] = {}
        self._plan: VolumePlan | None = None
        self._block, self._corner = job.source.volume, (0, 0, 0)
        self._truth: Array | None = None
        self._blurred_snr: float | None = None
        self._whole: tuple[object, Array] | None = None

    def take(self, job: Job) -> None:
        """Switch to a job. Call `start_runs` next."""
        previous, self.job = self.job, job
        if job.problem_key != previous.problem_key:
            self._plan, self._runs = None, {}
        elif job.attempt != previous.attempt:
            self._runs = {}

    def start_runs(self) -> None:
        """Start again each run that has changed."""
        study = self.job.study
        assert isinstance(study, VolumeStudy)
        if not isinstance(study.blur, Psf):
            return
        plan = self._plan = self._plan or self._planned(study, study.blur)
        wanted = {spec.slot: spec.settings for spec in study.runs}
        self._runs = {k: x for k, x in self._runs.items() if x.run.plan.settings == wanted.get(k)}
        for slot, settings in wanted.items():
            if slot not in self._runs:
                self._runs[slot] = _LiveRun(self._block, plan.with_settings(settings), self._truth)
            self._runs[slot].is_stopped = False

    def _planned(self, study: VolumeStudy, psf: Psf) -> VolumePlan:
        source, place = self._source, live_block(self._source, study)
        voxel, settings = study.voxel or source.stack.voxel, study.current.settings
        self._corner = place[0].start, place[1].start, place[2].start
        self._block, self._truth = source.volume[place], None
        if study.photons is None:
            plan = plan_volume(source.volume, psf, settings, voxel, study.offset)
        else:
            self._block, self._truth = record_volume(
                self._block, psf.sampled(voxel, len(self._block)), study.photons, study.seed
            )
            self._blurred_snr = snr(self._block, self._truth)
            plan = plan_volume(self._block, psf, settings, voxel, 0.0)
        return replace(
            plan, notes=plan.notes + (_PARTLY,) * (self._block.size < source.volume.size)
        )

    @property
    def finished(self) -> bool:
        return all(live.reason for live in self._runs.values())

    def advance(self, *, in_step: bool = False) -> bool:
        """One iteration of each run that is not ahead of the others."""
        running = [live.run for live in self._runs.values() if not live.reason]
        last = min((run.count for run in running), default=0)
        for run in running:
            if run.count == last:
                run.step()
        return True

    def stop(self) -> None:
        for live in self._runs.values():
            live.is_stopped = True

    def score(self, checkpoint: Callable[[], None]) -> None:
        """Every figure is known as the runs go."""

    def cache_results(self) -> None:
        """A volume's are too large to keep."""

    def draw(self, look: Look, checkpoint: Callable[[], None]) -> None:
        """Make a new `frame`."""
        source, cut = self._source, look.cut
        whole, (black, white) = self._whole_sheet(cut), source.limits
        iterates = {
            slot: live.iterate(look.iteration, checkpoint)
            for slot, live in self._runs.items()
            if live.run.count
        }
        blocks: dict[Key, Array] = {slot: volume for slot, (_, volume) in iterates.items()}
        sheets: dict[Key, Array] = {BLURRED: whole}
        if self._truth is None:
            recorded = white
            white = max((display_limits(each)[1] for each in blocks.values()), default=white)
        else:
            sheets, recorded = {ORIGINAL: whole}, display_limits(self._block)[1]
            blocks[BLURRED] = self._block
        sheets |= {k: source.sheet.draw(x, cut, whole, self._corner) for k, x in blocks.items()}

        def limits(key: Key) -> tuple[float, float]:
            own = recorded if key == BLURRED and not cut.share_scale else white
            return black, black + ((own - black) / cut.contrast or 1)

        layers = {key: make_layer(each, limits(key)) for key, each in sheets.items()}
        shown = {slot: metrics for slot, (metrics, _) in iterates.items()}
        known = {key: np.nan_to_num(each, nan=black) for key, each in sheets.items() if look.maps}
        self.frame = Frame(layers, shown, *maps_of(known, look))

    def _whole_sheet(self, cut: Cut) -> Array:
        key: Place | None = None if cut.is_projected else cut.place
        if self._whole is None or self._whole[0] != key:
            self._whole = key, self._source.sheet.draw(self._source.volume, cut)
        return self._whole[1]

    def snapshot(self) -> Snapshot:
        runs = {slot: self._state(live) for slot, live in self._runs.items()}
        noise = self._plan.noise if self._plan else None
        return Snapshot(self.job, self.frame, runs, self._blurred_snr, noise, self.trouble)

    def _state(self, live: _LiveRun) -> RunState:
        run, plan, truth = live.run, live.run.plan, self._truth
        kept, peak = run.metrics if run.count else None, None
        if kept and kept.error is not None and truth is not None:
            peak = psnr(kept.error / (float(np.ptp(truth)) or 1), truth.size)
        return RunState(
            run.history,
            run.count,
            kept,
            live.reason,
            plan.sigma,
            peak,
            notes=plan.notes,
            progress=run.progress,
            sigma_share=plan.sigma / plan.automatic_sigma,
        )
