import pandas as pd
import pytest

from rrmsim.experiments.figures.latex import write_latex


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("b\x1b[1m\n\nα", r"b\textbackslash{}x1b[1m $\alpha$"),
        ("Δ ≤ 5 % & λ_1", r"$\Delta$ $\leq$ 5 \% \& $\lambda$\_1"),
        ("--jobs Lo\u0301pez", "-{}-jobs López"),
        ("基", r"\ifdefined\Umathchar{}基\else[U+57FA]\fi{}"),
    ],
)
def test_any_text_stays_one_cell_that_pdflatex_can_set(tmp_path, text, latex):
    write_latex(pd.DataFrame({"Name": [text]}), tmp_path / "t.tex")
    assert (tmp_path / "t.tex").read_text("utf-8").splitlines()[4] == rf"{{}}{latex} \\"
