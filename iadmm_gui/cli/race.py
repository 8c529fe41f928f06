"""Tune each method for a simulated blur, and race them to one goal."""

import argparse
from dataclasses import replace
from pathlib import Path

from iadmm_gui.cli import figure_flags, flags, output
from iadmm_gui.exports.text import TABLE_SUFFIXES, sheet_file, table_file
from iadmm_gui.files.atomic import check_writable, write_atomically
from iadmm_gui.files.reading import page_note
from iadmm_gui.study.experiment import Experiment
from iadmm_gui.study.folders import list_images
from iadmm_gui.study.job import Job
from iadmm_gui.study.lab import statistics
from iadmm_gui.study.lab.tournament import Trial, tournament
from iadmm_gui.study.source import open_source
from iadmm_gui.study.state import MAX_RUNS
from iadmm_gui.study.storage import write_study
from solver import InputError
from solver.lab.budgets import budget_sheet
from solver.lab.chart import Chart
from solver.lab.optimum import has_optimum
from solver.lab.page import ANIMATION_SUFFIXES, FIGURE_SUFFIXES, Page
from solver.lab.race import MethodResult, tuned_race
from solver.lab.tuning import USUAL_METHODS, Rules
from solver.lab.verdict import verdict
from solver.methods import load_method
from solver.pipeline import BUILT_IN

_FOR_MANY = (*TABLE_SUFFIXES, *FIGURE_SUFFIXES)
_FOR_ONE = (*_FOR_MANY, *ANIMATION_SUFFIXES, ".json")
_OVERRULED = ("alpha", "delta", "relaxation", "inertia", "parameters", "epsilon", "stop_on_rise")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    flags.add_simulation_flags(parser, many=True)
    add(
        "--methods",
        metavar="M,M,...",
        help=f"all, or any of {', '.join(BUILT_IN)} ({','.join(USUAL_METHODS)}); --method adds one",
    )
    goal = parser.add_mutually_exclusive_group().add_argument
    goal("--gap", type=float, metavar="G", help="race to this relative gap to the optimum")
    goal("--snr", type=flags.number_or_auto, metavar="DB", help="or to keep this SNR, or auto")
    add(
        "--budgets",
        type=flags.numbers,
        metavar="N,N,...",
        help="find each method's best SNR after these iterations (2 to 100, if there is no goal)",
    )
    add(
        "--patience",
        type=float,
        default=Rules.patience,
        metavar="S",
        help="give up on your own code if an iteration takes this many seconds (%(default)s)",
    )
    add("--seeds", type=int, default=1, metavar="N", help="races for each image (%(default)s)")
    add("--by-image", action="store_true", help="save a row for each image, not the statistics")
    add(
        "-o",
        "--output",
        type=Path,
        action="append",
        default=[],
        metavar="OUT",
        help=f"{', '.join(_FOR_ONE)}; may be repeated",
    )
    flags.add_common_flags(parser)
    flags.add_solver_flags(parser)
    figure_flags.add_figure_flags(parser)


def run(options: argparse.Namespace) -> int:
    rules, page, images = (
        _rules(options),
        figure_flags.page_from(options),
        list(list_images(options.image)),
    )
    output.tell(
        f"--{name.replace('_', '-')} has no effect: a race sets that for each method."
        for name in _OVERRULED
        if getattr(options, name) is not None
    )
    vars(options).update(dict.fromkeys((*_OVERRULED, "method")))
    study = flags.simulation_from(options)
    is_free = options.penalty is None and options.denoiser is None
    if rules.kind == "gap" and is_free and not has_optimum(study.current.settings):
        output.tell(["A gap needs a convex penalty, so TV1 is used."])
        study = study.with_settings(penalty="tv1")
    is_single = len(images) == 1 and options.seeds == 1
    suffixes = _FOR_ONE if is_single else _FOR_MANY
    for target in options.output:
        if target.suffix.lower() not in suffixes:
            raise InputError(
                f"cannot save {target.name}: its name must end in {', '.join(suffixes)}"
            )
        if target.suffix.lower() == ".json" and len(rules.methods) > MAX_RUNS:
            raise InputError(f"cannot save {target.name}: a study holds at most {MAX_RUNS} runs")
        check_writable(target, overwrite=options.force)
    if is_single:
        return _race_once(options, images[0], study, rules, page)
    return _race_all(options, images, study, rules, page)


