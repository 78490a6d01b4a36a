import base64
import re
import warnings
from html import unescape

import marimo as mo
import pandas as pd
import polars as pl
import pytest
from scipy import stats

import trialkit as tk
from trialkit import notebook
from trialkit.notebook import Figures

MARKUP = "<script>alert(1)</script> **bold**"


def share(hits, n):
    trials = pl.DataFrame({"scenario": "a", "hit": [True] * hits + [False] * (n - hits)})
    return Figures(trials, {"hit": "hit"})["a", "hit"]


def test_messages_and_tables_keep_text_as_text():
    box = unescape(notebook.message(tk.DataError(MARKUP)).text)  # a callout holds its HTML quoted
    cells = notebook.table(pl.DataFrame({MARKUP: [MARKUP]})).text
    for shown in (box, cells):
        assert "<script" not in shown
        assert "**bold**" in shown
        assert "lt;script" in shown


def test_an_error_of_ours_stops_the_cell_with_its_message():
    with pytest.raises(mo.MarimoStopError) as stopped, notebook.friendly_errors():
        tk.Accrual(-1)
    assert "danger" in stopped.value.output.text
    assert "-1" in stopped.value.output.text


def test_a_bug_is_not_hidden():
    with pytest.raises(ZeroDivisionError), notebook.friendly_errors():
        divmod(1, 0)


def test_each_warning_is_shown_once(monkeypatch):
    shown = []
    monkeypatch.setattr(mo.output, "append", shown.append)
    with notebook.friendly_errors() as cautions:
        for text in ("no events", "no events", "an empty arm"):
            warnings.warn(text, tk.TrialkitWarning, stacklevel=1)
    assert ["no events" in box.text for box in shown] == [True, False]
    assert cautions == shown


def test_a_download_holds_the_table_with_formulas_disarmed():
    button = notebook.download(pl.DataFrame({"label": ["=1+1"], "x": [2.5]}), "t.csv")
    saved = base64.b64decode(re.search(r"base64,([\w+/=]+)", button.text)[1]).decode("utf-8-sig")
    assert saved.splitlines() == ["label,x", "'=1+1,2.5"]


def test_controls_give_their_values_by_keyword():
    size = notebook.slider("Size {n}", 10, 50, step=10, value=20)
    grid = notebook.controls(size=size, seed=notebook.seed_box(value=7))
    assert grid.value == {"size": 20, "seed": 7}


def test_controls_can_be_indexed_nested_and_put_in_a_form():
    inner = notebook.controls(seed=notebook.seed_box(value=7))
    outer = notebook.controls(inner=inner, on=mo.ui.checkbox())
    assert isinstance(outer, mo.ui.batch)
    assert outer["inner"]["seed"].value == 7
    assert outer.form().element.value == {"inner": {"seed": 7}, "on": False}


@pytest.mark.parametrize("dtype", [pl.Boolean, pl.Int64, pl.Float64])
def test_a_flag_that_some_trials_lack_warns_with_both_shares(dtype):
    flags = pl.Series([True, True, True, False, None, None]).cast(dtype)
    trials = pl.DataFrame({"scenario": "a", "rejected": flags})
    with pytest.warns(tk.TrialkitWarning["unsaved-flag"], match=r"75.0%.* 50.0% of all.*defaults="):
        Figures(trials, {"Power": "rejected"})
    with warnings.catch_warnings(action="error"):
        mended = Figures(trials, {"Power": pl.col("rejected").fill_null(False)})
    assert mended["a", "Power"].mean == 0.5


def test_pooling_over_a_second_parameter_warns():
    trials = pl.DataFrame({"scenario": "a", "size": [100, 100, 400, 400], "replicate": [0, 1] * 2})
    trials = trials.with_columns(hit=pl.col("size") > 100)
    with pytest.warns(tk.TrialkitWarning["pooled-scenarios"], match="'size'"):
        Figures(trials, {"Power": "hit"})
    with warnings.catch_warnings(action="error"):
        assert Figures(trials, {"Power": "hit"}, by="size")[400, "Power"].mean == 1


def test_what_carries_labels_is_read_by_them_or_refused():
    trials = pd.DataFrame({"scenario": list("aabb"), "hit": [True, True, False, False]})
    figures = Figures(trials, pd.Series({"Power": "hit"}))
    assert figures.summary()[:, 0].to_list() == ["Power"]
    assert (figures["a", "Power"].mean, figures["b", "Power"].mean) == (1, 0)
    with pytest.raises(tk.DesignError, match="index ignored"):
        Figures(trials, {"Power": trials["hit"].sort_values()})


def test_a_column_of_labels_is_refused_and_not_given_its_last_levels_share():
    trials = pl.DataFrame({"scenario": "a", "reason": ["efficacy", "futility", "futility"]})
    with pytest.raises(tk.DesignError, match="eq_missing"):
        Figures(trials, {"Stopped": "reason"})


def test_a_level_in_per_cent_is_refused():
    with pytest.raises(tk.DesignError, match="alpha"):
        share(500, 1000).against(2.5)


def test_figures_are_means_with_errors_over_the_trials_that_have_one():
    trials = pl.DataFrame({"dose": [2, 2, 2, 2, 1, 1], "x": [1.0, 2.0, 6.0, None, None, None]})
    with pytest.warns(tk.TrialkitWarning, match="Late"):
        figures = Figures(trials, {"Months": "x", "Late": pl.col("x") > 1}, by="dose")
    months = figures[2, "Months"]
    assert (months.mean, months.se, months.n) == pytest.approx((3, stats.sem([1, 2, 6]), 3))
    assert figures.summary().columns[1:] == ["2", "1"]
    rows = [[cell.replace("\xa0", " ") for cell in row] for row in figures.summary().rows()]
    assert rows == [["Months", "3 ± 2", "–"], ["Late", "66.7% ± 33.3%", "–"]]
    with pytest.raises(tk.DesignError, match="Months"):
        figures[2, "Month"]


@pytest.mark.parametrize(("hits", "n"), [(0, 50), (3, 120), (250, 10_000), (50, 50)])
def test_a_share_has_the_exact_binomial_interval(hits, n):
    assert share(hits, n).interval == pytest.approx(stats.binomtest(hits, n).proportion_ci())


def test_a_share_of_none_or_all_claims_no_certainty():
    assert (str(share(0, 100)), str(share(100, 100))) == ("0% (under 3.6%)", "100% (over 96.4%)")
    assert str(share(0, 5000)) == "0% (under 0.07%)"


@pytest.mark.parametrize(
    ("hits", "n", "verdict"),
    [
        (2, 100, "too rough"),
        (0, 60, "too rough"),
        (130, 5000, "in keeping"),
        (160, 5000, "above"),
        (80, 5000, "below"),
    ],
)
def test_a_type_one_error_is_judged_only_when_the_trials_allow(hits, n, verdict):
    assert verdict in share(hits, n).against(0.025)


def test_the_chart_draws_each_share_with_its_interval():
    trials = pl.DataFrame({"scenario": list("aabb"), "hit": [True, False, True, True]})
    chart = Figures(trials, {"Power": "hit"}).plot(["Power"], "Title", alpha=0.025).to_dict()
    bars, level = sorted(chart["datasets"].values(), key=len, reverse=True)
    assert [(row["scenario"], row["share"]) for row in bars] == [("a", 0.5), ("b", 1)]
    assert bars[1]["lower"] == pytest.approx(0.025**0.5)
    assert level == [{"share": 0.025}]
    assert all(chart["layer"][0]["encoding"][axis]["title"] for axis in "xy")
