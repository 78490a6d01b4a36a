"""Against the BOIN and bfboin packages, and the paper."""

import math

import polars as pl
import pytest

from tests.dose.common import design, numbers, scenario
from trialkit import dose


def rows(reference, name):
    return pl.read_csv(reference / "dose" / f"{name}.csv").to_dicts()


def test_boundaries_equal_boin(reference):
    expected = pl.read_csv(reference / "dose" / "boundaries.csv")
    for (target,), wanted in expected.group_by("target"):
        plain = dose.BackfillBOIN(target, [1, 2], n_cohorts=16, backfill=False)
        assert plain.boundaries().equals(wanted.drop("target", "lambda_e", "lambda_d"))
        assert plain.lambda_e == pytest.approx(wanted["lambda_e"][0], abs=1e-14)
        assert plain.lambda_d == pytest.approx(wanted["lambda_d"][0], abs=1e-14)


def test_mtd_equals_boin(reference):
    cases = rows(reference, "select_mtd")
    assert len(cases) == 200
    for case in cases:
        found = dose.select_mtd(
            case["target"],
            n=numbers(case["n"]),
            dlt=numbers(case["dlt"]),
            extra_safe=case["extra_safe"],
            bound_mtd=case["bound_mtd"],
        )
        assert found.mtd == case["mtd"], case


def test_estimates_equal_boin():
    found = dose.select_mtd(0.3, n=[3, 9, 6, 12, 4], dlt=[1, 1, 2, 3, 3])
    printed_by_boin = {
        "estimate": [0.15, 0.15, 0.28, 0.28, 0.74],
        "lower": [0.01, 0.01, 0.06, 0.06, 0.29],
        "upper": [0.45, 0.45, 0.58, 0.58, 0.99],
        "p_overdose": [0.28, 0.28, 0.43, 0.43, 0.97],
    }
    assert found.mtd == 4
    for column, values in printed_by_boin.items():
        assert list(found.estimates[column].round(2)) == values
    exact = found.estimates.select("exact_lower", "exact_upper").row(1)
    assert exact == pytest.approx((0.002809137, 0.482496515), abs=1e-9)  # R's binom.test(1, 9)


def test_boundaries_with_every_option_equal_boin():
    options = {"p_safe": 0.2, "p_toxic": 0.45, "elimination_cutoff": 0.9, "offset": 0.1}
    table = dose.BackfillBOIN(0.3, [1], n_cohorts=4, extra_safe=True, **options).boundaries()
    assert table.to_dict(as_series=False) == {
        "n": list(range(1, 13)),
        "escalate_max": [0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 2, 2],
        "deescalate_min": [1, 1, 2, 2, 2, 3, 3, 3, 4, 4, 5, 5],
        "eliminate_min": [None, None, 2, 3, 3, 4, 4, 4, 5, 5, 6, 6],
        "stop_min": [None, None, 2, 2, 3, 3, 3, 4, 4, 5, 5, 5],
    }


def test_plain_boin_is_within_monte_carlo_error_of_boin(reference):
    plain, n = design(backfill=False, stay_on_one_of_three=False), 100_000
    for case in rows(reference, "boin_oc"):
        result = plain.simulate(scenario(p_dlt=numbers(case["p_dlt"])), n, seed=1)
        both = math.sqrt(1 + n / case["trials"])  # our error and theirs together
        for column in ("selected_pct", "patients", "dlts"):
            gap = abs(result.by_dose[column].to_numpy() - numbers(case[column]))
            assert (gap <= 3.5 * both * result.by_dose[f"{column}_se"].to_numpy()).all(), column
        overall = result.summary().row(0, named=True)
        gap = abs(overall["no_mtd_pct"] - case["no_mtd_pct"])
        assert gap <= 3.5 * both * overall["no_mtd_pct_se"]


@pytest.mark.slow
def test_all_twelve_scenarios_of_the_paper(reference):
    cases = rows(reference, "zhao2024_table4")
    assert len(cases) == 12
    tolerances = {"correct_pct": 2, "overdose_selection_pct": 2, "duration": 0.3}
    tolerances |= dict.fromkeys(["n_below", "n_at", "n_above", "n_total"], 0.7)
    for case in cases:
        truth = scenario(p_dlt=numbers(case["p_dlt"]), p_response=numbers(case["p_response"]))
        found = design().simulate(truth, 50_000, seed=1).summary().row(0, named=True)
        for column, tolerance in tolerances.items():
            published = case[column] or 0  # blank where there is no such dose
            assert found[column] == pytest.approx(published, abs=tolerance), (case, column)


def test_loosely_agrees_with_bfboin(reference):
    for case in rows(reference, "bfboin_oc"):
        truth = scenario(
            p_dlt=numbers(case["p_dlt"]),
            p_response=numbers(case["p_response"]),
            arrivals=case["accrual"],
        )
        result = design(stay_on_one_of_three=False).simulate(truth, 40_000, seed=1)
        by_dose = result.by_dose
        assert list(by_dose["patients"]) == pytest.approx(numbers(case["patients"]), abs=1.5)
        assert list(by_dose["selected_pct"]) == pytest.approx(numbers(case["selected_pct"]), abs=3)
        assert result.summary()["duration"][0] == pytest.approx(case["duration"], abs=0.5)