def _rules(options: argparse.Namespace) -> Rules:
    listed = ",".join(USUAL_METHODS) if options.methods is None else options.methods
    specs = list(BUILT_IN) if listed == "all" else filter(None, map(str.strip, listed.split(",")))
    names = dict.fromkeys(load_method(spec).name for spec in (*specs, *(options.method or ())))
    return replace(
        Rules.to(options.gap, options.snr),
        methods=tuple(names),
        horizon=options.max_iterations,
        budgets=options.budgets and tuple(int(x) if x % 1 == 0 else x for x in options.budgets),
        patience=options.patience,
    )


def _race_once(
    options: argparse.Namespace, image: Path, study: Experiment, rules: Rules, page: Page
) -> int:
    job = Job(open_source(image, options.page), study)
    output.tell(page_note(job.source.picture) + job.source.picture.notes)
    tuned, record, results = tuned_race(
        job.evaluator(lambda: None),
        study.current.settings,
        rules,
        lambda done, _: output.show_progress(f"{done:.0%}"),
    )
    output.tell(record.entries[0].state.notes if record.entries else ())
    if (budgets := budget_sheet(tuned.labels, tuned.budgets)).rows and not options.json:
        print(sheet_file(budgets, ".md").decode())
    _report(Trial(image, study.seed, tuned.goal, results), options.json)
    output.tell([verdict(record)])
    chart = Chart.of(record)
    for target in options.output:
        if (suffix := target.suffix.lower()) == ".json":
            write_study(
                target, study.with_winners(tuned), job.source, None, overwrite=options.force
            )
            continue
        if suffix in TABLE_SUFFIXES:
            data = sheet_file(budgets, suffix) if options.budgets else table_file(record, suffix)
        elif not record.entries:
            raise InputError(f"cannot save {target.name}: no method gave an iterate")
        elif suffix in FIGURE_SUFFIXES:
            data = _figure(page, suffix, budgets.chart if budgets.rows else chart)
        else:
            from iadmm_gui.exports.animation import animation_file

            data = animation_file(job, record, chart, suffix, lambda _: None)
        write_atomically(target, data, overwrite=options.force)
    return 0


def _race_all(
    options: argparse.Namespace, images: list[Path], study: Experiment, rules: Rules, page: Page
) -> int:
    for trial, so_far in tournament(
        images, study, rules, options.seeds, lambda: None, options.page
    ):
        if trial.trouble:
            output.complain(trial.trouble)
        elif options.json:
            _report(trial, as_json=True)
        output.show_progress(f"{len(so_far.trials)} of {so_far.expected}")
    if not so_far.raced:
        return 1
    sheets = statistics.sheets(so_far)
    if options.json:
        for name, score in zip(rules.methods, statistics.scores(so_far), strict=True):
            output.print_json({"summary": True, "method": name, **score.record()})
    else:
        output.show_progress("")
        print(*(sheet_file(each, ".md").decode() for each in sheets.values()), sep="\n", end="")
    for target in options.output:
        if (suffix := target.suffix.lower()) in TABLE_SUFFIXES:
            data = sheet_file(sheets["Each image" if options.by_image else "Statistics"], suffix)
        else:
            data = _figure(page, suffix, sheets.get("Each budget", sheets["Statistics"]).chart)
        write_atomically(target, data, overwrite=options.force)
    return int(len(so_far.raced) < so_far.expected)


def _figure(page: Page, suffix: str, chart: Chart | None) -> bytes:
    from solver.lab.figures import as_file, curves_figure

    assert chart is not None
    return as_file(curves_figure(page, chart), suffix)


def _report(trial: Trial, as_json: bool) -> None:
    assert trial.goal is not None
    output.show_progress("")
    for result in trial.results:
        if not as_json:
            print(_in_words(result, trial.goal.title), flush=True)
            continue
        timing = result.timing
        output.print_json(
            {
                "method": result.method,
                "delta": result.parameters.get("delta"),
                "iterations": result.iterations,
                "ratio": result.ratio and result.ratio.value,
                "ratio_range": statistics.ratio_range(result.ratio),
                "budgets": [each._asdict() for each in result.budgets],
                "seconds": timing and timing.median,
                "seconds_spread": timing and timing.spread,
                "parameters": result.parameters,
                "snr": result.snr,
                "remark": result.remark,
                "goal": {trial.goal.kind: trial.goal.level},
                "image": str(trial.image),
                "seed": trial.seed,
            }
        )


def _in_words(result: MethodResult, goal: str) -> str:
    values = ", ".join(f"{name} {value:g}" for name, value in result.parameters.items())
    outcome = result.remark or f"{result.iterations} iterations to {goal}"
    if result.timing:
        outcome += f", {result.timing}"
    return f"{result.label}{f' ({values})' if values else ''}: {outcome}"
