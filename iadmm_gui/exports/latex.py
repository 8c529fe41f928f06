"""Tables as LaTeX that needs no package, whatever the user's text holds."""

import re
import textwrap
import unicodedata
from collections.abc import Sequence

_SYMBOLS = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{character: f"${character}$" for character in "<>|"},
    "\\": r"$\backslash$",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "[": "{[}",
    "*": "{*}",
    '"': "''",
    "ε": r"$\varepsilon$",
    "½": "$_{1/2}$",
    "±": r"$\pm$",
    "∞": r"$\infty$",
    "×": r"$\times$",
    "°": r"$^\circ$",
    "µ": r"$\mu$",
    "−": "$-$",
    "–": "--",
    "’": "'",
    "ß": r"\ss{}",
    "ø": r"\o{}",
}
_GREEK = {
    unicodedata.lookup(f"GREEK {case} LETTER {name.upper().replace('LAMB', 'LAM')}"): f"$\\{name}$"
    for case, words in {
        "SMALL": "alpha beta gamma delta zeta eta theta iota kappa lambda mu nu xi pi rho sigma "
        "tau upsilon phi chi psi omega",
        "CAPITAL": "Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega",
    }.items()
    for name in words.split()
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))
_NOTE_WIDTH = 130  # letters
_NUMBER = re.compile(r"(?<![\w.-])(-?\d+\.?\d*)(?:e([+-]\d+))?(?![\w.]\w)")


def as_latex(rows: Sequence[Sequence[str]], note: str) -> str:
    """A `tabular` to `\\input`. It takes booktabs' rules if that is loaded."""
    heading, *body = (" & ".join(_escaped(cell) or "--" for cell in row) + r" \\" for row in rows)
    is_text = [
        any(re.search(r"[^\d.e+-]", cell) for cell in cells)
        for _, *cells in zip(*rows, strict=True)
    ]
    columns = "".join("l" if each else "r" for each in is_text)
    first, *others = map(_escaped, textwrap.wrap(note, _NOTE_WIDTH) or [""])
    more = "".join(f" \\\\\n\\multicolumn{{{len(columns)}}}{{l}}{{{line}}}" for line in others)
    return "\n".join(
        [
            r"\begingroup\footnotesize\setlength{\tabcolsep}{3.5pt}",
            *(rf"\providecommand{{\{rule}rule}}{{\hline}}" for rule in ("top", "mid", "bottom")),
            rf"\begin{{tabular}}{{{columns}}}",
            *(r"\toprule", heading, r"\midrule", *body, r"\bottomrule"),
            rf"\multicolumn{{{len(columns)}}}{{l}}{{\rule{{0pt}}{{2.6ex}}{first}}}" + more,
            r"\end{tabular}",
            r"\endgroup",
            "",
        ]
    )


def _escaped(text: str) -> str:
    pieces = _NUMBER.split(" ".join(unicodedata.normalize("NFC", text).split()))
    words = ["".join(map(_letter, piece)) for piece in pieces[::3]]
    numbers = map(_number, pieces[1::3], pieces[2::3])
    return "".join(map(str.__add__, words, [*numbers, ""])).replace("TV1", "TV$_1$")


def _number(mantissa: str, exponent: str | None) -> str:
    if exponent is None:
        return f"${mantissa}$" if mantissa.startswith("-") else mantissa
    factor = "" if mantissa == "1" else rf"{mantissa}\times"
    return f"${factor}10^{{{int(exponent)}}}$"


def _letter(letter: str) -> str:
    if known := _SYMBOLS.get(letter) or _GREEK.get(letter):
        return known
    if letter.isascii() and letter.isprintable():
        return letter
    base, *accents = list(unicodedata.normalize("NFD", letter))
    if base.isascii() and base.isalpha() and len(accents) == 1 and accents[0] in _ACCENTS:
        return f"\\{_ACCENTS[accents[0]]}{{{base}}}"
    return f"(U+{ord(letter):04X})"
