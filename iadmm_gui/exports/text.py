"""The tables and curves of a record, a sheet or a tournament, as CSV, Markdown and LaTeX."""

import csv
import io
import re
from collections.abc import Callable, Sequence
from dataclasses import astuple, fields
from itertools import repeat

from iadmm_gui.exports.latex import as_latex
from iadmm_gui.study.lab.statistics import trial_rows
from iadmm_gui.study.lab.tournament import Tournament
from iadmm_gui.study.photo import blur_name
from solver import Metrics
from solver.lab.record import Record
from solver.lab.sheet import Sheet
from solver.lab.tables import RUN, Row, condition_rows, result_rows

Rows = Sequence[Sequence[str]]

# A run's name says these already, unless the user has renamed it.
_IN_NAMES = ("Method", "Penalty", "α")


def table_file(record: Record, suffix: str) -> bytes:
    """The runs' table as a file. CSV repeats shared conditions; other formats note them once."""
    results, conditions = result_rows(record), condition_rows(record)
    if suffix == ".csv":
        return _spreadsheet(as_csv(_joined(results, conditions, list(conditions[0]))))
    shared = {
        name: value
        for name, value in conditions[0].items()
        if all(row[name] == value for row in conditions)
    }
    varying = [name for name in conditions[0] if name not in shared]
    if (blur := record.blur) and "Blur" in shared:
        rows, columns = blur.kernel().shape
        shared["Blur"] = f"{blur_name(blur)}, kernel {columns}×{rows}"
    if record.sweep:
        results = [{name: cell for name, cell in row.items() if name != RUN} for row in results]
    elif not any(entry.is_named for entry in record.everyone):
        varying = [name for name in varying if name not in _IN_NAMES]
    filled = [name for name in results[0] if any(row[name] for row in results)]
    results = [{name: row[name] for name in filled} for row in results]
    return _PAGE_FORMATS[suffix](_joined(results, conditions, varying), _note(shared)).encode()


def sheet_file(sheet: Sheet, suffix: str) -> bytes:
    """A sheet's table as a file. CSV has its parameters and caption in further columns."""
    if suffix == ".csv":
        rows = [
            row | {f"{name} parameters": x for name, x in own.items()} | {"Caption": sheet.caption}
            for row, own in zip(sheet.rows, sheet.parameters or repeat({}), strict=False)
        ]
        return _spreadsheet(as_csv(_with_headings(rows)))
    return _PAGE_FORMATS[suffix](_with_headings(sheet.rows), sheet.caption).encode()


def trials_file(tournament: Tournament) -> bytes:
    return _spreadsheet(as_csv(_with_headings(trial_rows(tournament))))


def curves_file(record: Record) -> bytes:
    """One line for each iteration of each run, at full precision."""
    rows = [
        [entry.label, *("" if value is None else repr(value) for value in astuple(metrics))]
        for entry in record.entries
        for metrics in entry.state.history
    ]
    return _spreadsheet(as_csv([["run", *(field.name for field in fields(Metrics))], *rows]))


def as_csv(rows: Rows) -> str:
    """Write CSV, escaping any text that a spreadsheet would take for a formula."""

    def as_text(cell: str, column: int) -> str:
        is_figure = column and re.fullmatch(r"-?(inf|[\d.]+(e[+-]?\d+)?)", cell)
        return f"'{cell}" if cell.lstrip().startswith(tuple("=+-@")) and not is_figure else cell

    text = io.StringIO()
    csv.writer(text).writerows([as_text(cell, n) for n, cell in enumerate(row)] for row in rows)
    return text.getvalue()


def as_markdown(rows: Rows, note: str) -> str:
    def escaped(text: str) -> str:
        return re.sub(r"([\\`*_\[\]<>|&~$])", r"\\\1", " ".join(text.split()))

    cells = [[escaped(cell) for cell in row] for row in rows]
    cells.insert(1, ["---", *["---:"] * (len(rows[0]) - 1)])
    return "".join(f"| {' | '.join(row)} |\n" for row in cells) + f"\n{escaped(note)}\n"


_PAGE_FORMATS: dict[str, Callable[[Rows, str], str]] = {".md": as_markdown, ".tex": as_latex}
TABLE_SUFFIXES = (".csv", *_PAGE_FORMATS)


def _joined(results: list[Row], conditions: list[Row], wanted: list[str]) -> Rows:
    """Rows with the run's name, then the `wanted` conditions, then the results."""
    rows = [
        ({RUN: result[RUN]} if RUN in result else {})
        | {name: given[name] for name in wanted}
        | result
        for result, given in zip(results, conditions, strict=True)
    ]
    return _with_headings(rows)


def _with_headings(rows: Sequence[Row]) -> Rows:
    return [list(rows[0]), *(list(row.values()) for row in rows)]


def _note(conditions: Row) -> str:
    note = "; ".join(
        f"{name} = {value}" if len(name) == 1 else f"{name.lower()}: {value}"
        for name, value in conditions.items()
    )
    return f"{note[0].upper()}{note[1:]}."


def _spreadsheet(text: str) -> bytes:
    """Encode as UTF-8 with a byte order mark, without which spreadsheets garble Greek letters."""
    return text.encode("utf-8-sig", "replace")
