"""Late forms, cautions, safeguards, and what protocols vary."""

import polars as pl
import pytest

from tests.dose.common import design, table
from tests.dose.conduct.test_next_step import FIRST, SECOND, advice, gave, said, step
from trialkit import DataError, DesignError


def test_a_plausible_delay_is_a_note_unless_entered_rules_it_out():
    rows = table(*FIRST, *SECOND, "B1 at 3.3 no")
    assumed = design().next_step(rows, 3.4)
    assert not assumed.deviations
    assert gave(assumed.notes, "excused", "patient 7", "patient 6")

    def entered(at):
        known = pl.Series([1.2, 1.2, 1.2, 3.0, 3.1, at, None])
        return design().next_step(rows.with_columns(entered=known), 3.4)

    assert said(entered(3.25).deviations, "Patient 7")
    assert not entered(3.35).deviations
    assert not gave(entered(3.35).notes, "excused")
    assert advice(entered(3.5)) == ("backfill", 1)
    assert gave(entered(1).cautions, "entered-too-soon", "patient 6")
    assert said(step(*FIRST, *SECOND, "B1 at 3.8 no", now=4).deviations, "Patient 7")


def test_cautions_name_what_speaks_against_the_dose():
    one = step(*FIRST, "C2 at 2 yes 0.1", now=2.5)
    assert one.cautions == ("1/1 DLTs at dose 2 alone say de-escalate.",)
    two = (*FIRST, "C2 at 2 yes 0.1", "C2 at 2.1 yes 0.1")
    assert gave(step(*two, now=2.5).cautions, "sure-to-de-escalate", "2/3")
    above = (*FIRST, *SECOND, *["B1 at 2.5 yes 0.9"] * 3, "C3 at 3.3 pending")
    assert gave(step(*above, now=3.5).cautions, "above-closed-dose", "dose 3", "dose 1")


def test_safeguards_close_a_cohort_that_is_sure_to_de_escalate():
    two = (*FIRST, "C2 at 2 yes 0.1", "C2 at 2.1 yes 0.1")
    closed = step(*two, now=2.5, safeguards=True)
    assert (advice(closed), closed.cautions) == (("cohort", 1), ())
    assert not step(*two, "C1 at 2.5 no", now=2.6, safeguards=True).deviations
    assert said(step(*two, "C2 at 2.9 no", now=3, safeguards=True).deviations, "was closed")
    waits = step(*two, "C2 at 2.15 no", now=2.5, safeguards=True, cohort_size=[3, 4, 4, 4, 4])
    assert advice(waits) == ("backfill", 1)


def test_safeguards_eliminate_a_lower_dose_at_once_and_for_good():
    rows = (*FIRST, *SECOND, *["B1 at 2.3 yes 0.1"] * 4, *["B1 at 2.3 no"] * 5)
    assert [step(*rows, now=now, safeguards=True).stop for now in (2.5, 9)] == ["safety"] * 2


def test_backfill_without_a_response_still_needs_an_evaluable_patient():
    rows = ("C1 at 0 no", *FIRST[1:], *SECOND)
    assert advice(step(*rows, now=2.5, backfill_needs_response=False)) == ("backfill", 1)
    untried = step(*SECOND, now=2.5, backfill_needs_response=False, start_dose=2)
    assert "nobody at dose 1 is evaluable" in untried.reason


def test_cohort_sizes_by_dose():
    sizes = {5: 3, 4: 3, 3: 3, 2: 2, 1: 1}
    rows = ("C1 at 0 no", "C2 at 2 no", "C2 at 2.1 no")
    result = step(*rows, now=4, cohort_size=sizes)
    assert (advice(result), result.deviations) == (("cohort", 3), ())
    assert step(*rows, now=4, cohort_size=sizes, n_cohorts=2).stop == "size"
    with pytest.raises(DesignError, match="one for each dose"):
        design(cohort_size=[1, 3])


def test_a_patient_whose_dose_changes_counts_at_the_first():
    def asked(change):
        rows = table(*FIRST, change).with_columns(patient=pl.Series([1, 2, 3, 3]))
        return design().next_step(rows, 3)

    plain = asked("C2 at 1.5 no")
    assert (advice(plain), list(plain.summary()["assigned"][:2])) == (("cohort", 2), [3, 0])
    assert said(plain.notes, "Patient 3 changed from dose 1 to 2", "first dose")
    assert asked("C2 at 0.5 yes 0.2").summary()["dlt"][0] == 1
    assert gave(asked("C2 at 1.5 yes 0.2").cautions, "uncounted-dlt", "Patient 3")
    for unclear in ("C2 at 0.5 yes", "C1 at 1.5 no", "C2 at 0.2 no"):
        with pytest.raises(DataError):
            asked(unclear)
    column = table(*FIRST).with_columns(pl.Series("Current dose", [1, None, 2]))
    assert sum("changed from" in note for note in design().next_step(column, 3).notes) == 1


@pytest.mark.parametrize("header", ["C1D1", "Cycle 1 Day 1", "Treatment start date", "Dosing date"])
def test_protocol_headers_and_a_level_below_the_first(tmp_path, header):
    rows = [f"{k},1,C,2025-12-20,2026-01-0{k},yes,2026-01-1{k}" for k in (1, 2, 3)]
    rows.append("4,\N{MINUS SIGN}1,C,2025-12-20,2026-01-20,pending,")
    path = tmp_path / "log.csv"
    lines = [f"Patient,Dose level,Group,Enrolled,{header},DLT,DLT date", *rows]
    path.write_text("\n".join(lines), "utf-8")
    result = design(doses=[-1, 1, 2], start_dose=1, dlt_window=28).next_step(path, "2026-01-21")
    assert (advice(result), result.deviations) == (("cohort", -1), ())
    assert repr(header) in result.notes[0]
