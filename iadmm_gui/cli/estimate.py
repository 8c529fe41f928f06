"""Find an image's blur and noise."""

import argparse
from pathlib import Path

from iadmm_gui.cli import flags, output
from iadmm_gui.files.atomic import check_writable
from iadmm_gui.files.kernels import check_kernel_name, write_kernel
from iadmm_gui.files.reading import page_note, read_picture
from solver import KernelBlur, MappedBlur, find_blur
from solver.basics import VaryingBlur
from solver.pipeline import BLUR_KINDS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("image", type=Path, metavar="IMAGE")
    add("--kind", choices=BLUR_KINDS, help="look for this kind only")
    add("-o", "--output", type=Path, metavar="KERNEL", help="save the kernel as .tif or .png")
    flags.add_common_flags(parser)


def run(options: argparse.Namespace) -> int:
    if options.output:
        check_kernel_name(options.output)
        check_writable(options.output, overwrite=options.force)
    picture = read_picture(options.image, options.page)
    finding = find_blur(
        picture.measurements,
        options.kind,
        progress=lambda done, _: output.show_progress(f"{done:.0%}"),
    )
    output.tell(page_note(picture) + picture.notes)
    if options.output:
        # With no blur, the kernel is the one that changes nothing.
        write_kernel(options.output, finding.blur or KernelBlur([[1]]), overwrite=options.force)
        if isinstance(finding.blur, VaryingBlur | MappedBlur):
            output.tell(
                ["The blur is not one kernel, so a typical one was saved. See --kind uniform."]
            )
    spec = finding.blur.spec if finding.blur else "none"
    if options.json:
        output.print_json(
            {
                "blur": spec,
                "noise": finding.noise,
                "confidence": finding.confidence,
                "verdict": finding.verdict,
                "tone": finding.tone,
                "message": finding.message,
                "runners_up": [blur.spec for blur in finding.runners_up],
            }
        )
    else:
        print(f"{finding.message}\nblur: {spec}\nnoise: {finding.noise:.3g}")
        print(f"tone: {finding.tone or 'auto'}")
        print(f"confidence: {finding.confidence:.0%}")
    output.tell(output.flags_for(finding))
    return 0
