"""Advice for a real trial: the ordinary course, pending outcomes and deviations."""

import json
import pickle

import polars as pl
import pytest

from tests.dose.common import design, scenario, table
from trialkit import DataError

FIRST = ("C1 at 0 no responds", "C1 at 0.1 no", "C1 at 0.2 no")
SECOND = ("C2 at 2 no", "C2 at 2.1 no", "C2 at 2.2 no")


def step(*rows, now, **changes):
    return design(**changes).next_step(table(*rows), now=now)


def advice(result):
    return result.action, result.dose


def said(remarks, *phrases):
    return any(all(phrase in remark for phrase in phrases) for remark in remarks)


def gave(cautions, code, *facts):
    """Whether one with this code names these patients, doses or counts."""
    return said([each for each in cautions if each.code == code], *facts)


def test_the_first_patient():
    for empty in (table(*FIRST).clear(), pl.DataFrame()):
        first = design(start_dose=2).next_step(empty, now=0)
        assert (first.action, first.dose, first.group, first.run) == ("cohort", 2, "C", 1)


def test_the_ordinary_course():
    assert (
        step(*FIRST[:2], now=0.2).reason == "Join cohort 1 at dose 1: it has 2 of its 3 patients."
    )
    assert advice(step(*FIRST, now=1.19)) == ("wait", None)
    escalate = step(*FIRST, now=1.2)
    assert escalate.reason == "Escalate to dose 2 for cohort 2: 0/3 DLTs at dose 1 say escalate."
    backfill = step(*FIRST, *SECOND, now=2.5)
    assert (advice(backfill), backfill.group, backfill.run) == (("backfill", 1), "B", 2)
    assert "awaits the outcome of patients 4, 5 and 6" in backfill.reason
    assert backfill.deviations == backfill.cautions == ()
    assert json.loads(json.dumps(backfill.to_dict(), allow_nan=False))["open_doses"] == [1]


def test_advice_can_be_stored_with_its_plain_words():
    again = pickle.loads(pickle.dumps(step(*FIRST, *SECOND, now=2.5, n_cap=3, dose_unit="mg")))
    assert again.reason.endswith("dose 1 mg has reached n_cap (3).")
    assert again.reason.plain.endswith("dose 1 mg has reached the cap on backfill (3).")
    assert again.record()["reason"][0] == again.reason.plain


def test_rounding_does_not_keep_a_window_open():
    assert advice(step("C1 at 0.1 no", now=0.3, dlt_window=0.2, cohort_size=1)) == ("cohort", 2)


@pytest.mark.parametrize(
    ("rows", "changes", "why"),
    [
        (("C1 at 0 no", *FIRST[1:], *SECOND), {}, "no response has been seen"),
        ((*FIRST, *SECOND), {"n_cap": 3}, "reached n_cap"),
        ((*FIRST, *SECOND), {"n_max": 6}, "reached n_max"),
        ((*FIRST, *SECOND), {"backfill": False}, "no backfill"),
        (
            (*FIRST, *SECOND, "B1 at 2.3 yes 0.1", "B1 at 2.35 yes 0.1"),
            {},
            "closed for toxicity (2/5 DLTs; 2/5 DLTs with the next dose)",
        ),
    ],
)
def test_waiting_says_why(rows, changes, why):
    result = step(*rows, now=2.5, **changes)
    assert advice(result) == ("wait", None)
    assert why in result.reason


def test_a_closed_dose_reopens():
    rows = (*FIRST, *SECOND, "B1 at 2.3 yes 0.1", "B1 at 2.35 yes 0.1")
    assert advice(step(*rows, now=3.05)) == ("wait", None)  # 2/6
    assert advice(step(*rows, now=3.15)) == ("backfill", 1)  # 2/7


