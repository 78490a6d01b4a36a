"""TITE-BOIN and BE-BOIN: the published table, and a real trial's advice."""

from dataclasses import replace
from pathlib import Path

import polars as pl
import pytest

from tests.dose.common import scenario
from tests.said import codes, refuses
from trialkit import DataError, dose

REFERENCE = Path(__file__).parents[1] / "reference" / "dose"
DESIGN = dose.BackfillBOIN(
    0.3, [10, 20, 40], n_cohorts=10, dlt_window=84, backfill=False, partial_follow_up=True
)
CLEARED = ["10 2025-06-01 no", "10 2025-06-02 no", "10 2025-06-03 no"]
TWO_PENDING = [*CLEARED, "20 2025-12-01 no", "20 2025-12-20 pending", "20 2026-01-10 pending"]


def log(rows):
    cells = [[number, *row.split(), None][:5] for number, row in enumerate(rows, 1)]
    names = ["patient", "dose", "arrival", "dlt", "dlt_date"]
    return pl.DataFrame(cells, dict.fromkeys(names, pl.String), orient="row")


@pytest.mark.parametrize("target", [0.25, 0.3])
def test_the_table_is_the_published_one(target):
    expected = pl.read_csv(REFERENCE / "tite_boin.csv").filter(target=target).drop("target")
    found = replace(DESIGN, target=target).pending_boundaries(up_to=9)
    assert found.with_columns(pl.col(pl.Float64).round(2)).rows() == expected.rows()


def test_a_wait_says_when_it_ends_and_then_does():
    step = DESIGN.next_step(log(TWO_PENDING), "2026-03-10")
    assert step.action == "wait"
    assert "escalate to dose 40 on 14 March 2026 if no DLT is seen by then" in step.reason
    assert DESIGN.next_step(log(TWO_PENDING), "2026-03-13").action == "wait"
    then = log([row.replace("12-20 pending", "12-20 no") for row in TWO_PENDING])
    assert DESIGN.next_step(then, "2026-03-14").dose == 40


def test_follow_up_is_counted_in_the_windows_own_unit():
    in_weeks = replace(DESIGN, dlt_window=12).next_step(
        log(TWO_PENDING), "2026-03-10", time_unit="week"
    )
    assert in_weeks.reason == DESIGN.next_step(log(TWO_PENDING), "2026-03-10").reason


def test_an_escalation_waits_for_a_quarter_of_the_window():
    table = log([*CLEARED[:2], "10 2026-03-01 pending"])
    assert "on 22 March 2026" in DESIGN.next_step(table, "2026-03-21").reason
    assert [DESIGN.next_step(table, f"2026-03-{day}").dose for day in (21, 22)] == [None, 20]


def test_the_advice_turns_at_the_tables_follow_up():
    table = log(
        [*CLEARED, "20 2025-10-01 no", "20 2025-10-02 yes 2025-10-20", "20 2026-01-01 pending"]
    )
    # 0.88 windows are 73.8 days.
    early, late = (DESIGN.next_step(table, now) for now in ("2026-03-15", "2026-03-16"))
    assert (early.dose, late.dose) == (10, 20)
    assert "stay at dose 20 on 16 March 2026" in early.reason


def test_the_pending_count_as_free_of_dlt_for_elimination():
    toxic = [f"20 2026-01-0{day} yes 2026-02-0{day}" for day in (1, 2, 3)]
    alone = DESIGN.next_step(log([*CLEARED, *toxic]), "2026-02-10")
    diluted = DESIGN.next_step(
        log([*CLEARED, *toxic, *["20 2026-01-05 pending"] * 3]), "2026-02-10"
    )
    assert (alone.dose, diluted.dose) == (10, 10)
    assert [step.selection.estimates["eliminated"][1] for step in (alone, diluted)] == [True, False]
    assert codes(diluted) == []


def test_a_dlt_at_the_lowest_dose_does_not_end_a_wait():
    table = log(["10 2026-01-01 yes 2026-01-20", "10 2026-01-05 pending", "10 2026-01-09 pending"])
    assert replace(DESIGN, target=0.25).next_step(table, "2026-02-01").action == "wait"


def test_a_recorded_escalation_is_held_by_a_later_dlt(tmp_path):
    rows = [*CLEARED[:2], "10 2026-03-01 pending"]
    DESIGN.next_step(log(rows), "2026-03-25").record(record := tmp_path / "decisions.csv")
    assert DESIGN.next_step(log(rows), "2026-03-28", decisions=record).dose == 20
    step = DESIGN.next_step(
        log([*rows[:2], "10 2026-03-01 yes 2026-03-27"]), "2026-03-28", decisions=record
    )
    assert (step.action, codes(step)) == ("wait", ["needs-confirmation"])


def test_a_cohort_that_did_not_wait_is_a_deviation():
    step = DESIGN.next_step(log([*TWO_PENDING, "40 2026-03-01 pending"]), "2026-03-02")
    assert [each.figures["patient"] for each in step.deviations] == ["7"]


def test_a_pending_patient_needs_a_start_and_the_window_a_unit():
    undated = log(TWO_PENDING).with_columns(pl.col("arrival").replace("2026-01-10", None))
    with pytest.raises(DataError, match="arrival"):
        DESIGN.next_step(undated, "2026-03-10")
    with refuses("needs-unit"):
        replace(DESIGN, dlt_window=3).next_step(log(TWO_PENDING), "2026-03-10")


@pytest.mark.parametrize(("window", "arrivals"), [(3, [0, 20, 45, 140]), (84, [0, 0.5, 1, 4.5])])
def test_days_against_months_are_refused(window, arrivals):
    table = pl.DataFrame(
        {"patient": [1, 2, 3, 4], "dose": [10, 10, 10, 20], "arrival": arrivals}, strict=False
    )
    table = table.with_columns(dlt=pl.Series(["no", "no", "pending", "pending"]))
    with refuses("mixed-units"):
        replace(DESIGN, dlt_window=window).next_step(table, arrivals[-1])


@pytest.mark.parametrize(
    ("change", "code"),
    [
        ({"max_pending": 49}, "out-of-range"),
        ({"min_follow_up": 21}, "out-of-range"),
        ({"safeguards": True}, "conflicting-arguments"),
        ({"partial_follow_up": False, "max_pending": 0.6}, "not-given"),
    ],
)
def test_settings_that_cannot_hold_are_refused(change, code):
    with refuses(code):
        replace(DESIGN, **change)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:accrual_rate")  # the rate is meant
def test_with_nobody_ever_pending_it_is_boin():
    design = dose.BackfillBOIN(0.25, [1, 2, 3, 4, 5], n_cohorts=10, n_stop=9, backfill=False)
    slow = scenario(accrual_rate=1e-6)
    plain, partial = (
        replace(design, partial_follow_up=each).simulate(slow, 500, seed=1)
        for each in (False, True)
    )
    assert plain.by_dose.equals(partial.by_dose)
