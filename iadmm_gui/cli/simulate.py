"""Blur a sharp image, restore it and report how well that went."""

import argparse
from pathlib import Path

from iadmm_gui.cli import flags, output
from iadmm_gui.files.atomic import check_writable
from iadmm_gui.files.kernels import read_blur
from iadmm_gui.files.reading import read_picture
from iadmm_gui.files.writing import check_format, write_picture
from iadmm_gui.study.guarantee import Assessment
from iadmm_gui.study.job import build_problem, solve
from iadmm_gui.study.snapshot import OUTCOMES
from iadmm_gui.study.state import RunSpec, Study
from solver.admm.theory import guarantee
from solver.settings import PRESETS
from solver.simulation import PAPER_BLUR, PAPER_NOISE


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("image", type=Path, metavar="IMAGE")
    add("--preset", choices=list(PRESETS), default="paper", help="settings that flags override")
    add("--blur", default=PAPER_BLUR.spec, metavar="SPEC", help=f"{flags.BLUR_SPECS} (%(default)s)")
    add("--noise", type=float, default=PAPER_NOISE, metavar="STD", help="on 0..1 (%(default)s)")
    add("--seed", type=int, default=0, metavar="N", help="of the noise (%(default)s)")
    add("-o", "--output", type=Path, metavar="OUT", help="save the restored image")
    flags.add_common_flags(parser)
    flags.add_solver_flags(parser)


def run(options: argparse.Namespace) -> int:
    settings = flags.settings_from(options, PRESETS[options.preset])
    blur = read_blur(options.blur)
    study = Study(
        mode="simulate",
        blur=blur,
        runs=(RunSpec(0, settings),),
        selected=0,
        noise=options.noise,
        seed=options.seed,
    )
    if options.output:
        check_format(options.output)
        check_writable(options.output, overwrite=options.force)
    picture = read_picture(options.image, options.page)
    problem = build_problem(picture, study)
    result = solve(problem, settings, lambda done: output.show_progress(f"{done:.0%}"))
    notes, metrics = picture.notes + result.notes, result.metrics
    if options.output:
        notes += write_picture(options.output, result.image, picture, overwrite=options.force)
    output.tell(notes)

    record = output.metrics_record(metrics)
    record |= {"stop_reason": result.stop_reason, "sigma": result.sigma, "blur": blur.spec}
    lines = [
        f"{study.labels()[0]}: {OUTCOMES[result.stop_reason].lower()}; "
        f"iterate {metrics.iteration}, SNR {metrics.snr:.2f} dB, "
        f"error {metrics.error:.4g}, residual {metrics.residual:.3g}, "
        f"{metrics.seconds:.3f} s"
    ]
    if settings.model == "split":
        constants = guarantee(problem.kernel, problem.image.shape[:2], settings.beta)
        assessment = Assessment(constants, settings, result.sigma, problem.image.ndim == 3)
        record |= assessment.record()
        lines.append(assessment.describe())
    if options.json:
        output.print_json(record)
    else:
        print("\n".join(lines))
    return 0