def test_a_conflict_is_pooled_and_explained():
    result = step(*FIRST, *SECOND, "B1 at 2.3 yes 0.1", "B1 at 2.35 yes 0.1", now=4)
    assert result.reason == (
        "Stay at dose 2 for cohort 3: 0/3 DLTs at dose 2 say escalate; a lower dose is in "
        "conflict, as 2/5 DLTs at dose 1 say de-escalate; 2/8 DLTs pooled from dose 1 to dose 2 "
        "say stay."
    )
    logged = result.decisions.select("verdict_code", "conflict_dose", "pooled_n", "pooled_dlt")
    assert logged.rows() == [(1, None, None, None), (2, 1, 8, 2)]


def test_a_pool_that_overrides_de_escalation_carries_a_caution():
    rows = [*FIRST, *SECOND, "C3 at 4 yes 0.5", "C3 at 4.1 yes 0.5", "C3 at 4.2 no"]
    rows += ["B1 at 4.3 yes 0.5"] * 2 + ["B2 at 4.3 no"] * 9
    result = step(*rows, now=6)  # 2/5, 0/12 and 2/3 pool to 4/20
    assert advice(result) == ("cohort", 3)
    assert gave(result.cautions, "dose-says-de-escalate", "2/3", "pool")


def test_an_overdue_outcome_is_never_taken_as_no_dlt():
    result = step(*FIRST[:2], "C1 at 0.2 pending", now=9)
    assert advice(result) == ("wait", None)
    assert gave(result.cautions, "overdue-outcome", "patient 3")


def test_a_dlt_dated_after_now_is_unseen_and_flagged():
    result = step(*FIRST, *SECOND, "B1 at 2.3 yes 0.9", now=2.5)
    assert result.summary()["dlt"].sum() == 0
    assert gave(result.cautions, "after-now", "patient 7")


def test_stops():
    toxic = step("C1 at 0 yes 0.1", "C1 at 0.1 yes 0.1", "C1 at 0.2 yes 0.1", now=0.4)
    assert (toxic.action, toxic.stop, toxic.mtd, toxic.dose) == ("stop", "safety", None, None)
    assert "0.996, above the cutoff of 0.95" in toxic.reason
    wary = step("C1 at 0 yes 0.1", "C1 at 0.1 yes 0.1", FIRST[2], now=2, extra_safe=True)
    assert "extra-safe cutoff of 0.9" in wary.reason
    assert step(*FIRST, *SECOND, now=4, doses=[1, 2], n_stop=3).stop == "n_stop"


def test_the_mtd_waits_for_the_last_outcome():
    rows = (*FIRST, *SECOND, "B1 at 3.1 no")
    early, late = (step(*rows, now=now, n_cohorts=2) for now in (3.5, 4.1))
    assert (early.stop, early.mtd, late.stop, late.mtd) == ("size", None, "size", 2)
    assert gave(early.notes, "mtd-pending", "patient 7")


def test_elimination_is_for_good_though_later_data_would_undo_it():
    rows = [*FIRST, *SECOND, "C3 at 4 no", "C3 at 4.1 no", "C3 at 4.2 no"]
    rows += [f"B2 at {4.3 + k / 100} yes 0.5" for k in range(4)]  # 4/7 at the next decision
    rows += [f"B2 at {4.5 + k / 100} no" for k in range(5)]  # 4/12 afterwards
    result = step(*rows, "C1 at 5.25 no", "C1 at 5.3 no", "C1 at 5.4 no", now=7)
    assert advice(result) == ("cohort", 1)
    assert "dose 2 is eliminated" in result.reason
    assert (result.deviations, result.selection.mtd) == ((), 1)


def test_a_dose_past_the_elimination_boundary_is_flagged_before_the_decision():
    result = step("C1 at 0 yes 0.1", "C1 at 0.1 yes 0.1", "C1 at 0.2 yes 0.1", now=1, cohort_size=4)
    assert advice(result) == ("cohort", 1)
    assert gave(result.cautions, "past-boundary", "3/3", "dose 1")


def test_a_cohort_of_four_is_followed_whole_and_costs_one_cohort():
    rows = (*FIRST, "C1 at 0.5 no")
    assert advice(step(*rows, now=1.3)) == ("wait", None)
    result = step(*rows, now=1.5, n_cohorts=2)
    assert advice(result) == ("cohort", 2)
    assert result.deviations == ("Patient 4 made cohort 1 a cohort of 4; it was planned for 3.",)


