"""The runs' figures as a table, and tables as CSV, Markdown and LaTeX."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import astuple, fields

from iadmm_gui.study.snapshot import OUTCOMES, RunState
from iadmm_gui.study.state import Study
from solver import Metrics, StopReason

Rows = Sequence[Sequence[str]]

HEADINGS = (
    "Run", "Iterations", "Time (s)", "Error", "SNR (dB)", "PSNR (dB)", "SSIM", "Residual", "Ratio",
    "Stop reason",
)  # fmt: skip

_LATEX = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    "α": r"$\alpha$",
    "δ": r"$\delta$",
    "ε": r"$\varepsilon$",
    "σ": r"$\sigma$",
    "½": "(1/2)",
}


def run_rows(study: Study, states: Mapping[int, RunState]) -> list[list[str]]:
    """A row under `HEADINGS` for each run. Unknown figures are empty.

    The ratio is the paper's: a run's iterations over those of the run with the most inertia,
    preferring one that reached ε.
    """
    arrived = {slot for slot, state in states.items() if state.reason == StopReason.EPSILON}
    fastest = max(study.runs, key=lambda run: (run.slot in arrived, run.settings.alpha))
    baseline = states.get(fastest.slot)
    rows = []
    for slot, label in study.labels().items():
        state = states.get(slot)
        if state is None or (kept := state.kept) is None:
            rows.append([label, *[""] * (len(HEADINGS) - 1)])
            continue
        ratio = None
        if state.reason and baseline and baseline.reason and baseline.kept:
            ratio = kept.iteration / baseline.kept.iteration
        figures = (
            (kept.iteration, "d"), (kept.seconds, ".3f"), (kept.error, ".4g"), (kept.snr, ".2f"),
            (state.psnr, ".2f"), (state.ssim, ".4f"), (kept.residual, ".2e"), (ratio, ".2f"),
        )  # fmt: skip
        cells = ["" if value is None else format(value, style) for value, style in figures]
        rows.append([label, *cells, OUTCOMES[state.reason]])
    return rows


def curves_csv(study: Study, states: Mapping[int, RunState]) -> str:
    """One line for each iteration of each run, at full precision."""
    rows = [
        [label, *("" if value is None else repr(value) for value in astuple(metrics))]
        for slot, label in study.labels().items()
        if slot in states
        for metrics in states[slot].history
    ]
    return as_csv([["run", *(field.name for field in fields(Metrics))], *rows])


def as_csv(rows: Rows) -> str:
    """The first column is the user's text, which a spreadsheet must not take for a formula."""
    text = io.StringIO()
    csv.writer(text).writerows(
        [f"'{label}" if label.lstrip().startswith(tuple("=+-@")) else label, *rest]
        for label, *rest in rows
    )
    return text.getvalue()


def as_markdown(rows: Rows) -> str:
    cells = [[re.sub(r"([\\`*_\[\]<>|&~$])", r"\\\1", _one_line(c)) for c in row] for row in rows]
    cells.insert(1, ["---", *["---:"] * (len(rows[0]) - 1)])
    return "".join(f"| {' | '.join(row)} |\n" for row in cells)


def as_latex(rows: Rows) -> str:
    heading, *body = (
        " & ".join("".join(_LATEX.get(c, c) for c in _one_line(cell)) for cell in row) + r" \\"
        for row in rows
    )
    opening = rf"\begin{{tabular}}{{l{'r' * (len(rows[0]) - 1)}}}"
    return "\n".join(
        [opening, r"\hline", heading, r"\hline", *body, r"\hline", r"\end{tabular}", ""]
    )


TABLE_FORMATS = {".csv": as_csv, ".md": as_markdown, ".tex": as_latex}


def _one_line(text: str) -> str:
    return " ".join(text.split())
