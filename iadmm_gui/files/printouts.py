"""Rewriting a matrix that a program printed, or that source code declares, as one row a line."""

import re
from collections.abc import Sequence

from solver import InputError

_ELISION = re.compile(r"(?<![^\s,\[])(\.\.\.|[…⋮⋱⋯])(?![^\s,\]])")
_CONTINUATION = re.compile(r"\.\.\.[ \t]*\n(?=[ \t]*[\d.+-])")
# Each pattern must take linear time on any text, hence the bounded and possessive repeats.
_OPENING = re.compile(r"[\[{](?=(?:\s*+[\[{]){0,8}+\s*+[+-]?\.?\d)")
_DECLARATION = re.compile(r"(\[\s*+\w*+\s*+\]){1,8}+(?=\s*+=)")
_ANOTHER_ROW = re.compile(r"[\s,]*[\[{]")
_REMARK = re.compile(r"(#|%|//).*")
_COLUMNS = re.compile(r"^[ \t]*Columns? \d+(?: (?:through|and|to) \d+)?:?[ \t]*$", re.M)
_FACTOR = re.compile(r"^[ \t]*(\d\.\d+e[+-]\d+)[ \t]+\*[ \t]*$", re.M)
_R_HEADING = re.compile(r"^[ \t]*(?:\[,\d+\][ \t]*)+$", re.M)
_R_ROW = re.compile(r"^[ \t]*\[\d+,\]", re.M)
_LATEX = re.compile(r"\\begin\{(\w*matrix|array)\}(?:\{[lcr|]+\})?((?:(?!\\begin).)*?)\\end", re.S)
_TITLE = re.compile(r"\s*(\w+ =|\d+×\d+ .*:|\[\d+ rows x \d+ columns\])\s*$")


def plain_rows(text: str) -> tuple[str, float]:
    """The rows, and MATLAB's common scale factor or 1. An ordinary table keeps its lines."""
    text = "\n".join("" if _TITLE.match(line) else line for line in text.splitlines())
    factor = float(found[1]) if (found := _FACTOR.search(text)) else 1.0
    text = _FACTOR.sub("", text)
    if _OPENING.search(text) and "[[" not in text:
        text = _CONTINUATION.sub(" ", text)  # MATLAB's line continuation
    if any(_ELISION.search(line) for line in _REMARK.sub("", text).splitlines()[1:]):
        raise InputError(
            "some of its numbers were left out when it was printed; save the matrix to a file, "
            "as with numpy.savetxt"
        )
    if _COLUMNS.search(text):
        return _side_by_side(_COLUMNS.split(text)[1:]), factor
    if _R_HEADING.search(text):
        return _side_by_side([_R_ROW.sub("", each) for each in _R_HEADING.split(text)[1:]]), factor
    if table := _LATEX.search(text):
        return " ".join(table[2].split()).replace("\\\\", "\n").replace("&", ";"), factor
    return _unbracketed(text) or _unwrapped(text), factor


def _unbracketed(text: str) -> str | None:
    """The rows of a bracketed matrix, or None. Each innermost pair is a row, however it wraps."""
    text = _DECLARATION.sub("", _REMARK.sub("", text))
    opening = _OPENING.search(text)
    if opening is None or not re.fullmatch(r"[^\d]*|.*[=(:]\s*", text[: opening.start()], re.S):
        return None
    depth = end = 0
    for bracket in re.compile(r"[\[\]{}]").finditer(text, opening.start()):
        depth += 1 if bracket[0] in "[{" else -1
        end = bracket.end()
        if not depth and not _ANOTHER_ROW.match(text, end):
            break
    if depth:
        raise InputError("its brackets do not close, so it may be cut short")
    # Mathematica's exponents and precisions, and C's suffixes.
    body = re.sub(r"(?<=[\d.])(f\b|`[\d.]*)", "", text[opening.start() : end]).replace("*^", "e")
    rows = re.findall(r"[\[{]([^\[\]{}]*)[\]}]", body)
    if len(rows) == 1:
        is_list = body.count("[") + body.count("{") > 1
        lines = [line for line in rows[0].splitlines() if line.strip()]
        by_semicolons = ";" in rows[0] and len(lines) > rows[0].strip(" \n;").count(";") + 1
        rows = rows if is_list else re.split(";" if by_semicolons else "[;\n]", rows[0])
    return "\n".join(" ".join(row.replace(",", " ").split()) for row in rows)


def _unwrapped(text: str) -> str:
    """Join the blocks of columns that pandas wraps, marking each but the last with a backslash."""
    if not re.search(r"\\[ \t]*$", text, re.M):
        return text
    blocks = (
        each.strip("\n").splitlines()[1:] for each in re.split(r"\n[ \t]*\n", text.strip("\n"))
    )
    return _side_by_side(
        ["\n".join(" ".join(line.split()[1:]).rstrip("\\") for line in each) for each in blocks]
    )


def _side_by_side(blocks: Sequence[str]) -> str:
    parts = [lines for each in blocks if (lines := [x for x in each.splitlines() if x.strip()])]
    if len(set(map(len, parts))) > 1:
        raise InputError("its blocks of columns differ in length, so it may be cut short")
    return "\n".join(map(" ".join, zip(*parts, strict=True)))