def test_a_cohort_column_settles_where_a_late_fourth_patient_belongs():
    rows = table(*FIRST, "C1 at 1.5 no")
    assert advice(design().next_step(rows, now=3)) == ("cohort", 1)
    assert advice(design().next_step(rows.with_columns(cohort=1), now=3)) == ("cohort", 2)


def test_an_unevaluable_patient_is_replaced():
    rows = (*FIRST, *SECOND[:2], "C2 at 2.2 unevaluable", "B1 at 2.3 no")
    assert advice(step(*rows, now=4)) == ("cohort", 2)
    result = step(*rows, "C2 at 4 no", now=5)
    assert (advice(result), result.run) == (("cohort", 3), 3)
    assert result.summary().select("assigned", "evaluable").row(1) == (4, 3)
    assert len(result.deviations) == 1
    assert said(result.deviations, "Patient 6", "unevaluable")
    assert step(*rows, now=4, n_max=7).stop == "size"


def test_a_cohort_with_nobody_evaluable_stops_at_n_max():
    result = step("C1 at 0 unevaluable", now=2, cohort_size=1, n_max=1)
    assert (result.stop, result.mtd) == ("size", None)


@pytest.mark.parametrize(
    ("rows", "changes", "report"),
    [
        (("C2 at 0 no",), {}, "at dose 2; the design called for dose 1"),
        ((*FIRST, "C3 at 2 no"), {}, "at dose 3; the design called for dose 2"),
        ((*FIRST, "C2 at 1.15 no"), {}, "before the outcome of patient 3 was known"),
        ((*FIRST[:2], "C2 at 2 no"), {}, "cohort 1 had only 2 of its 3"),
        ((*FIRST, "C2 at 2 no"), {"n_cohorts": 1}, "called for a stop"),
        ((*FIRST, "C2 at 2 no"), {"n_max": 3}, "beyond n_max"),
        ((*FIRST, "C2 at 2 no", "B1 at 2.1 no"), {}, "called for the cohort at dose 2"),
        ((*FIRST, *SECOND, "B2 at 2.3 no"), {}, "not below the cohort's dose"),
        ((*FIRST, *SECOND, "B1 at 2.3 no"), {"n_cap": 3}, "reached n_cap"),
        ((*FIRST, *SECOND, "B1 at 2.3 no"), {"backfill": False}, "has no backfill"),
    ],
)
def test_deviations_are_reported(rows, changes, report):
    deviations = step(*rows, now=2.5, **changes).deviations
    assert len(deviations) == 1
    assert said(deviations, f"Patient {len(rows)} ", report)


def test_joining_a_cohort_that_is_too_high_carries_a_caution():
    assert gave(step(*FIRST, "C3 at 2 no", now=2.1).cautions, "above-design", "dose 2")


@pytest.mark.parametrize("after", ["C2 at 3 pending", "C3 at 3 pending", "B2 at 3 pending"])
def test_an_eliminated_dose_is_never_advised_even_if_the_team_used_it(after):
    toxic = ("C2 at 2 yes 0.1", "C2 at 2.1 yes 0.1", "C2 at 2.2 yes 0.1")
    result = step(*FIRST, *toxic, after, now=3.1)
    assert advice(result) == ("cohort", 1)
    assert said(result.deviations, "Patient 7", "after its elimination")


def test_a_safety_stop_stands_whatever_came_after():
    toxic = ("C1 at 0 yes 0.1", "C1 at 0.1 yes 0.1", "C1 at 0.2 yes 0.1")
    later = [f"C1 at {1 + k} no" for k in range(10)]
    for count in (1, 10):
        assert step(*toxic, *later[:count], now=20).stop == "safety"


def test_titration_may_keep_one_cohort_number_for_the_filled_cohort():
    rows = table("C1 at 0 no", "C2 at 1 yes 0.5", "C2 at 2 no", "C2 at 2.1 no")
    result = design(titration=True).next_step(rows.with_columns(cohort="dose"), now=4)
    assert (advice(result), result.deviations) == (("cohort", 2), ())


