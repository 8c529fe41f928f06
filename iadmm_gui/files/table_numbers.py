"""The numbers in a table's cells, whichever marks they use for decimals and thousands."""

import re

from solver import InputError

Line = tuple[int, list[str]]
"""A line's number in the file, from 1, and its cells."""

# The quantifiers are possessive, or a long run of digits would take quadratic time to reject.
_PLAIN = r"[+-]?(\d++[.,]?\d*+|[.,]\d++)([ed][+-]?\d++)?|[+-]?(nan|inf)"
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{mark}]\d{{3}})++([{decimal}]\d*+)?", re.A)
    for mark, decimal in {",": ".", ".": ",", " '’": ".,"}.items()
}
_NUMBER = re.compile("|".join([_PLAIN, *(each.pattern for each in _GROUPED.values())]), re.I | re.A)
_AS_PYTHON = str.maketrans(",dD", ".ee", " '’")


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def value_of(cell: str, thousands: str = "") -> float:
    """The number in a cell. An empty cell is zero."""
    digits = cell.replace(thousands, "").translate(_AS_PYTHON)
    try:
        return float(digits or 0)
    except ValueError:
        raise InputError(
            f"{cell[:20]!r} and its other numbers disagree on the decimal mark"
        ) from None


def thousands_mark(lines: list[Line], separator: str | None) -> str:
    """The comma or point that groups thousands in this table, or "" if neither does.

    A table in which "1,536" could be either 1536 or 1.536 is refused, unless both readings give
    the same kernel up to its scale.
    """
    cells = [cell for _, row in lines for cell in row if cell.strip("0")]
    marked = {mark: [cell for cell in cells if mark in cell] for mark in ",."}
    may_group = {mark: all(map(_GROUPED[mark].fullmatch, marked[mark])) for mark in ",."}
    for mark, other in (",.", ".,"):
        if not (marked[mark] and may_group[mark]):
            continue
        if not may_group[other] or any(cell.count(mark) > 1 for cell in marked[mark]):
            return mark
        unmarked = [abs(value_of(cell, other)) for cell in cells if mark not in cell]
        cell = marked[mark][0]
        # A point is nearly always decimal. Only European spreadsheets group with it, and then the
        # largest weights would seem to be smaller than the others.
        is_european = separator in (";", "\t") and max(unmarked, default=0) > value_of(cell)
        if unmarked and (mark == "," or is_european):
            number = next(number for number, row in lines if cell in row)
            raise InputError(
                f"line {number} has {cell!r}, which may mean {cell.replace(mark, '')} or "
                f"{value_of(cell):g}; save it without thousands separators, or with more decimals"
            )
    return ""
