import pandas as pd

from rrmsim.experiments import compare, report

SHORT = {"duration_s": 3, "layout.rows": 1}


def test_names_stay_text_and_the_page_needs_nothing_else(tmp_path):
    def plugin(cell):
        return None

    plugin.__name__ = name = r"=_a<b>$\oops$&"
    overrides = SHORT | {"name": "<script>$x^$"}
    found = compare(
        "enterprise", ["im", plugin], replications=2, overrides=overrides, jobs=1, out=tmp_path
    )
    page = report(tmp_path).read_text()
    for text in (page, found._repr_html_()):
        assert "&lt;b&gt;" in text and "<b>" not in text and "<script" not in text
    assert page.count(" src=") == page.count(' src="data:') >= 7 and "href=" not in page
    assert set(pd.read_csv(tmp_path / "runs.csv")["scheduler"]) == {"im", f"'{name}"}
    assert (
        r"=\_a\textless{}b\textgreater{}\$\textbackslash{}oops\$\&"
        in (tmp_path / "ranking.tex").read_text()
    )
    assert (tmp_path / "ranking.pdf").read_bytes().startswith(b"%PDF")
