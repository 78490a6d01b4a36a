"""BOIN12, selection by utility, and the scenarios and comparisons that go with them."""

from dataclasses import replace
from pathlib import Path

import pandas as pd
import polars as pl
import pytest
from scipy import stats

from tests.dose.common import numbers
from tests.said import refuses
from trialkit import dose, export
from trialkit.dose.rules.utility import beta_above
from trialkit.dose.simulation.scenario import p_both, weibull_parameters

REFERENCE = Path(__file__).parents[1] / "reference" / "dose"
DESIGN = dose.BOIN12(0.35, [1, 2, 3, 4, 5], n_cohorts=12, min_response=0.25)
TRUTH = dose.Scenario([0.03, 0.06, 0.1, 0.3, 0.45], [0.1, 0.2, 0.4, 0.45, 0.5], accrual_rate=3)
BACKFILL = dose.BackfillBOIN(0.35, DESIGN.doses, n_cohorts=12)


def log(*cohorts):
    """Cohorts such as "1 NRT": a dose, and for each patient N, R, T (a DLT), B (both) or ?."""
    return pl.DataFrame(
        {
            "patient": 3 * run + place,
            "dose": int(cohort[0]),
            "arrival": 2.0 * run,
            "dlt": "yes" if outcome in "TB" else "no",
            "response": "pending" if outcome == "?" else "yes" if outcome in "RB" else "no",
        }
        for run, cohort in enumerate(cohorts)
        for place, outcome in enumerate(cohort[2:])
    )


def test_desirability_is_the_published_table():
    expected = pl.read_csv(REFERENCE / "boin12_desirability.csv")
    found = DESIGN.desirability(up_to=9)
    assert found.drop("desirability").equals(expected.drop("desirability"))
    assert list(found["desirability"]) == pytest.approx(list(expected["desirability"]), abs=1e-8)


@pytest.mark.parametrize(("a", "b"), [(1, 1), (2.2, 2.8), (1, 37), (37, 1), (700.5, 300), (3, 400)])
def test_the_beta_tail_is_scipys(a, b):
    assert beta_above(float(a), float(b), 0.705) == pytest.approx(
        stats.beta.sf(0.705, a, b), rel=1e-10, abs=0
    )


@pytest.mark.slow
def test_operating_characteristics_are_the_papers():
    for row in pl.read_csv(REFERENCE / "boin12_oc.csv").to_dicts():
        truth = dose.Scenario(numbers(row["p_dlt"]), numbers(row["p_response"]), accrual_rate=3)
        found = DESIGN.simulate(truth, 20_000, seed=1).summary().row(0, named=True)
        assert found["best_dose"] == row["best_dose"]
        for name, gap in {"correct_pct": 2.5, "n_at_best": 0.7, "n_overdosed": 0.7}.items():
            assert found[name] == pytest.approx(row[name], abs=gap)


def test_utilities_are_read_by_name():
    named = {"both": 50, "DLT alone": 0, "neither": 30, "response_only": 100}
    for given in (named, pd.Series(named)):
        assert replace(DESIGN, utilities=given).utilities == (100, 30, 50, 0)
    table = replace(DESIGN, utilities=named).desirability(up_to=3).filter(dlt=1, responses=1)
    assert list(table["both"]) == [0, 1]
    assert table["desirability"][0] > table["desirability"][1]  # 130 points against 110


@pytest.mark.parametrize(
    ("utilities", "code"),
    [
        ((0, 40, 60, 100), "out-of-order"),
        ((40, 100, 0, 60), "out-of-order"),
        ((1, 0.4, 0.6, 0), "out-of-range"),
        ((40, 60), "wrong-length"),
        ({"good": 100, "neither": 40, "both": 60, "dlt_only": 0}, "unknown-name"),
    ],
)
def test_unclear_utilities_are_refused(utilities, code):
    with refuses(code):
        replace(DESIGN, utilities=utilities)


def test_the_next_cohort_waits_for_each_response():
    assert DESIGN.next_step(log("1 RR?"), 5).action == "wait"
    assert [DESIGN.next_step(log(each), 5).dose for each in ("1 RRN", "1 RNN")] == [1, 2]
    with refuses("no-column"):
        DESIGN.next_step(log("1 RRN").drop("response"), 5)


def test_a_tie_goes_down_unless_a_seed_draws_it_and_neither_is_a_deviation():
    design, tied = replace(DESIGN, doses=[1, 2]), ("1 NNN", "2 NNN")
    assert design.next_step(log(*tied), 5).dose == 1
    drawn = [design.next_step(log(*tied), 5, seed=seed) for seed in range(8)]
    assert {step.dose for step in drawn} == {1, 2}
    record = next(step for step in drawn if step.dose == 2).record()
    later = design.next_step(log(*tied), 6, decisions=record)
    assert (later.dose, later.cautions) == (2, ())
    assert design.next_step(log(*tied, "2 NNN"), 7).deviations == ()


