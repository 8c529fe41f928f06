"""Restore blurry photographs."""

import argparse
import os
from dataclasses import replace
from pathlib import Path

from iadmm_gui.cli import flags, output
from iadmm_gui.files.reading import IMAGE_SUFFIXES, read_picture
from iadmm_gui.study.batch import (
    Order,
    Outcome,
    into_folder,
    list_images,
    restore_files,
    with_region,
)
from iadmm_gui.study.snapshot import OUTCOMES
from iadmm_gui.study.state import RunSpec, Study
from solver import InputError, Region, Settings
from solver.basics import SPECS, Array
from solver.pipeline import BLUR_KINDS, is_automatic, kind_to_find


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("images", type=Path, nargs="+", metavar="IMAGE", help="image files, or folders of them")
    add("-o", "--output", required=True, metavar="OUT", help="a file, or a folder for several")
    add(
        "--blur",
        required=True,
        metavar="SPEC",
        help=f"auto, auto:{'|'.join(BLUR_KINDS)}, {SPECS}",
    )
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
    flags.add_common_flags(parser, takes_all_pages=True)
    flags.add_solver_flags(parser)


def run(options: argparse.Namespace) -> int:
    search = options.blur if is_automatic(options.blur) else None
    if search:
        kind_to_find(search)  # a mistake in it is reported once, and not for each image
    study = Study(
        mode="restore",
        blur=None if search else flags.blur_from(options.blur),
        runs=(RunSpec(0, flags.settings_from(options, Settings())),),
        selected=0,
    )
    if options.everywhere and not (search and len(options.region + options.mask) == 1):
        raise InputError("--everywhere needs --blur auto, and one --region or --mask")
    for text in options.region:
        study = with_region(study, replace(Region.parse(text), everywhere=options.everywhere))
    masks = tuple(map(_read_mask, options.mask))
    images, target = list_images(options.images), Path(options.output)
    to_folder = options.output.endswith(("/", os.sep)) or os.path.isdir(target)  # noqa: PTH112
    is_one_file = len(options.images) == len(images) == 1 and not os.path.isdir(options.images[0])  # noqa: PTH112
    if to_folder or not is_one_file or (images != options.images and not target.suffix):
        if not to_folder and target.suffix.lower() in IMAGE_SUFFIXES:
            raise InputError(f"several images need a folder for -o, not the file {target}")
        pairs = into_folder(images, target)
    else:
        pairs = [(images[0], target)]

    orders = [
        Order(
            *pair,
            study,
            search,
            options.page,
            options.force,
            options.skip_existing,
            masks=masks,
            everywhere=options.everywhere,
        )
        for pair in pairs
    ]

    def progress(index: int, done: float) -> None:
        output.show_progress(f"[{index + 1}/{len(pairs)}] {done:4.0%} {pairs[index][0].name}")

    failures = 0
    for number, outcome in enumerate(restore_files(orders, progress), 1):
        counter = f"[{number}/{len(pairs)}] " if len(pairs) > 1 else ""
        if outcome.error:
            failures += 1
            output.complain(counter + output.describe(outcome.error))
        else:
            output.tell([f"{counter}{outcome.source.name}: {_summary(outcome)}", *outcome.notes])
        if options.json and (len(pairs) > 1 or not outcome.error):
            output.print_json(_record(outcome))
    if failures and len(pairs) > 1:
        output.complain(f"{failures} of {len(pairs)} images failed")
    return 1 if failures else 0


def _read_mask(path: Path) -> Array:
    """What is transparent is not chosen, whatever its colour."""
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
    return (
        f"saved as {outcome.target} ({outcome.blur.spec}, σ {outcome.sigma:.2g}, "
        f"{outcome.metrics.iteration} iterations, {OUTCOMES[outcome.stop_reason].lower()})"
    )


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
    if outcome.finding is not None:
        record |= {"confidence": outcome.finding.confidence, "verdict": outcome.finding.verdict}
    return record | (output.metrics_record(outcome.metrics) if outcome.metrics else {})
