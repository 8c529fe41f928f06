"""A record's figures as rows of text. Unknown figures are empty."""

from solver.lab.labels import method_title, prior_name
from solver.lab.record import Entry, Record
from solver.lab.standings import Standings
from solver.methods.registry import loaded_methods, method_name
from solver.settings import models_camera

Row = dict[str, str]

RUN, STOP, SPREAD, NEARBY = "Run", "Stop reason", "± (s)", "Nearby"


def result_rows(record: Record) -> list[Row]:
    """A row for each run, as cells by heading. Columns that cannot apply are left out."""
    standings = Standings(record)
    rows = [_results(entry, record, standings) for entry in record.entries]
    blank = dict.fromkeys(rows[0] if rows else (RUN, STOP), "")
    return rows + [blank | {RUN: e.label, STOP: e.state.outcome} for e in record.non_starters]


def condition_rows(record: Record) -> list[Row]:
    """The settings needed to repeat each row. An automatic σ is given as its value."""
    rows = [_conditions(entry, record) for entry in record.everyone]
    if any(method_name(entry.settings) not in ("admm", "iadmm") for entry in record.everyone):
        for row, entry in zip(rows, record.everyone, strict=True):
            row["Method"] = method_title(entry.settings)
    return rows


def _results(entry: Entry, record: Record, standings: Standings) -> Row:
    kept, state, timing = entry.kept, entry.state, record.timings.get(entry.style)
    goal, is_race = record.goal, len(record.entries) > 1
    clock = timing.style if timing else ".3f"
    figures: dict[str, tuple[float | str | None, str]] = {}
    if goal and standings.has_set_goal:
        count = standings.to_goal.iterations.get(entry)
        figures[f"To {goal.title}"] = count, "d"
        once = state.history[count - 1].seconds if count else None
        figures["Time to it (s)"] = timing.median if timing else once, clock
    else:
        figures["Iterations"] = kept.iteration, "d"
        figures["Time (s)"] = timing.median if timing else kept.seconds, clock
    if not record.sweep and (is_race or timing):
        figures[SPREAD] = timing.spread if timing else None, clock
    figures["Iterations"] = kept.iteration, "d"
    if record.has_reference:
        figures |= {
            "Error": (kept.error, "#.4g" if (kept.error or 0) < 1000 else ".2e"),
            "SNR (dB)": (kept.snr, ".2f"),
            "PSNR (dB)": (state.psnr, ".2f"),
            "SSIM": (state.ssim, ".4f"),
        }
    if not standings.has_set_goal:
        figures["Residual"] = kept.residual, ".2e"
    if not record.sweep and is_race:
        ratio, race = standings.ratios.get(entry), standings.to_goal
        figures["Ratio"] = ratio.value if ratio else None, ".2f"
        figures[NEARBY] = ratio.span if ratio else None, ""
        if not standings.has_set_goal:
            figures[f"To {race.goal or 'equal quality'}"] = race.iterations.get(entry), "d"
    cells = {
        name: "" if value is None else format(value, style)
        for name, (value, style) in figures.items()
    }
    return {RUN: entry.label, **cells, STOP: state.outcome}


def _conditions(entry: Entry, record: Record) -> Row:
    settings, sigma = entry.settings, entry.state.sigma
    row = {**record.conditions, **entry.point.conditions}
    penalty = settings.penalty if settings.denoiser is None else prior_name(settings)
    row |= {"Borders": settings.boundary, "Penalty": penalty, "α": f"{settings.alpha:g}"}
    row["δ"] = settings.delta if settings.delta == "auto" else f"{settings.delta:g}"
    if (entrant := loaded_methods().get(settings.method)) and "delta" not in entrant.parameters:
        row["δ"] = ""
    row |= {
        "ε": f"{settings.epsilon:g}",
        "Stop on": f"{settings.residual} residual",
        "σ": f"{sigma:.3g}" if settings.sigma == "auto" else f"{sigma:g}",
    }
    if models_camera(settings):
        row["Halos"] = f"{settings.halos:g}"
    return row
