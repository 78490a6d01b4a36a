"""What a user of R or pandas may pass is read rightly, or objected to."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

from trialkit import DataError, DesignError, TrialkitWarning, smart

pytestmark = pytest.mark.filterwarnings("error::trialkit.TrialkitWarning")

SHARES = {2: 0.7, 1: 0.3}
ARMS = {"placebo": 0.5, "drug": 0.3}


@pytest.fixture(scope="module")
def trial():
    return smart.simulate(500, first_prob=SHARES, second_prob=SHARES, seed=1)


@pytest.fixture(scope="module")
def risk(trial):
    return smart.regime_risk(trial, 1)


@pytest.fixture(scope="module")
def cox(trial):
    return smart.iptw_cox(trial.table.with_columns(age=60 + 5 * pl.col("X01")), "age")


def test_probabilities_in_a_series_are_read_by_label(trial):
    plain, series = ({"first_prob": p, "second_prob": p} for p in (SHARES, pd.Series(SHARES)))
    assert smart.simulate(500, seed=1, **series).table.equals(trial.table)
    for fit in (
        lambda given: smart.regime_risk(trial, 1, **given).table,
        lambda given: smart.regime_survival(trial, 1, **given),
        lambda given: smart.iptw_cox(trial, "X01", **given).table,
    ):
        assert fit(series).equals(fit(plain))


@pytest.mark.parametrize("kind", [dict, pd.Series])
def test_nulls_and_contrasts_keep_their_labels(risk, kind):
    table = risk.contrast(
        lambda p: kind({"less": p[0] - p[1], "over": p[0] / p[1]}),
        null=kind({"over": 1, "less": 0}),
    )
    assert table["contrast"].to_list() == ["less", "over"]
    assert table["z"].to_numpy() == pytest.approx((table["estimate"] - np.arange(2)) / table["se"])


def test_contrasts_on_their_own_scale_draw_no_warning(risk, cox):
    assert risk.contrast(lambda p: [p[0], np.log(p[0] / p[1]), 1 - p[0]]).height == 3
    assert cox.contrast(lambda b: [b[0], np.exp(b[0])], null=[0, 1]).height == 2


def test_values_of_terms_in_a_series(cox):
    assert cox.survival(1, at=pd.Series({"age": 62})).equals(cox.survival(1, at={"age": 62}))


def test_a_treatment_is_compared_with_its_label_as_text(trial):
    def fit(formula):
        return smart.iptw_cox(trial, formula).table["estimate"].to_list()

    assert fit("I(A0 == '2')") == pytest.approx(fit("A0"))
    with pytest.raises(DesignError, match="'2' in quotes"):
        smart.regime_risk(trial, 1, second_model="I(A0 == 2)")


def test_warnings(trial, risk, cox):
    flipped = trial.table.rename({"status": "CNSR"})
    for message, call in {
        "null=1": lambda: risk.contrast(lambda p: p[0] / p[1]),
        "is a ratio": lambda: cox.contrast(lambda b: np.exp(b[0])),
        "logarithm": lambda: cox.contrast(lambda b: b[0], null=1),
        "age = 0": lambda: cox.survival(1),
        "coded the other way": lambda: smart.regime_risk(flipped, 1, status="CNSR"),
        "'drug': 0.3": lambda: smart.simulate(9, first_hazard=ARMS, first_prob=[0.3, 0.7]),
        "second_prob is": lambda: smart.simulate(9, second_hazard=ARMS, second_prob=[0.3, 0.7]),
        "like shares": lambda: smart.simulate(9, response_types={"full": 0.3, "partial": 0.7}),
    }.items():
        with pytest.warns(TrialkitWarning, match=message) as caught:
            call()
        assert caught[0].filename == __file__


def test_refusals(trial, risk):
    for message, call in {
        "simultaneous must": lambda: smart.regime_survival(trial, 1, simultaneous="no"),
        "compare_regimes must": lambda: smart.iptw_cox(trial, "X01", compare_regimes="FALSE"),
        "not a table": lambda: smart.regime_risk(trial, 1, second_prob=pd.DataFrame([SHARES])),
        "Unknown label": lambda: risk.contrast(lambda p: {"less": p[0] - p[1]}, null={"lss": 0}),
    }.items():
        with pytest.raises(DesignError, match=message):
            call()


def test_a_covariate_with_a_category_for_each_subject():
    table = smart.simulate(20_000, seed=1).table.with_columns(code=pl.format("S{}", "id"))
    with pytest.raises(DataError, match="20,000 categories"):
        smart.iptw_cox(table, "code")


@pytest.mark.parametrize("name", ["Treatment", "Sum", "Diff"])
def test_a_column_named_like_a_formula_word(trial, name):
    def fits(column):
        table, formula = trial.table.rename({"X01": column}), f"C({column})"
        cox = smart.iptw_cox(table, formula).table
        risk = smart.regime_risk(table, 1, augment_first=formula).table
        return [*cox["estimate"], *risk["estimate"]]

    assert fits(name) == pytest.approx(fits("X01"))


def test_a_misspelt_column_after_a_minus_is_an_error(trial):
    without = smart.iptw_cox(trial, "X01 + X02 - X02").table
    assert without.equals(smart.iptw_cox(trial, "X01").table)
    with pytest.raises(DataError, match="X2"):
        smart.iptw_cox(trial, "X01 + X02 - X2")
