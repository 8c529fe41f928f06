"""Restore blurry photographs."""

import argparse
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from iadmm_gui.cli import flags, output, targets, volumes
from iadmm_gui.cli.given_blurs import GivenBlurs, numbered_spec
from iadmm_gui.files.reading import read_picture
from iadmm_gui.files.writing import CLIPPED
from iadmm_gui.study.batch import IfExists, Order, Outcome, restore_files, uncertain, with_region
from iadmm_gui.study.photo_edit import PhotoEdit
from iadmm_gui.study.state import RunSpec
from iadmm_gui.study.storage import read_study
from solver import InputError, Region, Settings
from solver.basics import SPECS, Array
from solver.lab.record import OUTCOMES
from solver.pipeline import BLUR_KINDS, is_automatic, kind_to_find

_SAVED_BLUR = "same"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    targets.add_arguments(parser)
    add(
        "--blur",
        required=True,
        metavar="SPEC",
        help=f"auto, auto:{'|'.join(BLUR_KINDS)}, {SPECS}; or {_SAVED_BLUR}, with --like",
    )
    add(
        "--channel-blur",
        type=numbered_spec,
        action="append",
        default=[],
        metavar="N=SPEC",
        help="another blur, or none, for channel N of a stack",
    )
    add("--like", type=Path, metavar="STUDY", help="take the settings from a saved study")
    add(
        "--region",
        metavar="LEFT,TOP,WIDTH,HEIGHT",
        action="append",
        default=[],
        help="find the blur in, and restore, this box only; may be repeated",
    )
    add(
        "--mask",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="the same for the white part of this picture",
    )
    add("--everywhere", action="store_true", help="restore it all with the blur found in --region")
    add("--skip-existing", action="store_true", help="pass over images whose output exists")
    volumes.add_arguments(parser)
    flags.add_common_flags(parser, takes_all_pages=True)
    flags.add_solver_flags(parser)


def run(options: argparse.Namespace) -> int:
    model, other_inputs = (_volume_order if options.volume else _picture_order)(options)
    pairs, is_folder = targets.pairs_from(options)
    if_exists: IfExists = (
        "skip" if options.skip_existing else "replace" if options.force else "refuse"
    )
    order = partial(model, if_exists=if_exists, export=targets.export_from(options))
    orders = [order(*pair, makes_folder=is_folder) for pair in pairs]

    def progress(index: int, done: float) -> None:
        output.show_progress(f"[{index + 1}/{len(pairs)}] {done:4.0%} {pairs[index][0].name}")

    outcomes = []
    for number, outcome in enumerate(restore_files(orders, progress, other_inputs), 1):
        counter = f"[{number}/{len(pairs)}] " if len(pairs) > 1 else ""
        outcomes.append(outcome)
        if outcome.error:
            output.complain(counter + output.describe(outcome.error))
        else:
            output.tell([f"{counter}{outcome.source.name}: {_summary(outcome)}", *outcome.notes])
            output.tell(output.flags_for(outcome.finding))
            output.tell(["--float does that."] * (CLIPPED in outcome.losses))
        if options.json and (len(pairs) > 1 or not outcome.error):
            output.print_json(_record(outcome))
    if len(pairs) > 1 and (unsure := uncertain(outcomes)):
        lines = (f"  {finding.confidence:4.0%}  {each.target}" for each, finding in unsure)
        output.tell(["Check these, whose blur was unclear. The least sure come first:", *lines])
    failures = sum(each.error is not None for each in outcomes)
    if failures and len(pairs) > 1:
        output.complain(f"{failures} of {len(pairs)} images failed")
    return 1 if failures else 0


def _volume_order(options: argparse.Namespace) -> tuple[Callable[..., Order], list[Path]]:
    settings, given, files = volumes.order_from(options)
    return partial(Order, edit=PhotoEdit(runs=(RunSpec(1, settings),)), volume=given), files


