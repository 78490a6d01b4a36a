"""Counts, repeated measures and stratified rates, against R's results and closed forms."""

import numpy as np
import polars as pl
import pytest
from scipy import stats

import trialkit as tk
from tests.endpoints.reference import LESS, WEEKS, long_form, table
from tests.said import refuses, warns
from trialkit.analysis.outcomes.negative_binomial import maximum, regular_maximum

COUNTS, VISITS, RATES = table("counts"), table("visits"), table("rates")
GREATER = {"control": "control", "alternative": "greater"}


def agrees(found, expected, rel):
    shared = [name for name in expected if name in found and expected[name] is not None]
    assert len(shared) >= 4
    assert {k: found[k] for k in shared} == pytest.approx({k: expected[k] for k in shared}, rel=rel)


@pytest.mark.parametrize("row", table("counts_expected").to_dicts())
def test_counts_match_glm_nb(row):
    found = tk.rate_ratio(COUNTS, "flares", exposure="years", covariates=row["covariates"], **LESS)
    agrees(found.row(0, named=True), row, 1e-6)


def test_counts_without_excess_variance_are_poisson():
    data = pl.DataFrame({"arm": ["placebo", "drug"] * 20, "n": [3, 1, 2, 2] * 10})
    with warns("no-dispersion"):
        row = tk.rate_ratio(data, "n", **LESS).row(0, named=True)
    assert (row["estimate"], row["se"], row["dispersion"]) == pytest.approx(
        (30 / 50, (1 / 30 + 1 / 50) ** 0.5, 0)
    )


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"years": pl.col("years").log()}, "not its logarithm"),
        ({"years": pl.col("years") * (pl.col("patient_id") != 3)}, "above 0"),
        ({"flares": pl.col("flares") / pl.col("years")}, "whole number"),
    ],
)
def test_counts_refuse_what_cannot_be_counted(change, said):
    with pytest.raises(tk.DataError, match=said):
        tk.rate_ratio(COUNTS.with_columns(**change), "flares", exposure="years", **LESS)


def test_an_exposure_that_was_not_named_is_noticed():
    with warns("no-exposure"):
        tk.rate_ratio(COUNTS, "flares", **LESS)


@pytest.mark.parametrize("row", table("visits_expected").to_dicts())
def test_visits_match_mmrm(row):
    found = tk.mmrm(VISITS, WEEKS[::-1], covariates=row["covariates"], df=row["df_method"], **LESS)
    assert found["visit"].to_list() == WEEKS
    agrees(found.row(-1, named=True), row, 1e-4)


def test_complete_visits_give_the_t_test():
    data = VISITS.drop_nulls()
    treated, control = (data.filter(arm=arm)["week6"] for arm in ("drug", "placebo"))
    expected = stats.ttest_ind(treated, control, alternative="less")
    row = tk.mmrm(data, WEEKS, **LESS).row(2, named=True)
    assert (row["z"], row["p"], row["df"]) == pytest.approx(
        (expected.statistic, expected.pvalue, expected.df), rel=1e-5
    )


@pytest.mark.parametrize("endpoint", ["CHG", "MADRS", WEEKS])
def test_the_long_form_gives_the_same(endpoint, tmp_path):
    long_form(VISITS).write_csv(path := tmp_path / "adqs.csv")
    found = tk.mmrm(path, endpoint, covariates="BASE * visit + REGION", **LESS)
    expected = tk.mmrm(VISITS, WEEKS, covariates="baseline * visit + region", **LESS)
    assert found["visit"].to_list() == ["Week 2", "Week 4", "Week 6", "Week 8"]
    assert found["p"].to_list() == pytest.approx(expected["p"].to_list(), rel=1e-5)


def test_a_simpler_covariance_serves_if_two_visits_never_meet():
    is_even = pl.col("patient_id") % 4 < 2
    data = VISITS.with_columns(pl.when(is_even).then("week2"), pl.when(~is_even).then("week4"))
    with warns("simpler-covariance"):
        found = tk.mmrm(data, WEEKS, **LESS)
    assert found["covariance"].unique().to_list() == ["heterogeneous Toeplitz"]
    assert found["estimate"][-1] == pytest.approx(
        tk.mmrm(VISITS, WEEKS, **LESS)["estimate"][-1], abs=0.3
    )


