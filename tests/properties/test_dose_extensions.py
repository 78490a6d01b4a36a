"""What holds in every trial with partial follow-up, or by BOIN12."""

from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.dose import obvious_extensions as obvious
from trialkit import dose

pytestmark = pytest.mark.slow  # each rule is compiled on first use

chances = st.sampled_from([0.15, 0.03, 0.25, 0.35, 0.5, 0, 1])
seeds = st.integers(0, 2**32)


@st.composite
def scenarios(draw, n_doses):
    per_dose = st.lists(chances, min_size=n_doses, max_size=n_doses)
    return dose.Scenario(
        sorted(draw(per_dose)),
        draw(per_dose),
        accrual_rate=draw(st.sampled_from([6, 3, 1, 20])),
        response_time=draw(st.sampled_from(["weibull", "window"])),
        correlation=draw(st.sampled_from([0, 0.6, -1])),
        late_dlts=draw(st.sampled_from([0.5, 0.8])),
    )


@st.composite
def trials(draw, boin12, plain=False):
    """A `plain` one has only the options that the slow copy of the rules knows."""
    doses = list(range(1, draw(st.sampled_from([4, 5, 3, 2, 1])) + 1))
    shared = {
        "target": draw(st.sampled_from([0.3, 0.25, 0.35])),
        "doses": doses,
        "n_cohorts": 8,
        "cohort_size": draw(st.sampled_from([3, 2, 1, 4])),
        "dlt_window": draw(st.sampled_from([1, 0.7])),
        "start_dose": draw(st.sampled_from(doses[:2])),
    }
    if not plain:
        shared["n_stop"], shared["n_max"] = draw(st.sampled_from([(None, None), (6, 26), (9, 20)]))
    utilities = draw(st.sampled_from([(100, 40, 60, 0), (100, 30, 55.5, 0)]))
    if boin12:
        design = dose.BOIN12(**shared, min_response=0.25, utilities=utilities)
    else:
        design = dose.BackfillBOIN(
            **shared,
            partial_follow_up=True,
            backfill=draw(st.sampled_from([True, False])),
            backfill_needs_response=not plain and draw(st.booleans()),
            max_pending=draw(st.sampled_from([0.49, 0.7, 0])),
            min_follow_up=draw(st.sampled_from([0.25, 0, 0.8])),
        )
        if not plain:
            design = replace(
                design,
                titration=draw(st.booleans()),
                stay_on_one_of_three=draw(st.booleans()),
                assign=draw(st.sampled_from(["highest", "random"])),
                min_response=draw(st.sampled_from([None, 0.25])),
            )
    return design.run(draw(scenarios(len(doses))), seed=draw(seeds))


@given(trials(boin12=False, plain=True))
@settings(max_examples=40)
def test_partial_follow_up_follows_a_slow_copy_of_the_rules(trial):
    design, patients = trial.design, trial.cohort.collect().to_dicts()
    current, left, run = design.start_dose, len(design.doses), 1
    for count, patient in enumerate(patients):
        if patient["group"] == "C" and patient["run"] == run:
            continue
        so_far = design, patients[:count], patient["time_arrival"], current
        wanted, remaining = obvious.partial_follow_up(*so_far, left)
        if patient["group"] == "B":
            assert (wanted, patient["dose"]) == ("wait", obvious.backfill_dose(*so_far, left))
        else:
            assert patient["dose"] == wanted
            current, left, run = wanted, remaining, run + 1


@given(trials(boin12=True, plain=True))
@settings(max_examples=40)
def test_boin12_follows_a_slow_copy_of_the_rules(trial):
    design, patients = trial.design, trial.cohort.collect().to_dicts()
    for row in trial.decisions.to_dicts():
        so_far = [each for each in patients if each["run"] <= row["run"]]
        allowed = obvious.boin12(design, so_far, row["time"], row["dose"])
        assert row["stop"] or row["next_dose"] in allowed
        assert (row["stop"] in ("safety", "futility")) == (not allowed)
    assert trial.best_dose == (obvious.best_dose(design, patients, trial.mtd) if allowed else None)


@pytest.mark.parametrize("boin12", [False, True])
@given(data=st.data())
@settings(max_examples=12)
def test_next_step_replays_each_assignment(boin12, data):
    trial = data.draw(trials(boin12))
    design, cohort = trial.design, trial.cohort.collect()
    for before, patient in enumerate(cohort.to_dicts()):
        step = design.next_step(cohort.head(before), now=patient["time_arrival"], seed=trial.seed)
        assert (step.group, step.dose) == (patient["group"], patient["dose"])
    last = design.next_step(cohort.drop("run"), now=trial.decisions["time"][-1], seed=trial.seed)
    assert (last.action, last.stop, last.deviations) == ("stop", trial.stop, ())
    assert last.decisions.equals(trial.decisions)
    end = design.next_step(cohort, now=trial.decisions["time"][-1] + 1, seed=trial.seed)
    assert (end.action, end.mtd, end.best_dose) == ("stop", trial.mtd, trial.best_dose)

    alone = design.simulate(trial.scenario, 1, seed=trial.seed)
    assert list(alone.by_dose["selected_pct"] == 100) == list(trial.summary()["selected"])
    assert alone.summary()["duration"][0] == trial.duration
