"""A table of text, as LaTeX for the booktabs package."""

import re
from collections.abc import Sequence

from estimator.io.tables import Row, cell, columns

PAGE = 36
_SIGNS = {
    "β": "beta",
    "σ": "sigma",
    "µ": "mu",
    "×": "times",
    "÷": "div",
    "±": "pm",
    "·": "cdot",
    "≥": "geq",
    "≤": "leq",
}
_WORDS = {"\\": "backslash", "~": "asciitilde", "^": "asciicircum", "<": "less", ">": "greater", "|": "bar"}
_ESCAPES = str.maketrans(
    {sign: f"\\{sign}" for sign in "&%$#_{}"}
    | {sign: f"$\\{name}$" for sign, name in _SIGNS.items()}
    | {sign: f"\\text{name}{{}}" for sign, name in _WORDS.items()}
    | {"°": "$^\\circ$", "²": "$^2$", "−": "$-$", "[": "{[}", "]": "{]}", "*": "{*}", "\n": " ", "\r": " "}
)
_MINUS = re.compile(r"(?<![\w-])-(?=\d)")


def as_latex(title: str, rows: Sequence[Row]) -> str:
    """A float for each page of rows. One that is wider than the text is scaled down, by the graphicx package."""
    pages = range(0, len(rows), PAGE)
    return "".join(_float(title + ", continued" * bool(n), columns(rows), rows[n : n + PAGE]) for n in pages)


def _float(title: str, names: Sequence[str], rows: Sequence[Row]) -> str:
    head, *body = (" & ".join(map(_literal, line)) + r" \\" for line in (names, *(map(r.get, names) for r in rows)))
    table = [rf"\begin{{tabular}}{{l{'r' * (len(names) - 1)}}}", r"\toprule", head, r"\midrule", *body, r"\bottomrule"]
    start = [r"\begin{table}[htbp]", r"\centering", rf"\caption{{{_literal(title)}}}"]
    fit = r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"
    return "\n".join([*start, fit, *table, r"\end{tabular}}", r"\end{table}"]) + "\n"


def _literal(value: object) -> str:
    return _MINUS.sub("−", cell(value)).translate(_ESCAPES)
