"""A matrix from text, as people, spreadsheets and other programs write it."""

import codecs
import csv
import re

import numpy as np

from iadmm_gui.files.printouts import plain_rows
from solver import InputError
from solver.basics import Array

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eEdD][+-]?\d+)?|[+-]?(nan|inf)", re.I | re.A)
# A spreadsheet's errors, such as #N/A, start as comments do.
_COMMENT = re.compile(r"\s*(#(?![A-Z/0]+[!?]|N/A)|%|//|```|sep=.$)")
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}

_Line = tuple[int, list[str]]


def as_text(data: bytes) -> str | None:
    """None if it is not text. Only a heading can be in an unknown encoding, and it is dropped."""
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and data[:2].count(0) == 1:  # UTF-16 with no mark
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    text = data.decode(encoding, "replace")
    return None if re.search(r"[\0-\x08\x0e-\x19]", text) else text


def parse_table(text: str) -> tuple[Array, list[str]]:
    """The numbers, with a phrase for each part of the text that was not taken as it stood."""
    text, factor = plain_rows(text.replace("−", "-").replace("\xa0", " ").rstrip("\x1a"))
    lines, steps = _split(text), []
    headings: list[_Line] = []
    while lines and _is_heading(lines):
        headings.append(lines.pop(0))
    if not lines:
        raise InputError("it holds no table of numbers")
    if headings:
        steps.append("read without its heading")
    if _has_row_names(lines, headings[-1][1] if headings else None):
        lines = [(number, cells[1:]) for number, cells in lines]
        steps.append("read without its first column, which names the rows")
    first, width = lines[0][0], len(lines[0][1])
    for number, cells in lines:
        if len(cells) != width:
            raise InputError(f"line {number} has {len(cells)} values, and line {first} has {width}")
        if bad := next((cell for cell in cells if cell and not _NUMBER.fullmatch(cell)), None):
            raise InputError(f"line {number} has {bad[:20]!r}, which is not a number")
    table = np.array([cells for _, cells in lines])
    used = np.flatnonzero((table != "").any(axis=0))
    if not used.size:
        raise InputError("it holds no table of numbers")
    table = table[:, used[0] : used[-1] + 1]
    steps += ["read with its empty cells as zeros"] * bool((table == "").any())
    return factor * np.array([[_value(cell) for cell in row] for row in table.tolist()]), steps


def _split(text: str) -> list[_Line]:
    """Each line that holds anything, with its number."""
    numbered = [
        (number, line)
        for number, line in enumerate(text.splitlines(), 1)
        if line.strip(' \t,;|":-') and not _COMMENT.match(line)
    ]
    separator = _separator([line for _, line in numbered[-3:]])
    if separator is None:
        return [(number, [cell.strip('"') for cell in line.split()]) for number, line in numbered]
    try:
        rows = [
            next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            for _, line in numbered
        ]
    except csv.Error:
        raise InputError("it holds no table of numbers") from None
    return [
        (number, [cell.strip() for cell in row])
        for (number, _), row in zip(numbered, rows, strict=True)
    ]


def _separator(lines: list[str]) -> str | None:
    """None for runs of spaces. A comma is a decimal mark wherever something else separates."""
    sample = re.sub(r'"[^"]*"', "0", lines[-1]).strip(" ") if lines else ""
    for separator in ";\t|":
        if separator in sample.rstrip("; "):
            return separator
    is_one_column = all(re.fullmatch(r"\s*0(,\d+)?\s*", line) for line in lines)
    spaced = [_NUMBER.fullmatch(word) and word[-1] != "," for word in sample.split()]
    return (
        None
        if "," not in sample
        or is_one_column
        or ((len(spaced) > 1 and all(spaced[1:])) and not sample.split()[0].endswith(","))
        else ","
    )


def _is_heading(lines: list[_Line]) -> bool:
    """Words, or the column numbers that pandas writes above fractions."""
    cells = [cell for cell in lines[0][1] if cell]
    numbers = [cell for cell in cells if _NUMBER.fullmatch(cell)]
    if len(numbers) < len(cells) / 2 or (
        len(numbers) < len(cells) and len(lines[0][1]) != len(lines[-1][1])
    ):
        return True
    counts_columns = any(cells == [str(start + n) for n in range(len(cells))] for start in (0, 1))
    fractions_below = any(re.search(r"[.,e]", cell) for _, row in lines[1:] for cell in row)
    return counts_columns and len(cells) > 2 and (fractions_below or not lines[0][1][0])


def _has_row_names(lines: list[_Line], heading: list[str] | None) -> bool:
    firsts = [cells[0] for _, cells in lines]
    if all(cell and not _NUMBER.fullmatch(cell) for cell in firsts):
        return True
    counts_rows = any(firsts == [str(start + n) for n in range(len(firsts))] for start in (0, 1))
    return (
        heading is not None and counts_rows and (not heading[0] or len(heading) < len(lines[0][1]))
    )


def _value(cell: str) -> float:
    return float(cell.lower().replace(",", ".").replace("d", "e") or 0)
