"""No line of a file is lost, and a recorded dose that late forms speak against is held."""

import datetime as dt
import shutil
from pathlib import Path

import polars as pl
import pytest
import xlsxwriter

import trialkit as tk
from tests.dose.common import design, table
from tests.dose.conduct.test_next_step import FIRST, SECOND, advice
from tests.said import codes, refuses, warns
from trialkit.dose.rules.narrator import Narrator

HEADER = "date,action,dose,reason\n"
CLEAN = (*FIRST, *SECOND)
STAY = (*FIRST, *SECOND[:2], "C2 at 2.2 yes 0.5")
DOWN = (*FIRST, SECOND[0], "C2 at 2.1 yes 0.5", "C2 at 2.2 yes 0.5")
STORED = Path(__file__).parents[2] / "reference" / "dose"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "decisions.csv"


def ask(rows, now, decisions=None):
    return design().next_step(table(*rows), now, decisions=decisions)


def add(path, line):
    path.write_text(path.read_text() + line + "\n")


@pytest.mark.parametrize("line", ["3,stop,,", "3,stop", "3,eliminate", "STOP", "25 March: halted"])
def test_a_decision_above_the_header_is_refused(path, line):
    path.write_text(f"{line}\n{HEADER}1,close_backfill,1,x\n")
    for given in (path, tk.read_table(path)):
        with refuses("row-above-header") as caught:
            ask(CLEAN, 4, given)
        assert caught.value.caution.row == 1


def test_a_decision_above_a_workbooks_header_is_refused(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        for row, cells in enumerate(
            [[3, "stop"], HEADER.strip().split(","), [1, "assign", 1, "x"]]
        ):
            sheet.write_row(row, 0, cells)
    with refuses("row-above-header"):
        ask(CLEAN, 4, tmp_path / "a.xlsx")


def test_a_title_is_quoted_and_the_record_still_binds_and_grows(path):
    path.write_text(f"Study ABC-101 dose assignments\n{HEADER}3.5,eliminate,3,x\n")
    step = ask(CLEAN, 4, path)
    assert (advice(step), codes(step)) == (("cohort", 2), ["row-above-header"])
    assert "ABC-101" in step.cautions[0]
    assert step.record(path).height == 2


@pytest.mark.parametrize(
    "reason",
    ['"liver\n3,eliminate,3,lesion of 2"', '"liver 2026-03-25,stop,,"', '"a\n3,pause,,b"'],
)
def test_a_decision_inside_a_reason_is_refused(path, reason):
    path.write_text(f"{HEADER}1,close_backfill,1,{reason}\n")
    with refuses("row-inside-cell"):
        ask(CLEAN, 4, path)


@pytest.mark.parametrize("line", ["3,assign,2,5,Decimal comma", "1,assign,1,slow3,stop,,"])
def test_cells_cannot_spill_into_made_by(path, line):
    path.write_text(f"date,action,dose,reason,made_by\n{line}\n")
    with refuses("shifted-cells"):
        ask(CLEAN, 4, path)


def test_a_reason_may_run_over_several_lines(path):
    path.write_text(f'{HEADER}1,close_backfill,1,"ALT, AST, bilirubin.\nIf it recurs, stop"\n')
    assert not ask(CLEAN, 4, path).cautions


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ('{0}\n1,1,C,0,no,,,,,"5 cm\n2,1,C,0,yes,,,,,now 2"\n', "row-inside-cell"),
        ("2,1,C,0,yes,,,,,\n{0}\n1,1,C,0,no,,,,,\n", "row-above-header"),
        ("2,yes\n{0}\n1,1,C,0,no,,,,,\n", "row-above-header"),
    ],
)
def test_no_patient_is_lost_either(path, text, code):
    path.write_text(text.format("patient,dose,group,arrival,dlt,a,b,c,d,comment"))
    with refuses(code):
        design().next_step(path, 4)


@pytest.mark.parametrize("start", ["", HEADER], ids=["made_by", "earlier layout"])
@pytest.mark.parametrize(
    ("before", "after"),
    [
        (CLEAN, STAY),
        (CLEAN, DOWN),
        (STAY, DOWN),
        (CLEAN, (*CLEAN[:5], "C2 at 2.2 pending")),
        (CLEAN, (*CLEAN[:5], "C2 at 2.2 unevaluable")),
    ],
)
def test_a_contradicted_dose_waits_for_the_committee(path, start, before, after):
    path.write_text(start)
    first = ask(before, 4)
    first.record(path)
    for now in (4, 4, 5):
        held = ask(after, now, path)
        assert (advice(held), held.mtd) == (("wait", None), None)
        assert "needs-confirmation" in codes(held)
        held.record(path)
        first.record(path)
    assert list(held.record(path)["action"]) == ["assign", "wait", "wait"]
    assert advice(ask(after, 5, held.record())) == ("wait", None)
    assert advice(ask(before, 5, path)) == advice(first)
    add(path, f"5,assign,{first.dose},Agreed by the committee")
    assert advice(ask(after, 5, path)) == advice(first)


