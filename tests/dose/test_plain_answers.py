"""Ordinary mistakes with the newer designs, and answers that could be misread."""

from dataclasses import replace

import polars as pl
import pytest

from tests.dose.test_best_dose import BACKFILL, DESIGN, TRUTH, log
from tests.dose.test_partial_follow_up import CLEARED, TWO_PENDING
from tests.dose.test_partial_follow_up import DESIGN as TITE
from tests.dose.test_partial_follow_up import log as dated
from tests.said import codes, refuses, warns
from trialkit import dose
from trialkit.cautions import held


def note(step, code):
    return next(each for each in step.notes if each.code == code)


def changed(table, patient, **cells):
    at = pl.col("patient") == patient
    return table.with_columns(
        pl.when(at).then(pl.lit(cell)).otherwise(name).alias(name) for name, cell in cells.items()
    )


def test_utilities_listed_from_best_to_worst_are_queried_once_and_named_ones_never():
    with warns("out-of-order"):
        listed = replace(DESIGN, utilities=[100, 60, 40, 0])
    with held() as said:
        by_name = replace(DESIGN, utilities={"neither": 60, "both": 40})
        assert replace(listed, n_stop=9) == replace(by_name, n_stop=9)
    assert said == []
    stated = note(by_name.next_step(log("1 RNN"), 5), "utilities")
    assert "40 for a response with one, 60 for neither" in stated


def test_utilities_on_two_scales_are_refused():
    for utilities in ([100, 0.4, 0.6, 0], {"neither": 0.4, "both": 0.6}):
        with refuses("out-of-range"):
            replace(DESIGN, utilities=utilities)
    assert replace(DESIGN, utilities=[100, 0, 0, 0]).utilities == (100, 0, 0, 0)


@pytest.mark.parametrize("name", ["min_response", "max_pending", "min_follow_up"])
def test_a_percentage_is_told_how_to_be_a_share(name):
    with refuses("out-of-range") as caught:
        replace(TITE, **{name: 25})
    assert "0.25 for 25%" in str(caught.value)


@pytest.mark.parametrize(
    ("window", "unit", "doubted"),
    [
        (16, None, True),
        (16, "day", False),
        (16, "week", False),
        (30, None, False),
        (84, "week", True),
    ],
)
def test_a_window_that_looks_to_be_in_another_unit(window, unit, doubted):
    step = replace(TITE, dlt_window=window).next_step(dated(CLEARED), "2025-07-10", time_unit=unit)
    assert ("mixed-units" in codes(step)) == doubted


@pytest.mark.parametrize(
    ("window", "rate", "doubted"), [(3, 2 / 30.4, True), (84, 0.5, True), (84, 2 / 30.4, False)]
)
def test_accrual_that_looks_to_be_in_another_unit(window, rate, doubted):
    with held() as said:
        replace(BACKFILL, dlt_window=window).run(replace(TRUTH, accrual_rate=rate), seed=1)
    assert [each.code for each in said] == ["mixed-units"] * doubted


def test_a_dose_that_waits_does_not_say_escalate():
    crowded = TITE.next_step(dated(TWO_PENDING), "2026-03-10")
    assert list(crowded.summary()["verdict"]) == ["escalate", "wait", None]
    assert "for backfill" not in str(crowded)
    recent = TITE.next_step(dated([*CLEARED[:2], "10 2026-03-01 pending"]), "2026-03-10")
    assert recent.summary()["verdict"][0] == "wait"


def test_a_pending_response_is_shown_and_flatters_no_dose():
    table = changed(log("1 NNR", "2 RNT"), 5, response="pending")
    step = DESIGN.next_step(table, 5)
    assert "awaits the response of patient 5;" in step.reason
    assert step.summary().select("responses_pending", "desirability").row(1) == (1, None)
    moved_on = DESIGN.next_step(changed(log("1 NNR", "2 RNT", "3 NNN"), 5, response="pending"), 7)
    assert moved_on.action == "cohort"
    assert "uncounted-dlt" in codes(moved_on)


def test_an_unevaluable_responder_is_not_among_boin12s_responses():
    step = DESIGN.next_step(changed(log("1 RRR"), 2, dlt="unevaluable"), 5)
    assert step.summary().select("evaluable", "responses").row(0) == (2, 2)
    assert "patient 2" in note(step, "unevaluable")
    assert "n_cap" not in step.deviations[0]


def test_a_stop_opens_no_dose_and_says_why_there_is_no_best_one():
    table = log("1 NNR", "2 ???").with_columns(group=pl.lit("C"))
    step = replace(BACKFILL, n_cohorts=2, min_response=0.25).next_step(table, 9)
    assert (step.action, step.best_dose) == ("stop", None)
    assert "no best dose is selected yet" in note(step, "response-pending")
    assert "open" not in step.summary()["state"]


@pytest.mark.parametrize(
    ("n", "dlt", "responses", "fact"),
    [
        ([1, 12], [0, 2], [1, 7], "only 1 patient"),
        ([6, 12, 9], [0, 1, 5], [0, 0, 8], "5/9 DLTs"),
        ([3, 3], [0, 0], [0, 0], "0/3 responses"),
    ],
)
def test_a_best_dose_that_looks_poor_brings_a_caution(n, dlt, responses, fact):
    with warns("doubtful-best-dose"):
        found = dose.select_best(0.35, n, dlt, responses, min_response=0.25)
    assert fact in found.cautions[0]


def test_so_it_does_at_the_end_of_a_real_trial():
    design = replace(DESIGN, n_cohorts=1)
    assert codes(design.next_step(log("1 NNN"), 5)) == ["doubtful-best-dose"]
    assert codes(design.next_step(log("1 RRN"), 5)) == []


def test_a_heading_says_when_it_is_correct_to_select_no_dose():
    toxic = replace(TRUTH, p_dlt=[0.6] * 5)
    assert "correct selection (of no dose" in str(BACKFILL.simulate(toxic, 10, seed=1))
    assert "no dose" not in str(BACKFILL.simulate(TRUTH, 10, seed=1))


def test_a_printed_design_points_to_the_table_that_decides():
    assert "max_pending 0.49" in str(TITE)
    assert "pending_boundaries()" in str(TITE)
    assert "desirability()" in str(DESIGN)


def test_a_misspelt_response_header_is_named():
    with refuses("no-column") as caught:
        DESIGN.next_step(log("1 RRN").rename({"response": "respnse"}), 5)
    assert "'respnse'" in str(caught.value)