def test_with_no_candidate_the_trial_stops_and_selects_nothing():
    step = replace(DESIGN, doses=[1]).next_step(log(*["1 NNN"] * 3), 9)
    assert (step.action, step.stop, step.best_dose) == ("stop", "futility", None)


def test_a_finished_trial_of_any_design_is_selected_on_its_own_data():
    table = log("1 NNR", "2 RRN", "3 RTN").with_columns(group=pl.lit("C"))
    step = replace(BACKFILL, n_cohorts=3, min_response=0.25).next_step(table, 9)
    counted = dose.select_best(0.35, [3, 3, 3], [0, 0, 1], [1, 2, 1], min_response=0.25)
    assert (step.best_dose, step.mtd) == (counted.best, counted.mtd) == (2, 3)
    assert list(counted.estimates["utility"]) == pytest.approx([56, 68, 48])  # (1 + x) / (2 + n)
    for both, code in ((None, "not-given"), ([2], "out-of-range")):
        with refuses(code):
            dose.select_best(
                0.35, [3], [1], [2], min_response=0.25, utilities=(100, 30, 50, 0), both=both
            )


@pytest.mark.parametrize("correlation", [-0.8, 0.3])
def test_the_chance_of_both_is_the_bivariate_normals(correlation):
    normal = stats.multivariate_normal(cov=[[1, correlation], [correlation, 1]], seed=1)
    assert p_both(0.3, 0.6, correlation) == pytest.approx(
        normal.cdf(stats.norm.ppf([0.3, 0.6])), abs=1e-4
    )
    assert (p_both(0.3, 0.6, 1), p_both(0.3, 0.6, -1)) == pytest.approx((0.3, 0), abs=1e-7)


@pytest.mark.slow
def test_simulated_patients_have_the_scenarios_correlation_and_lateness():
    shape, scale = weibull_parameters(0.3, 1, 0.8)
    assert stats.weibull_min.cdf([0.5, 1], shape, scale=scale) == pytest.approx([0.06, 0.3])
    truth = dose.Scenario([0.3], [0.6], accrual_rate=50, correlation=0.7, late_dlts=0.8)
    design = dose.BackfillBOIN(0.5, [1], n_cohorts=1, cohort_size=4000)
    seen = design.run(truth, seed=1).cohort.collect()
    for event, p in (
        (seen["dlt"] & seen["response"], p_both(0.3, 0.6, 0.7)),
        (seen["response"], 0.6),
        (seen["time_response"] < 0.5, 0.3),
        (seen["time_dlt"] < 0.5, 0.06),
    ):
        assert stats.binomtest(event.sum(), 4000, p).pvalue > 0.001


@pytest.mark.slow
def test_compare_judges_each_design_on_the_best_dose(tmp_path):
    by_utility = replace(BACKFILL, partial_follow_up=True, min_response=0.25)
    found = DESIGN.compare(TRUTH, 500, seed=1, also={"Plain": BACKFILL, "Fast": by_utility})
    assert list(found.summary()["design"]) == ["BOIN12", "Plain", "Fast", "3+3"]
    for row in found.summary().to_dicts():
        doses = found.by_dose.filter(design=row["design"])
        assert row["correct_pct"] == pytest.approx(doses["selected_pct"][2])
        assert row["n_overdosed"] == pytest.approx(doses["patients"][4])
    alone = BACKFILL.simulate(TRUTH, 500, seed=1).by_dose
    assert found.by_dose.filter(design="Plain").select(alone.columns).equals(alone)
    with refuses("conflicting-arguments"):
        DESIGN.compare(TRUTH, 10, also=replace(BACKFILL, dlt_window=2))
    export.report(found, tmp_path / "r.html")
    assert "Patients overdosed" in (tmp_path / "r.html").read_text()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("design", "words"),
    [
        (DESIGN, "Desirability table"),
        (replace(BACKFILL, partial_follow_up=True), "Escalate if F is at least"),
    ],
)
def test_reports_and_packages_cover_the_design(design, words, tmp_path):
    trial = design.run(TRUTH, seed=1)
    step = design.next_step(trial.cohort, trial.duration + 1, time_unit="month")
    export.report(step, tmp_path / "r.html")
    assert words in (tmp_path / "r.html").read_text()
    for name, source in {
        "trial": trial,
        "log": step,
        "oc": design.simulate(TRUTH, 20, seed=1),
    }.items():
        export.write(source, tmp_path / name, study="A1")
        assert export.verify(tmp_path / name).summary().height > 0
