"""Ordinary mistakes with person-time, covariates and sizes, which must not pass in silence."""

import numpy as np
import polars as pl
import pytest

from tests.cluster.analysis.adjusted import WEDGE, cohort
from tests.export.reports.wording import said
from tests.said import codes, refuses, warns
from trialkit import cluster

COHORT = cohort()
ROWS, col = COHORT.drop("person"), pl.col
SIZE = cluster.size(**WEDGE, delta=0.3)
RISKS = cluster.size(**WEDGE, delta=0.1, family="binomial", baseline=0.3)
RATES = cluster.size(**WEDGE, delta=0.2, family="poisson", baseline=1.2)
SUMS = ROWS.group_by("cluster", "period", "treated").agg(col("falls", "years").sum(), n=pl.len())


def test_a_rate_is_not_divided_by_its_time_twice():
    with refuses("wrong-scale"):
        RATES.analyse(SUMS.with_columns(col("falls") / col("years")), "falls", exposure="years")
    means = RATES.analyse(SUMS.with_columns(col("falls") / col("n")), "falls", exposure="years")
    assert means.estimate == pytest.approx(RATES.analyse(SUMS, "falls", exposure="years").estimate)


@pytest.mark.parametrize(("rows", "name"), [(ROWS, "t"), (SUMS, "log_days")])
def test_a_positive_logarithm_of_time_is_noticed(rows, name):
    rows = rows.with_columns((col("years") * 365).log().alias(name))
    with pytest.warns() as caught:
        found = RATES.analyse(rows, "falls", exposure=name)
    assert "wrong-scale" in codes(found), caught.list


def test_person_time_that_is_left_out_is_noticed():
    with warns("not-given"):
        RATES.analyse(SUMS.rename({"years": "Person years"}), "falls")
    assert not codes(RATES.analyse(SUMS.with_columns(exposure=1), "falls"))


def test_the_chart_and_the_report_show_rates():
    found = RATES.analyse(ROWS, "falls", exposure="years", covariates="beds")
    sums = SUMS.sort("cluster", "period")
    drawn = [row["mean"] for row in found.plot().data.values]
    assert drawn == pytest.approx((sums["falls"] / sums["years"]).to_list())
    assert "Person-time" in said(found)
    assert "on 9 degrees of freedom" in said(found)  # 12 clusters, less 2, less beds


def test_a_dose_received_is_noticed():
    dose = col("treated") * np.random.default_rng(1).poisson(2, ROWS.height)
    with warns("treatment-as-covariate"):
        SIZE.analyse(ROWS.with_columns(dose=dose), covariates="dose")
    assert not codes(SIZE.analyse(ROWS.with_columns(last=col("period") == 4), covariates="last"))


def test_numbered_sites_are_a_factor():
    rows = ROWS.with_columns(site=col("cluster") % 3)
    with warns("numbered-groups"):
        found = SIZE.analyse(rows, covariates="site")
    assert found.estimate == pytest.approx(SIZE.analyse(rows, covariates="C(site)").estimate)


def test_a_blank_label_is_missing():
    with refuses("missing-value"):
        SIZE.analyse(ROWS.with_columns(col("ill").replace("mild", " ")), covariates="ill")


@pytest.mark.parametrize("formula", ["age + (1|cluster)", "offset(log(years))", "age, ill", "."])
def test_habits_of_r_are_named(formula):
    with refuses("bad-argument"):
        SIZE.analyse(ROWS, covariates=formula)


@pytest.mark.parametrize("leak", [col("event"), col("outcome")])
def test_a_covariate_that_tells_the_outcome_is_refused(leak):
    with refuses("separation"):
        RISKS.analyse(ROWS.with_columns(leak=leak), "event", covariates="leak")


@pytest.mark.parametrize(("arm", "limit", "value"), [(0, "lower", 0), (1, "upper", np.inf)])
def test_an_arm_with_no_events_has_an_open_interval(arm, limit, value):
    rows = ROWS.with_columns(col("event") * (col("treated") == arm))
    with pytest.warns():
        found = RISKS.analyse(rows, "event")
    assert found.effect[limit][0] == value
    assert "infinite-estimate" in codes(found)


def test_a_cohort_under_another_plan_is_told_of_person():
    with pytest.warns():
        found = SIZE.analyse(COHORT.rename({"person": "patient_id"}))
    assert "no-cohort" in codes(found)


def test_a_baseline_period_is_not_taken_for_misnamed_clusters():
    rows = ROWS.with_columns(treated=(col("period") > 1) & (col("cluster") % 2 == 1))
    with refuses("baseline-period"):
        cluster.size(icc=0.15, delta=0.3, m=12, clusters=12, periods=4).analyse(rows)


def test_clusters_given_for_one_sequence_are_noticed():
    with warns("size-against-plan") as caught:
        cluster.size(**WEDGE | {"clusters": 4}, delta=0.3).analyse(ROWS)
    assert "12 clusters for a planned 4" in str(caught[0].message)
    with refuses("out-of-range"):
        cluster.size(**WEDGE | {"clusters": 4, "periods": 9}, delta=0.3)


def test_a_two_stage_effect_in_its_own_units_is_noticed():
    with warns("wrong-scale"):
        cluster.parallel(icc=0.05, delta=5, k1=15, m1=20)