def test_mistaken_visits_are_named():
    with refuses("baseline-as-visit"):
        tk.mmrm(VISITS, ["baseline", *WEEKS], **LESS)
    rows = long_form(VISITS)
    with refuses("repeated-visit"):
        tk.mmrm(pl.concat([rows, rows.filter(AVISITN=4).head(1)]), "CHG", **LESS)
    one_arm = VISITS.with_columns(pl.when(pl.col("arm") == "drug").then("week4"))
    with pytest.warns(tk.TrialkitWarning, match="week4"):
        assert tk.mmrm(one_arm, WEEKS, **LESS)["p"].is_null().to_list() == [0, 1, 0, 0]


@pytest.mark.parametrize("row", table("rates_expected").to_dicts())
def test_rates_match_metalite(row):
    found = tk.risk_difference(RATES, "cured", strata="stratum", margin=row["margin"], **GREATER)
    agrees(found.row(0, named=True), row, 1e-4)
    if row["cmh_chisq"] is not None:
        assert found["z"][0] ** 2 == pytest.approx(row["cmh_chisq"])


def test_strata_with_one_arm_or_no_events_are_reported():
    def added(arms):
        more = {"patient_id": 9000 + np.arange(8), "arm": arms * 4, "stratum": "Z", "cured": 0}
        data = pl.concat([RATES, pl.DataFrame(more)], how="vertical_relaxed")
        return tk.risk_difference(data, "cured", strata="stratum", **GREATER)

    plain = tk.risk_difference(RATES, "cured", strata="stratum", **GREATER)
    with warns("lone-strata"):
        assert added(["drug", "drug"]).equals(plain)
    with warns("uniform-strata"):
        assert added(["drug", "control"])["z"][0] == pytest.approx(plain["z"][0])


def test_an_exposure_in_another_unit_or_as_a_logarithm_is_noticed():
    days = pl.col("years") * pl.when(pl.col("patient_id") < 5).then(365.25).otherwise(1)
    with warns("far-times"):
        tk.rate_ratio(COUNTS.with_columns(years=days), "flares", exposure="years", **LESS)
    data = COUNTS.with_columns(log_days=(pl.col("years") * 3650).log())
    with warns("wrong-unit"):
        tk.rate_ratio(data, "flares", exposure="log_days", **LESS)


def test_only_observed_and_flagged_records_are_fitted():
    rows = long_form(VISITS).with_columns(ANL01FL=pl.lit("Y"), DTYPE=pl.lit(None, pl.String))
    extra = rows.filter(AVISITN=8).head(9).with_columns(CHG=50.0)
    more = [
        rows,
        extra.with_columns(ANL01FL=pl.lit(None, pl.String)),
        extra.with_columns(DTYPE=pl.lit("LOCF")),
    ]
    with warns("imputed-records"):
        found = tk.mmrm(pl.concat(more), "CHG", **LESS)
    assert found["p"].to_list() == pytest.approx(tk.mmrm(VISITS, WEEKS, **LESS)["p"].to_list())
    assert found.used.rows == rows.filter(pl.col("AVISITN") > 0).height
    assert found.used.rows_given == rows.height + 18


@pytest.mark.parametrize(
    ("formula", "said"),
    [
        ("BASE + TRTP * AVISIT", "Write visit"),
        ("us(AVISIT | USUBJID)", "built in"),
        ("offset(BASE)", "exposure"),
    ],
)
def test_formulas_in_the_habit_of_r_are_put_right(formula, said):
    with pytest.raises(tk.DesignError, match=said):
        tk.mmrm(long_form(VISITS), "CHG", covariates=formula, **LESS)


def test_rows_that_where_cannot_judge_are_reported():
    data = RATES.with_columns(pl.when(pl.col("patient_id") > 20).then("stratum"))
    with warns("rows-left-out"):
        tk.risk_difference(data, "cured", where=pl.col("stratum") == "A", **GREATER)


def test_the_compiled_count_fit_is_as_likely_as_the_careful_one():
    def likelihood(fit, k):
        means = time * y.sum() / time.sum() * np.exp(x @ fit.coefficients)
        return stats.nbinom.logpmf(y, 1 / k, 1 / (1 + k * means)).sum()

    rng, compared = np.random.default_rng(1), 0
    for n in range(20, 420, 10):
        x = np.column_stack([np.ones(n), np.arange(n) % 2, rng.normal(size=n)])
        time = rng.uniform(0.1, 1, n)
        y = rng.poisson(6 * time * np.exp(0.5 * x[:, 2]) * rng.gamma(0.8, 1, n)).astype(float)
        if (quick := regular_maximum(x, y, time)) is not None:
            careful, compared = maximum(x, y, time), compared + 1
            assert likelihood(*quick) >= likelihood(*careful) - 1e-10
            assert quick[0].covariance == pytest.approx(careful[0].covariance, rel=1e-4, abs=1e-8)
    assert compared > 30
