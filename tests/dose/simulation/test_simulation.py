import json

import numpy as np
import polars as pl
import pytest
from scipy import stats

from tests.dose.common import design, scenario, table
from trialkit import ContractError, dose
from trialkit.contracts import enforce
from trialkit.contracts.dose import COHORT, DOSE_BOUNDARIES, DOSES_INFO, PUBLISHED
from trialkit.dose.simulation.simulator import BLOCK

SAFE = {"p_dlt": [0] * 5, "p_response": [1] * 5}


def overall(result):
    return result.summary().row(0, named=True)


def test_certain_toxicity_stops_after_one_cohort():
    found = overall(design().simulate(scenario(p_dlt=[1] * 5), 50, seed=1))
    assert found["true_mtd"] is None
    assert found["stop_safety_pct"] == found["no_mtd_pct"] == found["correct_pct"] == 100
    assert found["n_above"] == found["n_dlts"] == 3
    assert set(design().run(scenario(p_dlt=[1] * 5)).doses_info["state"]) == {"eliminated"}


def test_no_toxicity_climbs_to_the_top_and_fills_each_lower_dose():
    trial = design().run(scenario(**SAFE, accrual_rate=100), seed=1)
    assert (trial.mtd, trial.stop) == (5, "n_stop")
    assert list(trial.summary()["n"]) == [12, 12, 12, 12, 9]
    assert list(trial.doses_info["state"]) == ["capped"] * 4 + ["closed"]


def test_n_max_counts_backfill():
    trial = design(n_cohorts=None, n_max=20).run(scenario(**SAFE, accrual_rate=100), seed=1)
    assert (list(trial.summary()["n"]), trial.stop) == ([12, 5, 3, 0, 0], "size")


def test_titration_treats_one_at_a_time_until_a_dlt():
    trial = design(titration=True, backfill=False).run(scenario(p_dlt=[0, 0, 1, 1, 1]), seed=1)
    assert list(trial.cohort.collect()["dose"][:8]) == [1, 2, 3, 3, 3, 2, 2, 2]
    assert "ends titration" in trial.decisions["reason"][2]


@pytest.mark.parametrize(
    ("arrivals", "gaps"), [("poisson", ("expon", 0.5)), ("uniform", ("uniform", 1))]
)
def test_times_follow_their_distributions(arrivals, gaps):
    one_cohort = design(doses=[1], cohort_size=1500, n_cohorts=1, dlt_window=4)
    truth = scenario(
        p_dlt=[0.4], p_response=[0.7], accrual_rate=2, arrivals=arrivals, response_time="weibull"
    )
    trial = one_cohort.run(truth, seed=1)
    cohort, info = trial.cohort.collect(), trial.doses_info.row(0, named=True)
    assert stats.kstest(cohort["lag"][1:], getattr(stats, gaps[0])(0, gaps[1]).cdf).pvalue > 0.01
    for event in ("dlt", "response"):
        weibull = stats.weibull_min(info[f"shape_{event}"], scale=info[f"scale_{event}"])
        assert weibull.cdf(4) == pytest.approx(info[f"p_{event}"])
        assert stats.kstest(cohort[f"time_{event}"], weibull.cdf).pvalue > 0.01
        assert cohort[event].equals(cohort[f"time_{event}"] <= 4)


def test_turned_away_patients_match_a_closed_form():
    once = design(doses=[1], n_cohorts=1, dlt_window=2)
    truth = scenario(p_dlt=[0], p_response=[0], arrivals="poisson")
    found = overall(once.simulate(truth, 20_000, seed=1))
    assert found["n_turned_away"] == pytest.approx(3 * 2, abs=3 * found["n_turned_away_se"])
    assert found["duration"] == pytest.approx(2 / 3 + 2, abs=3 * found["duration_se"])


def test_monte_carlo_errors_match_the_spread_between_seeds():
    runs = pl.concat(design().simulate(scenario(), 400, seed=seed).summary() for seed in range(60))
    for figure in ("correct_pct", "n_below", "n_total", "duration"):
        assert runs[figure].std() == pytest.approx(runs[f"{figure}_se"].mean(), rel=0.25)


@pytest.mark.slow
def test_results_do_not_depend_on_workers():
    alone, shared = (
        design().simulate(scenario(), 2 * BLOCK + 7, seed=5, workers=w) for w in (1, 2)
    )
    assert alone.by_dose.equals(shared.by_dose)
    assert alone.summary().equals(shared.summary())


def test_blocks_differ_and_a_fresh_seed_is_recorded():
    one = design().simulate(scenario(), BLOCK)
    assert one.summary().equals(design().simulate(scenario(), BLOCK, seed=one.seed).summary())
    two = design().simulate(scenario(), 2 * BLOCK, seed=one.seed)
    assert overall(two)["duration"] != overall(one)["duration"]


@pytest.mark.parametrize(
    ("p_dlt", "expected"),
    [
        ([0.1, 0.2, 0.3, 0.4, 0.5], 2),
        ([0.1, 0.1, 0.1, 0.6, 0.6], 3),
        ([0.3, 0.3, 0.3, 0.4, 0.5], 1),
        ([0.35, 0.4, 0.5, 0.6, 0.7], 1),
        ([0.36, 0.4, 0.5, 0.6, 0.7], None),
    ],
)
def test_true_mtd(p_dlt, expected):
    assert design().simulate(scenario(p_dlt=p_dlt), 1).true_mtd == expected


