import numpy as np
import polars as pl
import pytest

from tests.smart import slow
from trialkit import DataError, DegenerateDataWarning, DesignError, smart

pytestmark = pytest.mark.filterwarnings(
    "ignore::trialkit.cautions.TrialkitWarning['few-followers']"
)


@pytest.fixture(scope="module")
def trial():
    return smart.simulate(300, seed=1)


@pytest.mark.parametrize(("round_to", "ties"), [(None, "efron"), (0.5, "efron"), (0.5, "breslow")])
def test_coefficients_curves_and_errors_match_a_slow_jackknife(round_to, ties):
    n, times, at, efron = 60, [0.5, 1.6], {"X01": 1, "TR": 0.3}, ties == "efron"
    table = smart.simulate(n, round_to=round_to, seed=2).table
    x = table["X01", "A12t", "TR"].to_numpy()

    def statistics(case_weight):
        weight = np.prod(slow.row_weights(table, case_weight, ["X02"], ["X11"]), axis=0)
        beta = slow.cox(table, x, weight, "A0", efron)
        risk, in_stratum = np.exp((x - [1, 0, 0.3]) @ beta), (table["A0"] == 2).to_numpy()
        hazard = slow.cumulative_hazard(table, weight * in_stratum, times, risk, efron)
        return np.r_[beta, np.exp(-hazard)]

    models = {"first_model": "X02", "second_model": "X11"}
    fit = smart.iptw_cox(table, "X01 + A12t + TR", strata="A0", ties=ties, **models)
    curve = fit.survival(times, at=at).filter(stratum="A0=2")
    influence = slow.jackknife(statistics, n)
    estimates = np.r_[fit.table["estimate"], curve["estimate"]]
    np.testing.assert_allclose(estimates, statistics(np.ones(n)), atol=1e-7)
    np.testing.assert_allclose(fit.influence(), influence[:, :3], atol=1e-6)
    se = np.r_[fit.table["se"], curve["se"]]
    np.testing.assert_allclose(se, np.linalg.norm(influence, axis=0), atol=1e-6)


def test_known_weights_match_survivals_coxph(reference):
    """survival 3.5: coxph(... + strata(A0) + cluster(id), weights = 2 or 4 after a response)."""
    path, known = reference / "smart" / "smart_200.csv", {"first_prob": 0.5, "second_prob": 0.5}
    fit = smart.iptw_cox(path, "X01 + A12t + TR", strata="A0", **known)
    expected = [[-0.52005429, 0.25530991], [0.00943999, 0.32123678], [2.03359383, 0.59987687]]
    np.testing.assert_allclose(fit.table["estimate", "se"], expected, atol=1e-7)


def test_comparing_regimes_is_a_fit_to_one_copy_of_the_data_per_regime(trial):
    table = trial.table
    copies = pl.concat(
        table.filter(pl.col("A0") == first, (pl.col("A1") == second).fill_null(True)).with_columns(
            regime=2 * first + second - 3
        )
        for first in (1, 2)
        for second in (1, 2)
    )
    x = np.c_[copies["regime"].to_numpy()[:, None] == [1, 2, 3], copies["X01"]]
    expected = slow.cox(copies, x, np.where(copies["A1"].is_null(), 2.0, 4.0), "X02")
    known = {"first_prob": 0.5, "second_prob": 0.5}
    fit = smart.iptw_cox(trial, "X01", strata="X02", compare_regimes=True, **known)
    assert fit.table["term"].to_list() == ["regime[1 → 2]", "regime[2 → 1]", "regime[2 → 2]", "X01"]
    np.testing.assert_allclose(fit.table["estimate"], expected, atol=1e-7)
    contrast = fit.contrast(lambda b: b[2] - b[1])
    gradient = np.array([0, -1, 1, 0])
    assert contrast["se"][0] == pytest.approx(np.sqrt(gradient @ fit.vcov() @ gradient))


def test_undetermined_terms_are_null_and_leave_the_others_alone(trial):
    table = trial.table.with_columns(copy=2 * pl.col("X02"), tenth=0.1, by_arm=0.1 * pl.col("A0"))
    with pytest.warns(DegenerateDataWarning, match="X02, copy, tenth and by_arm"):
        fit = smart.iptw_cox(table, "X01 + X02 + copy + tenth + by_arm", strata="A0")
    expected = smart.iptw_cox(table, "X01 + X02", strata="A0").table
    assert fit.table.row(0) == pytest.approx(expected.row(0))
    assert fit.table["estimate"].null_count() == 4
    assert fit.contrast(lambda b: [b[0], b[1]])["se"].to_list() == [
        pytest.approx(expected["se"][0]),
        None,
    ]
    with pytest.raises(DataError, match="needs every coefficient"):
        fit.survival(1)


def test_a_term_that_separates_the_events_is_null(trial):
    table = trial.table.with_columns(spared=(pl.col("status") != 1).all().over("id"))
    with pytest.warns(DegenerateDataWarning, match="for spared:"):
        fit = smart.iptw_cox(table, "X01 + spared")
    assert fit.table["estimate"].is_null().to_list() == [False, True]


def test_treatments_are_categories_whatever_their_labels():
    trial = smart.simulate(300, first_hazard={1: 0.5, 2: 0.3, 10: 0.4}, seed=3)
    assert smart.iptw_cox(trial, "A0").table["term"].to_list() == ["A0[T.2]", "A0[T.10]"]


def test_the_second_treatment_counts_only_from_the_response_on(trial):
    expected = smart.iptw_cox(trial, "A11t + A12t").table
    leaking = trial.table.with_columns(pl.col("A1").last().over("id"))
    for data in (trial, leaking):
        table = smart.iptw_cox(data, "A1").table
        assert table["term"].to_list() == ["A1[T.1]", "A1[T.2]"]
        np.testing.assert_allclose(table.drop("term"), expected.drop("term"))


def test_survival_needs_known_terms_near_the_data(trial):
    fit = smart.iptw_cox(trial.table.with_columns(year=pl.col("X01") + 20_000), "year")
    expected = smart.iptw_cox(trial, "X01").survival(1)
    assert fit.survival(1, at={"year": 20_000}).row(0) == pytest.approx(expected.row(0))
    with pytest.raises(DesignError, match="too far from the data"):
        fit.survival(1)
    with pytest.raises(DesignError, match="Did you mean 'year'"):
        fit.survival(1, at={"yaer": 1})


def test_the_heading_names_the_cause():
    trial = smart.simulate(200, competing_hazard=0.3, seed=1)
    assert "Cox model for any cause" in repr(smart.iptw_cox(trial, "X01"))
    assert "Cox model for cause 3" in repr(smart.iptw_cox(trial, "X01", cause=3))
