"""A record's figures as rows of text. Unknown figures are empty."""

from iadmm_gui.study.lab.record import Entry, Record
from iadmm_gui.study.lab.standings import Standings
from iadmm_gui.study.snapshot import OUTCOMES
from iadmm_gui.study.state import Study
from solver import Settings
from solver.basics import models_camera

Row = dict[str, str]

RUN, STOP = "Run", "Stop reason"


def result_rows(record: Record) -> list[Row]:
    """For each entry, its cells by their heading. Columns that cannot apply are left out."""
    standings = Standings(record)
    return [_results(entry, record, standings) for entry in record.entries]


def condition_rows(record: Record) -> list[Row]:
    """What else a reader needs to repeat each entry. An automatic σ is given as it came out."""
    return [
        _conditions(record.study, entry.settings, entry.state.sigma) for entry in record.entries
    ]


def _results(entry: Entry, record: Record, standings: Standings) -> Row:
    kept, state = entry.kept, entry.state
    figures: dict[str, tuple[float | None, str]] = {
        "Iterations": (kept.iteration, "d"),
        "Time (s)": (kept.seconds, ".3f"),
    }
    if record.has_reference:
        figures |= {
            "Error": (kept.error, "#.4g" if (kept.error or 0) < 1000 else ".2e"),
            "SNR (dB)": (kept.snr, ".2f"),
            "PSNR (dB)": (state.psnr, ".2f"),
            "SSIM": (state.ssim, ".4f"),
        }
    figures["Residual"] = kept.residual, ".2e"
    if record.sweep is None and len(record.entries) > 1:
        figures["Ratio"] = standings.ratios.get(entry), ".2f"
        figures[f"To {standings.goal or 'equal quality'}"] = standings.to_goal.get(entry), "d"
    cells = {
        name: "" if value is None else format(value, style)
        for name, (value, style) in figures.items()
    }
    return {RUN: entry.label, **cells, STOP: OUTCOMES[state.reason]}


def _conditions(study: Study, settings: Settings, sigma: float) -> Row:
    row = {"Blur": study.blur.spec if study.blur else ""}
    if study.mode == "simulate":
        row |= {"Noise": f"{study.noise:g}", "Seed": str(study.seed)}
    if study.restored_region:
        row["Region"] = study.restored_region.spec
    row |= {"Borders": settings.boundary, "Penalty": settings.penalty, "α": f"{settings.alpha:g}"}
    row["δ"] = settings.delta if settings.delta == "auto" else f"{settings.delta:g}"
    row |= {
        "ε": f"{settings.epsilon:g}",
        "σ": f"{sigma:.3g}" if settings.sigma == "auto" else f"{sigma:g}",
    }
    if models_camera(settings):
        row["Halos"] = f"{settings.halos:g}"
    return row