def test_advice_that_skips_the_record_confirms_nothing(path):
    ask(CLEAN, 4).record(path)
    ask(CLEAN, 4.5).record(path)
    with warns("not-recorded"):
        ask(DOWN, 5).record(path)
    assert ask(DOWN, 5, path).action == "wait"


def test_late_forms_that_allow_more_hold_nothing(path):
    ask(DOWN, 4).record(path)
    assert advice(ask(CLEAN, 5, path)) == ("cohort", 1)


def test_a_patient_who_followed_the_dose_is_a_deviation_only_after_the_hold(path):
    ask(CLEAN, 4).record(path)
    followed = ask((*STAY, "C3 at 4.5 pending"), 5, path)
    assert (advice(followed), followed.deviations) == (("cohort", 3), ())
    assert codes(followed) == ["above-design"]
    ask(STAY, 4.2, path).record(path)
    assert len(ask((*STAY, "C3 at 4.5 pending"), 5, path).deviations) == 1


def test_the_committees_own_dose_is_held_by_a_dlt_that_it_cannot_have_known(path):
    def entered(at):
        rows = table(*STAY).with_columns(entered=pl.Series([1.2, 1.2, 1.2, 3.2, 3.2, at]))
        return design().next_step(rows, 5, decisions=path)

    path.write_text(f"{HEADER}4,assign,3,Meeting\n")
    assert (advice(entered(3.5)), codes(entered(3.5))) == (("cohort", 3), ["overrules-design"])
    assert advice(entered(4.5)) == ("wait", None)


@pytest.mark.parametrize("start", ["", HEADER], ids=["made_by", "earlier layout"])
def test_rewording_the_advice_changes_no_decision(path, start, monkeypatch):
    monkeypatch.setattr(Narrator, "_reason", lambda *_: "Other words.")
    path.write_text(start)
    ask(CLEAN, 4).record(path)
    assert ask(STAY, 5, path).action == "wait"


def test_the_column_outweighs_the_words(path):
    ask(CLEAN, 4).record().with_columns(made_by=pl.lit("Safety committee")).write_csv(path)
    assert advice(ask(STAY, 5, path)) == ("cohort", 3)


def test_recording_does_not_silence_the_committees_wait(path):
    path.write_text(f"{HEADER}3.5,wait,,Liver tests\n")
    ask(CLEAN, 4, path).record(path)
    assert codes(ask(CLEAN, 4.5, path)) == ["row-binds-nothing"]
    assert not ask((*CLEAN, "C3 at 4.5 pending"), 4.6, path).cautions


def test_who_made_each_row_of_the_first_format_is_known(path):
    stored = STORED / "record-v1"
    step = design(doses=[10, 20, 30, 40], dlt_window=28).next_step(
        stored / "patients.csv", "2026-06-15", decisions=stored / "decisions.csv"
    )
    own = step.record(path).filter(made_by="committee")["action"]
    assert list(own) == ["close_backfill", "stop", "add_dose", "reopen"]


def test_the_stored_record_with_made_by_still_holds_its_dose(tmp_path):
    stored = STORED / "record-v2"
    path = Path(shutil.copy(stored / "decisions.csv", tmp_path))
    made = design(doses=[10, 20, 40], dlt_window=28)
    step = made.next_step(stored / "patients.csv", "2026-04-06", decisions=path)
    assert (advice(step), step.deviations) == (("wait", None), ())
    assert set(step.recorded["made_by"]) == {"trialkit", "committee", "Safety committee"}
    assert step.record(path).row(-1)[:2] == (dt.date(2026, 4, 6), "wait")
    add(path, "2026-04-06,assign,20,Stay")
    assert made.next_step(stored / "patients.csv", "2026-04-06", decisions=path).dose == 20


@pytest.mark.parametrize("word", ["uPR", "PRu", "unconfirmed PR", "CR (unconfirmed)"])
def test_an_unconfirmed_response_opens_backfill_and_is_named(word):
    rows = table(*CLEAN).with_columns(response=pl.Series([word, "Non-CR/Non-PD", *["SD"] * 4]))
    step = design().next_step(rows, 2.5)
    assert advice(step) == ("backfill", 1)
    assert "unconfirmed-response" in [note.code for note in step.notes]


def test_an_unknown_response_lists_those_accepted():
    with pytest.raises(tk.DataError, match="CR, PR, uCR, uPR, SD, PD, NE"):
        design().next_step(table(*FIRST).with_columns(response=pl.lit("MR")), 2)


def test_a_record_cannot_take_the_name_of_a_report(tmp_path):
    with pytest.raises(tk.DataError):
        ask(CLEAN, 4).record(tmp_path / "advice.html")