def test_row_order_does_not_matter_even_within_a_day():
    rows = table(*FIRST, *SECOND, "B1 at 2.2 no")
    result = design().next_step(rows.reverse(), now=4)
    assert (advice(result), result.deviations) == (("cohort", 3), ())


def test_a_dlt_needs_its_date_only_when_the_advice_depends_on_it():
    result = step(*FIRST[:2], "C1 at 0.2 yes", now=1.15)
    assert advice(result) == ("cohort", 1)
    assert gave(result.notes, "undated-dlt", "patient 3")
    with pytest.raises(DataError, match=r"row 3, column 'dlt'.*depends on when"):
        step(*FIRST[:2], "C1 at 0.2 yes", "C1 at 1.15 no", now=1.3)


def test_random_backfill_is_fixed_by_its_seed():
    rows = table(*FIRST, *SECOND, "C3 at 4 no", "C3 at 4.1 no", "C3 at 4.2 no")
    chance = design(assign="random")
    assert {chance.next_step(rows, now=4.5, seed=seed).dose for seed in range(8)} == {1, 2}
    fresh = chance.next_step(rows, now=4.5)
    assert chance.next_step(rows, now=4.5, seed=fresh.seed).dose == fresh.dose


def test_a_stop_for_safety_does_not_reverse_in_silence():
    cohorts = (*FIRST, "C2 at 1.3 no", "C2 at 1.4 no", "C2 at 1.5 no")
    toxic = [f"B1 at {at} yes 0.5" for at in (1.6, 1.65, 1.7, 1.75)]
    rows = (*cohorts, *toxic, *(f"B1 at {at} no" for at in (1.8, 1.85, 1.9, 1.95)))
    first, later = step(*rows, now=2.55), step(*rows, now=3)
    assert (first.stop, first.cautions) == ("safety", ())
    assert advice(later) == ("cohort", 2)
    stands = ("time 2.5,", "stopped the trial for safety", "4/7", "advice was given, it stands")
    assert gave(later.cautions[:1], "lapsed-elimination", *stands)
    assert repr(later).splitlines()[1].startswith("Caution: AN EARLIER")
    assert gave(step(*rows, "C2 at 3 pending", now=3.1).cautions, "lapsed-elimination", *stands)
    # Here the boundary was crossed only while the cohort was still being followed.
    crossed = step(*cohorts[:5], "C2 at 2 no", *rows[6:], now=3).cautions
    assert gave(crossed, "once-past-boundary", "2.25", "dose 1", "4/7")
    assert not gave(crossed, "lapsed-elimination")


def test_a_lapsed_elimination_of_a_higher_dose_is_named():
    cohorts = (*FIRST, *SECOND, "C3 at 4 no", "C3 at 4.1 no", "C3 at 4.2 no")
    rows = (*cohorts, *["B2 at 4.3 yes 0.5"] * 4, *["B2 at 4.5 no"] * 4)
    assert advice(step(*rows, now=5.3)) == ("cohort", 1)
    assert gave(step(*rows, now=6).cautions, "lapsed-elimination", "dose 2")


def test_the_advice_states_the_window():
    result = step(*FIRST, now=14)
    assert "The DLT window is 1, in the unit of the arrivals" in repr(result)
    assert result.to_dict()["dlt_window"] == 1


def test_a_simulated_trial_can_be_asked_about_its_past():
    cohort = design().run(scenario(), seed=1).cohort
    assert isinstance(cohort, pl.LazyFrame)
    so_far = cohort.filter(pl.col("time_arrival") <= 7.5)
    whole, cut = (design().next_step(each, now=7.5) for each in (cohort, so_far))
    assert (whole.reason, whole.cautions) == (cut.reason, cut.cautions)
    assert whole.patients.equals(cut.patients)
    assert said(whole.notes, f"left out: {cohort.collect().height - cut.patients.height}.")
    assert not said(cut.notes, "left out")
    with pytest.raises(DataError, match="is after now"):
        design().next_step(cohort.drop("lag", "limit_time"), now=7.5)
