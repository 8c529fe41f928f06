"""Reading a kernel from a text table, as people, spreadsheets and other programs write it."""

import codecs
import csv
import re
from typing import Any

import numpy as np

from iadmm_gui.files.printouts import plain_rows
from iadmm_gui.files.table_layouts import (
    HEADING_DROPPED,
    NAMES_DROPPED,
    from_coordinates,
    without_labels,
)
from iadmm_gui.files.table_numbers import Line, is_number, thousands_mark, value_of
from solver import InputError
from solver.basics import Array

# A spreadsheet's errors, such as #N/A, start with # too, and are not comments.
_COMMENT = re.compile(r"\s*(#(?![A-Z/0]+[!?]|N/A)|%|//|```|sep=.$)")
_RULE = re.compile(r"[ \t,;|\"]*+[:-][ \t,;|\":-]*+")  # as under a Markdown heading
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NO_TABLE = "it holds no table of numbers"


def as_text(data: bytes) -> str | None:
    """Decode it, or return None if it is binary. Undecodable bytes can only spoil a heading."""
    encoding = next(
        (name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), "utf-8-sig"
    )
    if encoding == "utf-8-sig" and data[:2].count(0) == 1:  # UTF-16 with no mark
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    text = data.decode(encoding, "replace")
    return None if re.search(r"[\0-\x08\x0e-\x19]", text) else text


def parse_table(text: str, *, as_is: bool = False) -> tuple[Array, list[str]]:
    """The weights, and a phrase for each way in which the text had to be interpreted.

    With `as_is`, numbers that may be either labels or weights are weights.
    """
    text = re.sub("[\xa0\u202f]", " ", text.replace("−", "-").rstrip("\x1a"))
    text, factor = plain_rows(text)
    all_lines, separator = _split(text)
    lines = [line for line in all_lines if any(line[1])]
    last = lines[-1][1] if lines else []
    start = next((n for n, line in enumerate(lines) if not _is_heading(line[1], last)), None)
    if start is None:
        raise InputError(_NO_TABLE)
    heading, lines = lines[start - 1][1] if start else [], lines[start:]
    steps = [HEADING_DROPPED] if start else []
    if _has_row_names(lines, heading):
        lines = [(number, cells[1:]) for number, cells in lines]
        steps.append(NAMES_DROPPED)
    whole = _as_numbers(lines, separator)
    filled = np.flatnonzero(whole.count(axis=0))
    if not filled.size:
        raise InputError(_NO_TABLE)
    table: Array = whole[:, filled[0] : filled[-1] + 1]

    names = [name for name in heading if name]
    if (kernel := from_coordinates(np.ma.filled(table, 0), names)) is None:
        table, dropped = without_labels(table, as_is=as_is)
        steps += dropped
        if dropped:  # as pandas writes coordinates, after an index
            kernel = from_coordinates(np.ma.filled(table, 0), names)
    if kernel is not None:
        return factor * kernel, ["read as a list of x, y and weight, with y downwards"]

    numbers = [number for number, _ in lines[-len(table) :]]
    empty = [n for n, cells in all_lines if not any(cells) and len(cells) >= table.shape[1]]
    table = _with_empty_rows(table, numbers, empty, None if steps else whole)
    if np.ma.is_masked(table):
        steps.append("read with its empty cells as zeros")
    return factor * np.ma.filled(table, 0), list(dict.fromkeys(steps))


def _split(text: str) -> tuple[list[Line], str | None]:
    """The lines that have cells, even empty ones, and the separator of those cells."""
    numbered = [
        (number, line)
        for number, line in enumerate(text.splitlines(), 1)
        if not (_COMMENT.match(line) or _RULE.fullmatch(line))
    ]
    filled = [line for _, line in numbered if line.strip(' \t,;|"')]
    separator = _separator(filled[-3:])
    lines = []
    for number, line in numbered:
        if separator is None:
            cells = [cell.strip('"') for cell in line.split()] if line.strip(' \t,;|"') else []
        else:
            try:
                cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            except csv.Error:
                raise InputError(_NO_TABLE) from None
        if any(cells) or len(cells) > 1:
            lines.append((number, [cell.strip() for cell in cells]))
    return lines, separator


