import polars as pl
import pytest

from tests.export.reports.wording import said, tables
from trialkit import adjust
from trialkit.errors import TrialkitWarning

DATA = pl.DataFrame(
    {
        "arm": ["placebo"] * 7 + ["drug"] * 7,
        "os": [3, 14, 7, 9, 18, 20, 12, 6, 10, 13, 16, 19, 21, 24],
        "pfs": [1, 2, 4, 3, 5, 6, 8, 3, 4, 8, 9, 12, 14, 20],
        "pfs_event": 1,
        "os_event": 1,
        "switch_time": [None, 2, None, None, 5, 6, None] + [None] * 7,
        "censor_time": 30,
    }
)


def test_a_comparison_has_each_method_and_its_source():
    methods = adjust.compare(DATA, "os", control="placebo", baseline="pfs")
    shown = tables(methods, "Estimates")[0]["Hazard ratio (95% interval)"]
    ratios = [float(cell.split()[0]) for cell in shown]
    assert ratios == pytest.approx(methods.table["hazard_ratio"].to_list(), abs=5e-3)
    for words in (
        "3 in the arm placebo",
        "Tsiatis AA",
        "Latimer NR",
        "Finkelstein DM",
        "allows for the estimation of ψ",
    ):
        assert words in said(methods)


@pytest.mark.filterwarnings("ignore::trialkit.errors.TrialkitWarning")
def test_the_sentences_follow_the_options():
    options = {"recensor": False, "switcher_effect": 0.5, "level": 0.9, "bootstrap": 20, "seed": 5}
    text = said(adjust.rpsft(DATA, "os", control="placebo", **options))
    for words in ("multiplied by 0.5", "90% interval", "20 bootstrap samples", "Seed: 5"):
        assert words in text
    assert "is re-censored" not in text


def test_a_method_that_refuses_says_why():
    everyone = DATA.with_columns(switch_time=pl.when(arm="placebo").then("pfs"))
    with pytest.warns(TrialkitWarning):
        methods = adjust.compare(everyone, "os", control="placebo", baseline="pfs")
    assert "IPCW, no estimate" in said(methods)
    assert "all-switched" in [caution.code for caution in methods.cautions]


def test_nobody_switches():
    nobody = DATA.with_columns(switch_time=pl.lit(None, pl.Float64))
    with pytest.warns(TrialkitWarning["no-switches"]):
        assert "none switched" in said(
            adjust.compare(nobody, "os", control="placebo", baseline="pfs")
        )
