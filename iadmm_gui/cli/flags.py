"""The flags that several subcommands share."""

import argparse
from dataclasses import fields, replace
from pathlib import Path

from iadmm_gui.cli import output
from iadmm_gui.files.kernels import read_blur
from iadmm_gui.study.experiment import Experiment
from iadmm_gui.study.state import FOR_DENOISER, RunSpec
from solver import Blur, InputError, Settings
from solver.basics import PAPER_BLUR, PAPER_NOISE, PRESETS, SPECS, models_camera
from solver.pipeline import BUILT_IN, with_changes


def add_common_flags(parser: argparse.ArgumentParser, *, takes_all_pages: bool = False) -> None:
    parser.add_argument(
        "--page",
        type=lambda text: text if takes_all_pages and text == "all" else _page(text),
        default=0,
        metavar="N",
        help="page of a multi-page file, from 1" + ", or all" * takes_all_pages,
    )
    parser.add_argument("--force", action="store_true", help="replace an existing output file")
    parser.add_argument("--json", action="store_true", help="print the results as JSON")


def add_simulation_flags(parser: argparse.ArgumentParser, *, many: bool = False) -> None:
    add = parser.add_argument
    add("image", type=Path, metavar="IMAGE", nargs="+" if many else None)
    add("--preset", choices=list(PRESETS), default="paper", help="settings that flags override")
    add("--blur", default=PAPER_BLUR.spec, metavar="SPEC", help=f"{SPECS} (%(default)s)")
    add("--noise", type=float, default=PAPER_NOISE, metavar="STD", help="on 0..1 (%(default)s)")
    add("--seed", type=int, default=0, metavar="N", help="of the noise (%(default)s)")


def blur_from(spec: str) -> Blur:
    loaded = read_blur(spec)
    output.tell(loaded.notes)
    return loaded.blur


def simulation_from(options: argparse.Namespace) -> Experiment:
    return Experiment(
        runs=(RunSpec(0, settings_from(options, PRESETS[options.preset])),),
        blur=blur_from(options.blur),
        selected=0,
        noise=options.noise,
        seed=options.seed,
    )


def add_solver_flags(parser: argparse.ArgumentParser) -> None:
    """One flag for each field of `Settings`, under the same name."""
    add = parser.add_argument_group("solver").add_argument
    switch = argparse.BooleanOptionalAction
    add(
        "--penalty",
        metavar="P",
        help="tv1, tv-half, tv-q:Q with 0 < Q < 1, tv-iso, or learned (the best)",
    )
    add("--alpha", type=float, metavar="A", help="inertia; 0 is plain ADMM")
    add("--delta", type=number_or_auto, metavar="D", help="coupling, or auto")
    add("--epsilon", type=float, metavar="E", help="stop below this residual; 0 never does")
    add("--sigma", type=number_or_auto, metavar="S", help="weight of the penalty, or auto")
    add("--smoothing", type=float, metavar="X", help="multiply the automatic sigma by this")
    add("--max-iterations", type=int, metavar="N", help="stop after this many")
    add("--stop-on-rise", action=switch, help="stop when the residual rises")
    add("--residual", choices=("inertial", "plain"), help="the paper's, or alike for all methods")
    add("--inertia", choices=("dual", "full"), help="the paper's, or on the image too")
    add("--model", choices=("single", "split"), help="split is the paper's Algorithm 1")
    add("--beta", type=float, metavar="B", help="tie between the split model's copies")
    add("--boundary", choices=("periodic", "unknown"), help="what lies beyond the frame")
    add("--colour", choices=("luma-chroma", "rgb"), help="basis in which colour is smoothed")
    add("--data-term", choices=("camera", "plain"), help="weight pixels for a camera, or equally")
    add("--halos", type=float, metavar="X", help="raise this for fewer halos round bright things")
    add("--tone", type=number_or_auto, metavar="GAMMA", help="the tone curve's gamma, or auto")
    add("--linear-light", action=switch, help="take the tone curve to be sRGB's")
    add("--precision", choices=("single", "double"), help="floating-point precision")
    add("--shortcuts", action=switch, help="downscale large photographs where the blur allows")
    add("--guard", action=switch, help="keep the original where a result is worse (on with auto)")
    add("--amount", type=float, metavar="X", help="mix this much of the result in, from 0 to 1")
    add("--grain", type=float, metavar="X", help="put this much fine texture back, from 0 to 1")
    add("--relaxation", type=float, metavar="R", help="over-relaxation, from 1 to 2")
    add("--method", action="append", metavar="NAME", help=f"{', '.join(BUILT_IN)} or FILE.py:NAME")
    add("--denoiser", metavar="FILE.py:NAME", help="a function to use in place of the penalty")
    add(
        "--parameter",
        action="append",
        type=_named_number,
        dest="parameters",
        metavar="NAME=X",
        help="one of that method's own",
    )


def settings_from(options: argparse.Namespace, defaults: Settings) -> Settings:
    given = {field.name: getattr(options, field.name) for field in fields(Settings)}
    given = {name: value for name, value in given.items() if value is not None}
    if "method" in given:
        given["method"], *others = given["method"]
        if others:
            raise InputError("this command takes one --method; `iadmm race` compares several")
    if "denoiser" in given:
        defaults = replace(defaults, **FOR_DENOISER)
    settings = with_changes(defaults, given)
    needs = {
        "halos": (models_camera(settings), "--data-term camera and --boundary unknown"),
        "beta": (settings.model == "split", "--model split"),
        "smoothing": (settings.sigma == "auto", "--sigma auto"),
        "data_term": (
            settings.boundary == "unknown" or settings.data_term == "plain",
            "--boundary unknown",
        ),
    }
    output.tell(
        f"--{name.replace('_', '-')} has no effect without {flags}."
        for name, (is_met, flags) in needs.items()
        if name in given and not is_met
    )
    return settings


def numbers(text: str) -> tuple[float, ...]:
    try:
        return tuple(map(float, text.split(",")))
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected numbers between commas, not {text!r}") from None


def _named_number(text: str) -> tuple[str, float]:
    name, _, value = text.partition("=")
    try:
        return name, float(value)
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected NAME=NUMBER, not {text!r}") from None


def number_or_auto(text: str) -> float | str:
    try:
        return text if text == "auto" else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected a number or auto, not {text!r}") from None


def _page(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"pages count from 1, not {text!r}")
    return int(text) - 1
