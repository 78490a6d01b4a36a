"""What holds in every simulated dose-finding trial."""

import math
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from tests.dose import common, obvious
from trialkit import dose
from trialkit.contracts import enforce
from trialkit.contracts.dose import COHORT, DECISIONS, DOSES_INFO
from trialkit.dose.base import settings_of
from trialkit.dose.rules import assignment as rule
from trialkit.dose.rules import interface

chances = st.sampled_from([0, 0.03, 0.08, 0.15, 0.25, 0.35, 0.5, 1])


@st.composite
def trials(draw, safeguards=None):
    n_doses = draw(st.sampled_from([4, 5, 6, 3, 2, 1]))
    per_dose = st.lists(chances, min_size=n_doses, max_size=n_doses)
    n_cohorts, n_max = draw(st.sampled_from([(10, None), (None, 30), (8, 26), (3, None)]))
    design = dose.BackfillBOIN(
        draw(st.sampled_from([0.25, 0.2, 0.3, 0.5])),
        list(range(1, n_doses + 1)),
        cohort_size=draw(st.sampled_from([3, 1, 2, 4, [1, 2, 3, 3, 4, 3][:n_doses]])),
        n_cohorts=n_cohorts,
        n_max=n_max,
        n_cap=draw(st.sampled_from([12, 6, 4])),
        n_stop=draw(st.sampled_from([None, 9, 12, 3])),
        dlt_window=draw(st.sampled_from([1, 0.7, 3])),
        assign=draw(st.sampled_from(["highest", "lowest", "random"])),
        start_dose=draw(st.integers(1, min(2, n_doses))),
        titration=draw(st.booleans()),
        stay_on_one_of_three=draw(st.booleans()),
        extra_safe=draw(st.booleans()),
        bound_mtd=draw(st.booleans()),
        safeguards=draw(st.booleans()) if safeguards is None else safeguards,
        backfill_needs_response=draw(st.booleans()),
    )
    scenario = dose.Scenario(
        sorted(draw(per_dose)),
        [1 - p for p in draw(per_dose)],
        accrual_rate=draw(st.sampled_from([6, 3, 1, 20])),
        arrivals=draw(st.sampled_from(["poisson", "uniform"])),
        response_time=draw(st.sampled_from(["weibull", "window"])),
    )
    return design.run(scenario, seed=draw(st.integers(0, 2**32)))


def assert_follows_the_obvious_rules(trial):
    slow = obvious.Trial(trial.design)
    for patient in trial.cohort.collect().to_dicts():
        assert (patient["group"], patient["dose"] - 1) in slow.allowed(patient["time_arrival"])
        slow.add(patient)
    assert slow.allowed(trial.decisions["time"][-1]) == []
    assert slow.stop == trial.stop
    if trial.design.safeguards:
        slow.judge_each_outcome(math.inf)
    level = obvious.mtd(trial.design, slow.seen(math.inf), slow.left)
    assert trial.mtd == (None if level is None else level + 1)


@given(trials())
@settings(max_examples=100)
def test_each_trial_follows_a_slow_copy_of_the_rules(trial):
    assert_follows_the_obvious_rules(trial)


@pytest.mark.parametrize("safeguards", [False, True])
def test_conflicts_follow_a_slow_copy_of_the_rules(safeguards):
    flat = common.scenario(p_dlt=[0.22] * 5, p_response=[0.9] * 5, accrual_rate=12)
    design = common.design(n_stop=None, assign="random", safeguards=safeguards)
    runs = [design.run(flat, seed=seed) for seed in range(60)]
    for trial in runs:
        assert_follows_the_obvious_rules(trial)
    conflicts = pl.concat(trial.decisions for trial in runs).drop_nulls("conflict_dose")
    assert set(conflicts["verdict"]) >= {"escalate", "stay", "de-escalate"}


@given(trials())
def test_nobody_is_treated_at_a_dose_after_its_elimination(trial):
    for time, lowest in trial.decisions.select("time", "eliminated_from").drop_nulls().rows():
        assert (
            trial.cohort.collect()
            .filter(pl.col("time_arrival") >= time, pl.col("dose") >= lowest)
            .is_empty()
        )
        assert trial.mtd is None or trial.mtd < lowest


@given(trials(safeguards=True))
def test_with_safeguards_nobody_gets_a_dose_that_has_been_past_the_boundary(trial):
    slow = obvious.Trial(trial.design)
    for patient in trial.cohort.collect().to_dicts():
        slow.judge_each_outcome(patient["time_arrival"])
        assert patient["dose"] <= slow.left
        slow.add(patient)


