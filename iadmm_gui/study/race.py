"""A job's runs, advancing in step on the same degraded image."""

from collections.abc import Callable

from iadmm_gui.files.limits import require_memory
from iadmm_gui.study import display
from iadmm_gui.study.display import Layer
from iadmm_gui.study.job import Job
from iadmm_gui.study.lane import Lane
from iadmm_gui.study.preview import Preview
from iadmm_gui.study.snapshot import BLURRED, ORIGINAL, Frame, Key, Look, Snapshot
from iadmm_gui.study.stage import Stage
from solver import Iterate
from solver.admm.loop import only_stops_later
from solver.admm.problem import Problem
from solver.admm.tiles import working_memory
from solver.arrays import Array
from solver.quality import snr
from solver.runtime.bands import together

SCRUBBING_BUDGET = 256 * 2**20


class Race:
    """Use it from one thread. It keeps whatever a new job has in common with the last."""

    def __init__(self, job: Job) -> None:
        self._reset(job)

    def _reset(self, job: Job) -> None:
        self.job = job
        self._whole: Problem | None = None
        self._stage: Stage | None = None
        self._overview: dict[int, Layer] = {}
        self._parked: dict[Preview | None, tuple[Stage, dict[int, Lane]]] = {}
        self._lanes: dict[int, Lane] = {}
        self._spares: dict[int, Lane] = {}
        self._drawn: dict[int, tuple[Iterate, Layer]] = {}
        self._blurred_snr: float | None = None
        self.trouble: str | None = None
        self._restart = False
        self._stills: dict[Key, Layer] = {ORIGINAL: job.source.layer}
        if job.study.mode == "restore":
            self._stills = {ORIGINAL: job.reference.layer} if job.reference else {}
            self._stills[BLURRED] = job.source.layer
        self.frame = Frame(dict(self._stills))

    def take(self, job: Job) -> None:
        """Switch to a job. Call `line_up` next."""
        previous, self.job = self.job, job
        if job.problem_key != previous.problem_key:
            lanes = self._lanes
            self._reset(job)
            self._spares = lanes
        elif job.preview != previous.preview:
            self._change_preview(previous.preview)
        if not job.study.solves_as(previous.study):
            self._overview = {}
        self._restart = job.attempt != previous.attempt
        if job.study.mode == "simulate" and self._whole is None:
            self._whole = job.whole_problem()
            self._stills[BLURRED] = job.source.layer_of(self._whole.image)
        self.frame = Frame(dict(self._stills), overview=self._overview)

    def _change_preview(self, last: Preview | None) -> None:
        """The runs on the whole picture are kept, so that zooming out shows them at once."""
        stage, lanes = self._stage, self._lanes
        self._stage, self._lanes = self._parked.pop(self.job.preview, (None, {}))
        if stage is not None and stage.is_whole:
            self._parked = {last: (stage, lanes)}
        else:
            self._spares = lanes

    def line_up(self) -> None:
        """Start the runs again, unless the job only lets them go further."""
        job, lanes, specs = self.job, self._lanes, self.job.study.runs
        if job.study.blur is None:
            self._spares = {}
            return
        if self._whole is None:
            self._whole = job.whole_problem()
        if self._stage is None:
            self._stage = Stage(job, self._whole)
            image, reference = self._stage.problem.image, self._stage.problem.reference
            self._blurred_snr = None if reference is None else snr(image, reference)
        problem = self._stage.problem
        continuing = {
            spec.slot
            for spec in specs
            if spec.slot in lanes and only_stops_later(lanes[spec.slot].run.settings, spec.settings)
        }
        if self._restart or len(continuing) < len(specs):
            # To stay in step, one new run starts the others again too.
            continuing &= {spec.slot for spec in specs if spec.pinned and not self._restart}
        spares, self._spares, self._lanes = self._spares | lanes, {}, {}
        for spec in specs:
            lane = spares.pop(spec.slot, None)
            if lane is not None and spec.slot in continuing:
                lane.run.carry_on(spec.settings)
                lane.stopped = False
            else:
                if lane is None or lane.run.problem.image.shape != problem.image.shape:
                    require_memory(working_memory(problem.image.shape, spec.settings), "this run")
                lane = Lane(problem, spec.settings, lane, hasty=self._stage.is_hasty)
            self._lanes[spec.slot] = lane

    @property
    def finished(self) -> bool:
        return all(lane.reason for lane in self._lanes.values())

    def advance(self) -> None:
        """One iteration of each run that is not ahead of the others."""
        running = [lane for lane in self._lanes.values() if not lane.reason]
        last = min((lane.length for lane in running), default=0)
        for lane in running:
            if lane.length == last:
                lane.run.step()

    def stop(self) -> None:
        for lane in self._lanes.values():
            lane.stopped = True

    def score(self, checkpoint: Callable[[], None]) -> None:
        """Work out the figures that can wait until the runs are at rest."""
        for lane in self._lanes.values():
            lane.score(checkpoint)

    def draw(self, look: Look, checkpoint: Callable[[], None]) -> None:
        """Make a new `frame`."""
        if (stage := self._stage) is None:
            return
        slots = [slot for slot, lane in self._lanes.items() if lane.length]

        def draw_run(index: int) -> tuple[Iterate, Layer]:
            budget, before = SCRUBBING_BUDGET // len(slots), self._drawn.get(slots[index])
            iterate = self._lanes[slots[index]].iterate(look.iteration, budget, checkpoint)
            if before is not None and before[0] is iterate:
                return before
            return iterate, stage.restored_layer(iterate.image)

        # Replaying is already spread over the cores, and the runs share one problem.
        replaying = look.iteration is not None
        drawn = map(draw_run, range(len(slots))) if replaying else together(draw_run, len(slots))
        self._drawn = dict(zip(slots, drawn, strict=True))
        layers = self._stills | {slot: layer for slot, (_, layer) in self._drawn.items()}
        shown = {slot: iterate.metrics for slot, (iterate, _) in self._drawn.items()}
        if self.job.preview and stage.is_whole:
            self._overview = {slot: layer for slot, (_, layer) in self._drawn.items()}
        self.frame = Frame(layers, shown, *self._maps(stage, look), self._overview)

    def snapshot(self) -> Snapshot:
        runs = {slot: lane.state() for slot, lane in self._lanes.items()}
        noise = next((lane.run.noise for lane in self._lanes.values()), None)
        return Snapshot(self.job, self.frame, runs, self._blurred_snr, noise, self.trouble)

    def _maps(
        self, stage: Stage, look: Look
    ) -> tuple[dict[Key, Layer], display.ColourScale | None]:
        if look.maps is None:
            return {}, None
        stills = {ORIGINAL: stage.problem.reference, BLURRED: stage.problem.image}
        images: dict[Key, Array] = {k: stage.shown(v) for k, v in stills.items() if v is not None}
        images.update((slot, layer.values) for slot, (_, layer) in self._drawn.items())
        wanted = [key for key in images if key not in look.hidden]
        if look.maps == "gradient":
            maps = {key: display.gradient_magnitude(images[key]) for key in wanted}
        else:
            against = look.against if look.against in images else BLURRED
            keys = [key for key in wanted if key != against and isinstance(key, int)] or wanted
            maps = {key: display.difference(images[key], images[against]) for key in keys}
        scale = display.shared_scale(list(maps.values()), signed=look.maps == "difference")
        return {key: stage.map_layer(values, scale) for key, values in maps.items()}, scale