def _separator(lines: list[str]) -> str | None:
    """The separator in these last lines, or None for spaces. A comma is the last resort."""
    sample = re.sub(r'"[^"]*"', "0", lines[-1]).strip(" ") if lines else ""
    for separator in ";\t|":
        if separator in sample.rstrip("; "):
            return separator
    # Commas are decimal marks in a single column of fractions, and among numbers that spaces part.
    is_one_column = all(re.fullmatch(r"\s*0(,\d+)?\s*", line) for line in lines)
    words = sample.split()
    is_spaced = len(words) > 1 and all(map(is_number, words[1:]))
    is_spaced &= not any(word.endswith(",") for word in words)
    return "," if "," in sample and not (is_one_column or is_spaced) else None


def _is_heading(cells: list[str], last: list[str]) -> bool:
    """Whether it is mostly words, or is laid out unlike the `last` row of the table."""
    filled = [cell for cell in cells if cell]
    words = sum(not is_number(cell) for cell in filled)
    if words > len(filled) / 2 or (words > 0 and len(cells) != len(last)):
        return True
    # Column numbers have no cell above the rows' names, or an empty one, or a name such as "y/x".
    if len(cells) == len(last) - 1:
        return _counts_up(cells)
    has_names = not is_number(cells[0]) and any(each[0][:1].isalpha() for each in (cells, last))
    return has_names and _counts_up(cells[1:])


def _has_row_names(lines: list[Line], heading: list[str]) -> bool:
    """Whether the first column is words, or counts the rows and has no name in the heading."""
    firsts = [cells[0] for _, cells in lines]
    if all(cell and not is_number(cell) for cell in firsts):
        return True
    counts_rows = any(firsts == [str(start + n) for n in range(len(firsts))] for start in (0, 1))
    return bool(heading) and counts_rows and (not heading[0] or len(heading) < len(lines[0][1]))


def _as_numbers(lines: list[Line], separator: str | None) -> np.ma.MaskedArray[Any, Any]:
    """The cells' values, with the empty ones masked."""
    first, top = lines[0]
    for number, cells in lines:
        if len(cells) != len(top):
            raise InputError(
                f"line {number} has {len(cells)} values, and line {first} has {len(top)}"
            )
        if bad := next((cell for cell in cells if cell and not is_number(cell)), None):
            raise InputError(f"line {number} has {bad[:20]!r}, which is not a number")
    mark = thousands_mark(lines, separator)
    values = [[value_of(cell, mark) for cell in cells] for _, cells in lines]
    return np.ma.array(values, mask=[[not cell for cell in cells] for _, cells in lines])


def _counts_up(cells: list[str]) -> bool:
    if len(cells) < 3 or not re.fullmatch(r"-?[0-9]{1,6}", cells[0]):
        return False
    return cells == [str(int(cells[0]) + n) for n in range(len(cells))]


def _with_empty_rows(
    table: Array, numbers: list[int], empty: list[int], whole: Array | None
) -> Array:
    """Put back the rows of empty cells that stand for zeros, rather than for spacing.

    `numbers` are the lines of the table's rows, and `empty` those of the empty rows. `whole` is the
    table with its empty outer columns, if these may belong to the kernel.
    """
    inner = [number for number in empty if numbers[0] < number < numbers[-1]]
    (height, width), has_gaps = table.shape, np.ma.is_masked(table)
    if not has_gaps and (not inner or height == width):
        return table
    # A square sheet in which empty means zero is the kernel, margins and all.
    if whole is not None and height + len(empty) == whole.shape[1]:
        table, inner = whole, empty
    elif not has_gaps and height + len(inner) != width:
        raise InputError(
            f"line {inner[0]} is empty, and may be a row of zeros or only a gap; fill it with "
            "zeros, or delete it"
        )
    order = sorted(numbers + inner)
    spaced: Array = np.ma.array(np.zeros((len(order), table.shape[1])), mask=True)
    spaced[np.searchsorted(order, numbers)] = table
    return spaced