@given(
    st.lists(st.lists(st.booleans(), min_size=1, max_size=9), min_size=1, max_size=4),
    st.sampled_from([0.2, 0.25, 0.3, 0.5]),
    st.booleans(),
    st.booleans(),
)
@settings(max_examples=200)
def test_with_safeguards_a_further_dlt_never_raises_the_dose(seen, target, one_of_three, titrating):
    design = common.design(target=target, stay_on_one_of_three=one_of_three, safeguards=True)
    made = settings_of(design)

    def next_dose(counts):
        arguments = (made.rules, made.sizes, made.limits(50), counts, len(seen) - 1, 4, titrating)
        return interface.decide(*arguments, 0, 0, None, None, 0.0).dose

    # Half as many DLTs as drawn, or nearly each trial would stop at its lowest dose.
    counts = np.zeros((5, 3), np.int64)
    counts[: len(seen)] = [(len(each), sum(each) // 2, len(each)) for each in seen]
    for level in range(len(seen)):
        worse = counts.copy()
        worse[level, rule.DLTS] += 1
        assert next_dose(worse) <= next_dose(counts)


@given(trials(safeguards=True), st.data())
@settings(max_examples=20)
def test_with_safeguards_a_further_dlt_never_raises_the_advice(trial, data):
    design, now = trial.design, data.draw(st.sampled_from(trial.decisions["time"].to_list()))
    log = trial.cohort.collect().filter(pl.col("time_arrival") < now).drop("lag")
    clean = log.filter(~pl.col("dlt"), pl.col("limit_time") <= now)["patient"].to_list()
    turned = pl.col("patient") == data.draw(st.sampled_from(clean or [0]))
    worse = log.with_columns(
        dlt=pl.col("dlt") | turned,
        time_dlt=pl.when(turned).then(design.dlt_window).otherwise("time_dlt"),
    )
    before, after = (design.next_step(each, now, seed=1) for each in (log, worse))
    assert before.dose is None or (after.dose or 0) <= before.dose


@given(trials())
def test_escalation_never_skips_a_dose(trial):
    doses = trial.cohort.collect().filter(group="C")["dose"]
    assert doses[0] == trial.design.start_dose
    assert (doses.diff().drop_nulls() <= 1).all()


@given(trials())
def test_backfill_is_below_the_cohort_and_within_n_cap(trial):
    backfill = (
        trial.cohort.collect()
        .with_columns(
            cohort_dose=pl.when(group="C").then("dose").forward_fill(),
            place=pl.col("patient").rank().over("dose"),
        )
        .filter(group="B")
    )
    assert (backfill["dose"] < backfill["cohort_dose"]).all()
    assert (backfill["place"] <= trial.design.n_cap).all()


@given(trials())
def test_size_limits_hold(trial):
    design = trial.design
    assert trial.cohort.collect().height <= (design.n_max or math.inf)
    in_cohorts = trial.cohort.collect().filter(group="C").height
    assert in_cohorts <= (design.n_cohorts or math.inf) * np.max(design.cohort_size)


@given(trials())
@settings(max_examples=25)
def test_with_no_responses_the_trial_is_plain_boin(trial):
    design, scenario = replace(trial.design, backfill_needs_response=True), trial.scenario
    silent = design.run(replace(scenario, p_response=[0] * len(design.doses)), seed=trial.seed)
    plain = replace(design, backfill=False).run(scenario, seed=trial.seed)
    responses = ("response", "time_response")
    assert silent.cohort.collect().drop(responses).equals(plain.cohort.collect().drop(responses))
    assert silent.mtd == plain.mtd
    assert silent.decisions["conflict_dose"].is_null().all()


@given(trials())
@example(common.design(assign="random").run(common.scenario(p_response=[1] * 5), seed=3))
@settings(max_examples=15)
def test_next_step_replays_each_assignment(trial):
    design, cohort = trial.design, trial.cohort.collect()
    for before, patient in enumerate(cohort.to_dicts()):
        step = design.next_step(cohort.head(before), now=patient["time_arrival"], seed=trial.seed)
        assert (step.group, step.dose, step.run) == tuple(
            map(patient.get, ["group", "dose", "run"])
        )
    last = design.next_step(cohort.drop("run"), now=trial.decisions["time"][-1])
    assert (last.action, last.stop, last.deviations) == ("stop", trial.stop, ())
    assert last.decisions.equals(trial.decisions)


@given(trials(), st.floats(0, 1))
def test_no_decision_uses_an_outcome_from_its_future(trial, share):
    design, now = trial.design, share * trial.duration
    so_far = trial.cohort.collect().filter(pl.col("time_arrival") <= now)
    unseen = pl.col("limit_time") > now
    unseen_response = pl.col("time_arrival") + pl.col("time_response") > now
    window = pl.lit(design.dlt_window)
    # Everything not yet seen turns out the other way, at the last moment.
    flipped = so_far.with_columns(
        dlt=pl.col("dlt") ^ unseen,
        time_dlt=pl.when(~unseen).then("time_dlt").when(~pl.col("dlt")).then(window),
        response=pl.col("response") ^ unseen_response,
        time_response=pl.when(unseen_response).then(pl.lit(now + 1)).otherwise("time_response"),
    )
    actual, other = (design.next_step(each, now=now, seed=1) for each in (so_far, flipped))
    assert (actual.action, actual.dose, actual.reason) == (other.action, other.dose, other.reason)
    assert actual.summary().equals(other.summary())
    assert actual.decisions.equals(other.decisions)


@given(trials())
@settings(max_examples=25)
def test_the_tables_meet_their_contracts_and_the_simulation_agrees(trial):
    tables = {
        COHORT: trial.cohort.collect(),
        DOSES_INFO: trial.doses_info,
        DECISIONS: trial.decisions,
    }
    for contract, table in tables.items():
        enforce(contract, table, source="trial")
    alone = trial.design.simulate(trial.scenario, 1, seed=trial.seed)
    counted = trial.summary()
    for ours, theirs in {"patients": "n", "dlts": "dlt", "backfilled": "backfilled"}.items():
        assert list(alone.by_dose[ours]) == list(counted[theirs])
    assert list(alone.by_dose["responses"]) == list(counted["responses"])
    assert list(alone.by_dose["selected_pct"] == 100) == list(counted["selected"])
    assert list(alone.by_dose["eliminated_pct"] == 100) == list(counted["eliminated"])
    assert (
        alone.summary()["duration"][0]
        == trial.duration
        == trial.cohort.collect()["limit_time"].max()
    )
    assert alone.summary()[f"stop_{trial.stop}_pct"][0] == 100
