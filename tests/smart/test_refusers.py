import numpy as np
import polars as pl
import pytest

from tests.said import warns
from tests.smart import slow
from tests.smart.refusal import HORIZON, SURVIVAL, with_refusers
from trialkit import DataError, DesignError, TrialkitWarning, smart

NUMBERS = ["estimate", "se"]
PEOPLE = with_refusers(1500, seed=1)
ANALYSES = [
    lambda data, **options: smart.regime_risk(data, HORIZON, **options).table,
    lambda data, **options: smart.regime_survival(data, HORIZON, **options),
    lambda data, **options: smart.iptw_cox(data, compare_regimes=True, **options).table,
]


@pytest.mark.slow
def test_marking_refusers_removes_the_bias():
    people = with_refusers(40_000, seed=2)
    with warns("informative-censoring"):
        wrong = smart.regime_risk(smart.read_subjects(people), HORIZON).table
    assert ((1 - wrong["estimate"] - SURVIVAL).abs() > 3 * wrong["se"]).any()
    data = smart.read_subjects(people, refused="declined")
    for known in (None, 0.5):
        risk, curves = (analyse(data, second_prob=known) for analyse in ANALYSES[:2])
        assert ((1 - risk["estimate"] - SURVIVAL).abs() < 3 * risk["se"]).all()
        assert ((curves["estimate"] - SURVIVAL).abs() < 3 * curves["se"]).all()


@pytest.mark.parametrize("analyse", ANALYSES)
@pytest.mark.filterwarnings("error::trialkit.TrialkitWarning")
def test_each_analysis_warns_until_refusers_are_marked(analyse):
    data = smart.read_subjects(PEOPLE)
    with warns("informative-censoring"):
        analyse(data)
    blank = PEOPLE.with_columns(pl.when(~pl.col("declined")).then("A1"))
    marked = analyse(smart.read_subjects(blank, refused="declined"))
    assert analyse(data, refused=pl.col("declined")).equals(marked)
    with pytest.raises(DataError, match="refused="):
        smart.read_subjects(blank)


@pytest.mark.parametrize("analyse", ANALYSES[:2])
def test_a_path_that_nobody_is_followed_on_is_named(analyse):
    own_type = PEOPLE.with_columns(A1=pl.when("declined").then(0).otherwise("A1"))
    with pytest.warns(TrialkitWarning) as caught:
        analyse(smart.read_subjects(own_type, response="declined"))
    assert any("Nobody is followed" in str(w.message) and "1 → 0" in str(w.message) for w in caught)


@pytest.mark.filterwarnings("ignore::trialkit.TrialkitWarning")
def test_refusal_is_a_third_treatment_without_regimes():
    marked = smart.read_subjects(PEOPLE, refused="declined")
    third = smart.read_subjects(PEOPLE.with_columns(A1=pl.when("declined").then(3).otherwise("A1")))
    options = {"censoring_strata": ["A0", "A1"], "augment_second": "response_time"}
    for analyse, given in zip(ANALYSES, (options, {}), strict=False):
        expected = analyse(third, **given).filter(pl.col("second") != "3")
        np.testing.assert_allclose(analyse(marked, **given)[NUMBERS], expected[NUMBERS], rtol=1e-9)


@pytest.mark.filterwarnings("ignore::trialkit.cautions.TrialkitWarning['few-followers']")
def test_errors_allow_for_estimating_refusal_when_the_allocation_is_known():
    data = smart.read_subjects(with_refusers(60, seed=3), refused="declined")
    people, table = data.subjects(), data.table.rename({"time": "stop"})
    responders = (
        people["response_time"].is_not_null().to_numpy() & (people["first"] == 1).to_numpy()
    )
    accepted = ~people["refused"].fill_null(False).to_numpy()
    late = (table["start"] > 0).to_numpy()
    agrees = ((table["A1"] == 2) & ~table["declined"]).to_numpy()

    def survival(case_weight):
        share = np.average(accepted[responders], weights=case_weight[responders])
        weight = np.where(late, agrees / (0.5 * share), 1) * (table["A0"] == 1).to_numpy()
        return np.exp(-slow.cumulative_hazard(table, weight * case_weight[table["id"] - 1], [1]))

    expected = [survival(np.ones(60))[0], np.linalg.norm(slow.jackknife(survival, 60))]
    curve = smart.regime_survival(data, 1, second_prob=0.5)
    np.testing.assert_allclose(curve[NUMBERS].row(1), expected, atol=1e-7)


def test_misread_flags_are_loud():
    data = smart.read_subjects(PEOPLE)
    with pytest.warns(TrialkitWarning) as caught:
        smart.regime_risk(data, 1, refused=~pl.col("declined"))
    assert "not for those who consented" in str(caught[0].message)
    with pytest.raises(DataError, match="nobody can stand in"):
        smart.regime_risk(data, 1, refused=pl.col("A0") == 1)
    with pytest.raises(DesignError, match="true or false"):
        smart.regime_risk(data, 1, refused=pl.col("A0"))
    with pytest.raises(DataError, match="'A0'"):
        smart.regime_risk(data, 1, refused="A0", first="kind")


def test_calgb_estimators_agree_once_refusers_are_marked(outside_reference):
    path = outside_reference / "smart" / "calgb8923.csv"
    for analyse in (smart.regime_risk, smart.regime_survival):
        with pytest.warns(TrialkitWarning, match="36 responders on 0 were censored"):
            analyse(path, 12, stop="time")
    data = smart.read_data(path, stop="time", refused=pl.col("consent") == 0)
    assert data.summary().filter("refused")["subjects"].to_list() == [20, 16]
    risk = smart.regime_risk(data, 12).table.filter(estimator="simple")["estimate"]
    survival = smart.regime_survival(data, 12)["estimate"]
    np.testing.assert_allclose(1 - risk, survival, atol=0.01)
    assert not smart.regime_risk(data, 12).cautions
