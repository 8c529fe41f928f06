"""A job's runs, advancing in step on the same degraded image."""

from collections.abc import Callable
from dataclasses import astuple, replace
from functools import partial

from iadmm_gui.study import display
from iadmm_gui.study.display import Layer
from iadmm_gui.study.job import Job
from iadmm_gui.study.live_run import EndedRun, LiveRun
from iadmm_gui.study.preview import Preview
from iadmm_gui.study.result_cache import ResultCache
from iadmm_gui.study.snapshot import BLURRED, ORIGINAL, Frame, Key, Look, Snapshot, is_complete
from iadmm_gui.study.solutions import Solution
from solver import Iterate
from solver.basics import Array, snr, together, without_finish
from solver.lab.colours import ColourScale
from solver.pipeline import Problem, Viewport, make_plan

SCRUBBING_BUDGET = 256 * 2**20


class Race:
    """The live runs of a job, for one thread. It reuses what a new job shares with the last."""

    def __init__(self, job: Job, cache: ResultCache | None = None) -> None:
        self._cache = cache
        self._reset(job)

    def _reset(self, job: Job) -> None:
        self.job = job
        self._whole: Problem | None = None
        self._viewport: Viewport | None = None
        self._scored_in: Viewport | None = None
        self._stills_in_view: dict[Key, Array] = {}
        self._overview: dict[int, Layer] = {}
        self._parked: dict[Preview | None, tuple[Viewport, dict[int, LiveRun]]] = {}
        self._runs: dict[int, LiveRun] = {}
        self._spares: dict[int, LiveRun] = {}
        self._drawn: dict[int, tuple[Iterate, Layer]] = {}
        self._blurred_snr: float | None = None
        self.trouble: str | None = None
        self._restart = False
        self._stills: dict[Key, Layer] = {}
        if truth := job.ground_truth:
            self._stills[ORIGINAL] = truth.layer
        if truth is not job.source:  # otherwise `take` blurs it, away from the GUI thread
            self._stills[BLURRED] = job.source.layer
        self.frame = Frame(dict(self._stills))

    def take(self, job: Job) -> None:
        """Switch to a job. Call `start_runs` next."""
        previous, self.job = self.job, job
        if job.problem_key != previous.problem_key:
            runs = self._runs
            self._reset(job)
            self._spares = runs
        elif job.preview != previous.preview:
            self._change_preview(previous.preview)
        if not job.study.solves_as(previous.study):
            self._overview = {}
        self._restart = job.attempt != previous.attempt
        if BLURRED not in self._stills:
            self._whole = job.whole_problem()
            self._stills[BLURRED] = job.source.layer_of(self._whole.image)
        if self._whole is None and self._cache and self._saved_solution():
            # To look at while the picture is measured, which takes a second or so.
            picture = job.source.picture
            layer = self._cache.solutions.preview(picture.path, picture.page, job.study)
            self._overview = {job.study.selected: layer} if layer else {}
        self.frame = Frame(dict(self._stills), overview=self._overview)

    def _change_preview(self, last: Preview | None) -> None:
        """The runs on the whole picture are kept, so that zooming out shows them at once."""
        viewport, runs = self._viewport, self._runs
        self._viewport, self._runs = self._parked.pop(self.job.preview, (None, {}))
        if viewport is not None and (last is None or last.covers(self.job.area)):
            self._parked = {last: (viewport, runs)}
        else:
            self._spares = runs

    def start_runs(self) -> None:
        """Start again each run that has changed, unless the job only lets it go further."""
        job, runs, specs = self.job, self._runs, self.job.study.runs
        if job.study.blur is None:
            self._spares = {}
            return
        if self._whole is None:
            self._whole = job.whole_problem()
        if self._viewport is None:
            self._viewport = job.viewport()
        blurred, truth = self._viewport.given(make_plan(self._whole, job.study.current.settings))
        self._stills_in_view = {} if truth is None else {ORIGINAL: truth}
        self._stills_in_view[BLURRED] = blurred
        if self._scored_in is not self._viewport:
            self._blurred_snr = None if truth is None else snr(blurred, truth)
            self._scored_in = self._viewport
        continuing = {
            spec.slot
            for spec in specs
            if spec.slot in runs and runs[spec.slot].can_carry_on(spec.settings)
            if not self._restart
        }
        spares, self._spares, self._runs = self._spares | runs, {}, {}
        for spec in specs:
            live = spares.pop(spec.slot, None)
            if live is not None and spec.slot in continuing:
                live.carry_on(spec.settings)
            else:
                ended = None if self._restart else self._cached_run()
                live = LiveRun(self._viewport, make_plan(self._whole, spec.settings), live, ended)
            self._runs[spec.slot] = live

    def cache_results(self) -> None:
        """Keep the result, if there is one."""
        if (cache := self._usable_cache) is not None:
            for live in self._runs.values():
                if is_complete(live.state()):
                    ended, job = live.ended(), self.job
                    key = job.solve_key, job.preview
                    cache.keep(job.source, key, ended, ended.shown.image.nbytes)

    def _cached_run(self) -> EndedRun | None:
        """This job's run from an earlier visit, or else from Save All."""
        job, cache = self.job, self._usable_cache
        if cache is None:
            return None
        ended: EndedRun | None = cache.find(job.source, (job.solve_key, job.preview))
        if ended or (solution := self._saved_solution()) is None:
            return ended
        result, image = solution.result, self._shown.sampled(solution.result.image, job.area).copy()
        figures = list(result.history), result.metrics, result.stop_reason
        settings = without_finish(job.study.current.settings)
        return EndedRun(settings, *figures, Iterate(image, result.metrics), solution.guard_map, 0)

    def _saved_solution(self) -> Solution | None:
        cache = self._usable_cache
        return cache.solutions.find(self.job) if cache else None

    @property
    def _usable_cache(self) -> ResultCache | None:
        return self._cache if self.job.study.allows_caching else None

    @property
    def finished(self) -> bool:
        return all(live.reason for live in self._runs.values())

    def advance(self, *, in_step: bool = False) -> bool:
        """One iteration of each run that is not ahead of the others. Returns whether all took it.

        Unless they must keep `in_step`, none waits for another's slow code.
        """
        running = [live for live in self._runs.values() if not live.reason]
        running = [live for live in running if in_step or not live.is_waiting] or running[:1]
        last = min((live.length for live in running), default=0)
        for live in running:
            if live.length == last:
                live.run.step()
        return all(live.reason or live.length > last for live in running)

    def stop(self) -> None:
        for live in self._runs.values():
            live.stop()

    def score(self, checkpoint: Callable[[], None]) -> None:
        """Work out the figures that can wait until the runs are at rest."""
        for live in self._runs.values():
            live.score(checkpoint)

    def draw(self, look: Look, checkpoint: Callable[[], None]) -> None:
        """Make a new `frame`."""
        if self._viewport is None:
            return
        source, (box, step) = self.job.source, astuple(self._shown)
        slots = [slot for slot, live in self._runs.items() if live.length]

        def draw_run(index: int) -> tuple[Iterate, Layer]:
            budget, before = SCRUBBING_BUDGET // len(slots), self._drawn.get(slots[index])
            live = self._runs[slots[index]]
            iterate = live.iterate(look.iteration, budget, checkpoint)
            if before is not None and before[0] is iterate:
                return before
            layer = source.layer_of(iterate.image, box[:2], step)
            return iterate, replace(layer, guard_map=live.guard_map)

        # Replaying is already spread over the cores, and the runs share one problem.
        replaying = look.iteration is not None
        drawn = map(draw_run, range(len(slots))) if replaying else together(draw_run, len(slots))
        self._drawn = dict(zip(slots, drawn, strict=True))
        layers = self._stills | {slot: layer for slot, (_, layer) in self._drawn.items()}
        shown = {slot: iterate.metrics for slot, (iterate, _) in self._drawn.items()}
        if self.job.preview and self.job.preview.covers(self.job.area):
            self._overview = {slot: layer for slot, (_, layer) in self._drawn.items()}
        self.frame = Frame(layers, shown, *self._maps(look), self._overview)
        if look.inside in shown:
            inside = self._inside(look.inside, shown[look.inside].iteration, checkpoint)
            self.frame = replace(self.frame, inside=inside)

    def snapshot(self) -> Snapshot:
        runs = {slot: live.state() for slot, live in self._runs.items()}
        noise = next((live.plan.noise for live in self._runs.values()), None)
        return Snapshot(self.job, self.frame, runs, self._blurred_snr, noise, self.trouble)

    def _maps(self, look: Look) -> tuple[dict[Key, Layer], ColourScale | None]:
        images = dict(self._stills_in_view)
        images.update((slot, layer.values) for slot, (_, layer) in self._drawn.items())
        (layers, scale), shown = maps_of(images, look), self._shown
        place = partial(replace, top=shown.box[0], left=shown.box[1], step=shown.step)
        return {key: place(layer) for key, layer in layers.items()}, scale

    def _inside(
        self, slot: int, iteration: int, checkpoint: Callable[[], None]
    ) -> dict[str, tuple[Layer, ColourScale]]:
        (run, found), inside = self._runs[slot].inside(iteration, checkpoint), {}
        (top, left), step = run.seen.corner, run.seen.step
        for name, values in found.items():
            scale = display.shared_scale([values], signed=bool((values < 0).any()))
            layer = display.make_layer(values, (scale.low, scale.high), colours=scale.colours)
            inside[name] = replace(layer, top=top, left=left, step=step), scale
        return inside

    @property
    def _shown(self) -> Preview:
        return self.job.preview or Preview(self.job.area)


def maps_of(images: dict[Key, Array], look: Look) -> tuple[dict[Key, Layer], ColourScale | None]:
    """The differences or gradients that the look asks for, on one scale."""
    if look.maps is None:
        return {}, None
    wanted = [key for key in images if key not in look.hidden]
    if look.maps == "gradient":
        maps = {key: display.gradient_magnitude(images[key]) for key in wanted}
    else:
        against = look.against if look.against in images else BLURRED
        keys = [key for key in wanted if key != against and isinstance(key, int)] or wanted
        maps = {key: display.difference(images[key], images[against]) for key in keys}
    scale = display.shared_scale(list(maps.values()), signed=look.maps == "difference")
    limits = scale.low, scale.high
    return {k: display.make_layer(v, limits, colours=scale.colours) for k, v in maps.items()}, scale