def test_comparison_holds_each_simulation():
    truths = {"third": scenario(), "safe": scenario(**SAFE)}
    both = design().compare(truths, 300, seed=2)
    assert both.summary().select("scenario", "design").rows() == [
        (name, variant) for name in truths for variant in ("Backfill BOIN", "BOIN")
    ]
    plain = design(backfill=False).simulate(truths["third"], 300, seed=2)
    assert both.by_dose.filter(scenario="third", design="BOIN")[:, 2:].equals(plain.by_dose)
    assert overall(plain)["n_backfilled"] == 0
    assert overall(plain)["underdose_selection_pct"] == pytest.approx(
        plain.by_dose["selected_pct"][:2].sum()
    )


def test_named_doses_keep_their_order_and_stay_text():
    names = ["<b>low</b>", "5 mg", "10 mg", "high", "5"]
    named = design(doses=names)
    trial, numbered = named.run(scenario(), seed=1), design().run(scenario(), seed=1)
    assert list(trial.cohort.collect()["dose"]) == [
        names[level - 1] for level in numbered.cohort.collect()["dose"]
    ]
    assert trial.mtd == names[numbered.mtd - 1]
    step = named.next_step(trial.cohort.head(2), now=1)
    assert step.dose == names[0]
    for result in (named, trial, step, trial.selection, named.simulate(scenario(), 5)):
        assert "<b>" not in result._repr_html_()
        assert names[0] in repr(result)


def test_charts_are_valid():
    trial = design().run(scenario(), seed=1)
    charts = [design().plot(), trial.plot(), trial.plot("estimates")]
    charts += [design().simulate(scenario(), 1).plot("patients")]
    charts += [design().compare([scenario(), scenario(**SAFE)], 9).plot()]
    charts += [design().next_step(table("C1 at 0 pending"), now=0.5).plot()]
    for chart in charts:
        assert json.loads(chart.to_json())["title"]


def altered(frame, row, **cells):
    at = pl.int_range(pl.len()) == row
    return frame.with_columns(
        pl.when(at).then(pl.lit(value)).otherwise(name).cast(frame[name].dtype).alias(name)
        for name, value in cells.items()
    )


def test_contracts_catch_columns_that_disagree():
    trial = design().run(scenario(), seed=1)
    cohort = trial.cohort.collect()
    toxic, backfilled = cohort["dlt"].arg_max(), (cohort["group"] == "B").arg_max()
    breaches = [
        ("dlt_agrees", altered(cohort, toxic, dlt=False)),
        ("dlt_agrees", altered(cohort, 0, dlt=True)),
        ("dlt_agrees", altered(cohort, 0, time_dlt=0.5)),
        ("limit_time_agrees", altered(cohort, toxic, time_dlt=0.001)),
        ("response_agrees", altered(cohort, 0, response=True, time_response=np.inf)),
        ("arrivals_in_order", altered(cohort, 5, time_arrival=0.0)),
        ("lag_agrees", altered(cohort, 5, lag=9.0)),
        ("one_cohort_dose", altered(cohort, 1, dose=2)),
        ("backfill_below_cohort", altered(cohort, backfilled, dose=5)),
        ("group_known", altered(cohort, 1, group="X")),
    ]
    for name, broken in breaches:
        with pytest.raises(ContractError, match=name):
            enforce(COHORT, broken.lazy(), source="test", fused=True)
    with pytest.raises(ContractError, match="eliminated_upwards"):
        enforce(DOSES_INFO, altered(trial.doses_info, 0, state="eliminated"), source="test")


def test_doses_tied_with_the_true_mtd_are_correct():
    tied = scenario(p_dlt=[0.05, 0.25, 0.25, 0.5, 0.6])
    results = design().simulate(tied, 500, seed=1)
    assert isinstance(results, dose.Results)
    by_dose, found = results.by_dose, overall(results)
    assert list(by_dose["true_mtd"]) == [False, True, True, False, False]
    assert found["correct_pct"] == pytest.approx(by_dose["selected_pct"][1:3].sum())
    assert found["underdose_selection_pct"] == pytest.approx(by_dose["selected_pct"][0])
    assert found["overdose_selection_pct"] == pytest.approx(by_dose["selected_pct"][3:].sum())
    assert found["n_at"] == pytest.approx(by_dose["patients"][1:3].sum())


def test_a_selection_gives_level_and_label():
    labelled = design(doses=[10, 20, 40, 80, 160])
    selection = labelled.run(scenario(**SAFE), seed=1).selection
    assert (selection.mtd, selection.dose) == (5, 160)
    assert labelled.run(scenario(p_dlt=[1] * 5), seed=1).selection.dose is None


def test_the_contracts_bear_the_familys_name():
    unprefixed = {each.name for each in PUBLISHED if not each.name.startswith("dose_")}
    assert unprefixed == {"cohort", "doses_info"}
    crossed = altered(design().boundaries(), 5, escalate_max=6)
    with pytest.raises(ContractError, match="limits_in_order"):
        enforce(DOSE_BOUNDARIES, crossed, source="test")
