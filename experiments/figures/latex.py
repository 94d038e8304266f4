"""Tables for LaTeX, which pdfLaTeX compiles whatever text they hold."""

import re
import unicodedata
from pathlib import Path

import pandas as pd

from ...models.support.printing import escaped

_LONG_TEXT = 50
_COMMANDS = (
    {character: f"\\{character}" for character in "#$%&_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "±": r"$\pm$"}
    | {"°": r"$^\circ$", "−": "$-$", "×": r"$\times$", "≤": r"$\leq$", "≥": r"$\geq$"}
    | {"≈": r"$\approx$", "→": r"$\to$", "∞": r"$\infty$", "λ": r"$\lambda$", "Λ": r"$\Lambda$"}
)
_GREEK = "αβγδεζηθικμνξπρστυφχψωΓΔΘΞΠΣΥΦΨΩ"
# pdfLaTeX sets these without a package: Latin letters but for some with hooks and bars, and marks.
_PLAIN = re.compile("(?![ÐðÞþĄąĘęĮįŲųĐđĦħĸĿŀŉŊŋŦŧ])[ -~À-ž§µ·²³–—‘’“”…]")


def write_latex(table: pd.DataFrame, path: Path) -> None:
    """A tabular for the booktabs package. A column of long texts wraps."""
    header, *rows = (
        # The braces keep a leading [ or * from being read as an option of the line above.
        "{}" + " & ".join(_as_latex(str(value)) for value in line) + r" \\"
        for line in [table.columns, *table.itertuples(index=False)]
    )
    widths = (max(map(len, map(str, cells)), default=0) for _, cells in table.items())
    columns = "".join(r"p{0.45\linewidth}" if width > _LONG_TEXT else "l" for width in widths)
    lines = [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", header, r"\midrule"]
    path.write_text(
        "\n".join([*lines, *rows, r"\bottomrule", "\\end{tabular}\n"]), encoding="utf-8"
    )


def _as_latex(text: str) -> str:
    text = unicodedata.normalize("NFC", escaped(re.sub("\n+", " ", text)))
    return re.sub("-(?=-)", "-{}", "".join(map(_character, text)))  # Two would join to a dash.


def _character(character: str) -> str:
    if character in _COMMANDS:
        return _COMMANDS[character]
    if character in _GREEK:
        name = unicodedata.name(character).split()[-1]
        return f"$\\{name.title() if character.isupper() else name.lower()}$"
    if _PLAIN.match(character):
        return character
    # XeLaTeX and LuaLaTeX take any character, where pdfLaTeX would stop with an error.
    return rf"\ifdefined\Umathchar{{}}{character}\else[U+{ord(character):04X}]\fi{{}}"