def _picture_order(options: argparse.Namespace) -> tuple[Callable[..., Order], list[Path]]:
    """What the orders share, and the other files that they read."""
    volumes.refuse_flags(options)
    search = options.blur if is_automatic(options.blur) else None
    if search:
        kind_to_find(search)  # a mistake in it is reported once, and not for each image
    if search and options.channel_blur:
        raise InputError("--blur auto finds each channel's blur, so it takes no --channel-blur")
    like, is_same = options.like and _read_model(options.like), options.blur == _SAVED_BLUR
    if is_same and not (like and like.has_blur):
        raise InputError(f"--blur {_SAVED_BLUR} needs --like, and a study that has a blur")
    given = None if search else GivenBlurs(like if is_same else options.blur, options.channel_blur)
    defaults = like.current.settings if like else Settings()
    if not is_same:  # these two go with the study's blur
        defaults = replace(defaults, tone="auto", guard="auto")
    run = RunSpec(1, flags.settings_from(options, defaults))
    study = PhotoEdit(blur=given.usual if given else None, runs=(run,))
    if options.everywhere and not (search and len(options.region + options.mask) == 1):
        raise InputError("--everywhere needs --blur auto, and one --region or --mask")
    for text in options.region:
        study = with_region(study, replace(Region.parse(text), everywhere=options.everywhere))
    masks = tuple(map(_read_mask, options.mask))
    order = partial(
        Order,
        edit=study,
        search=search,
        page=options.page,
        masks=masks,
        everywhere=options.everywhere,
        blurs_for=given.for_channels if given else None,
    )
    return order, [*options.mask, *(given.kernel_files if given else ())]


def _read_model(path: Path) -> PhotoEdit:
    study = read_study(path).study
    if not isinstance(study, PhotoEdit):
        raise InputError(f"--like takes a study of a photograph, and {path.name} is not one")
    for flag in ("method", "denoiser"):
        if (name := getattr(study.current.settings, flag)) in study.unloaded_code:
            raise InputError(f"--like runs no code that a study names; use --{flag} {name} instead")
    return study


def _read_mask(path: Path) -> Array:
    """Read a mask image. Transparent pixels are not selected, whatever their colour."""
    picture = read_picture(path)
    if picture.alpha is None:
        return picture.pixels
    chosen: Array = (picture.pixels.T * picture.alpha.T).T
    return chosen


def _summary(outcome: Outcome) -> str:
    if outcome.skipped:
        return f"skipped, since {outcome.target} exists"
    if outcome.blur is None or outcome.metrics is None:
        return f"saved unchanged as {outcome.target}"
    blurs = " and ".join(_specs(outcome)) or outcome.blur.spec
    return (
        f"saved as {outcome.target} ({blurs}, σ {outcome.sigma:.2g}, "
        f"{outcome.metrics.iteration} iterations, {OUTCOMES[outcome.stop_reason].lower()})"
    )


def _specs(outcome: Outcome) -> list[str]:
    return [blur.spec if blur else "none" for blur in outcome.channels]


def _record(outcome: Outcome) -> dict[str, object]:
    status = "failed" if outcome.error else "skipped" if outcome.skipped else "saved"
    record: dict[str, object] = {
        "input": str(outcome.source),
        "output": str(outcome.target),
        "status": status,
        "blur": outcome.blur.spec if outcome.blur else "none" if status == "saved" else None,
        "sigma": outcome.sigma,
        "iterations": 0,
        "stop_reason": outcome.stop_reason,
        "notes": [str(outcome.error)] if outcome.error else outcome.notes,
    }
    if len(outcome.channels) > 1:
        record["channels"] = _specs(outcome)
    if outcome.finding is not None:
        record |= {"confidence": outcome.finding.confidence, "verdict": outcome.finding.verdict}
    return record | (output.metrics_record(outcome.metrics) if outcome.metrics else {})
