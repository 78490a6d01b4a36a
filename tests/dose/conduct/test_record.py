"""The record of decisions: what binds, what it explains, and how it is written."""

import datetime as dt
import os
import shutil
import signal
import sys
from pathlib import Path

import polars as pl
import pytest

from tests.dose.common import design, table
from tests.dose.conduct import late_trials
from tests.dose.conduct.test_next_step import FIRST, SECOND, advice, gave, said
from tests.said import warns
from trialkit import DataError
from trialkit.contracts.dose import ADVICE, RULINGS

THIRD = ("C3 at 4 no", "C3 at 4.1 no", "C3 at 4.2 no")
TOXIC = ("C2 at 2 yes 0.1", "C2 at 2.1 yes 0.1", "C2 at 2.2 yes 0.1")


def record(*rows):
    """Rows such as (1.5, "eliminate", 2), or (1.5, "stop")."""
    full = [(float(at), action, *(rest or [None]), "PK") for at, action, *rest in rows]
    schema = {"date": float, "action": str, "dose": int, "reason": str}
    return pl.DataFrame(full, schema, orient="row")


def step(rows, now, *decided, **changes):
    return design(**changes).next_step(table(*rows), now, decisions=record(*decided))


def test_an_elimination_binds_from_its_date():
    result = step([*FIRST, *SECOND[:2]], 2.5, (2.3, "eliminate", 2))
    assert advice(result) == ("cohort", 1)
    assert "as decided on time 2.3 (PK)" in result.reason
    assert list(result.summary()["state"][1:]) == ["eliminated"] * 4
    obeyed = step([*FIRST, *SECOND[:2], "C1 at 2.5 no"], 2.6, (2.3, "eliminate", 2))
    assert (advice(obeyed), obeyed.deviations) == (("cohort", 1), ())
    ignored = step([*FIRST, *SECOND], 4, (2.15, "eliminate", 2))
    assert ignored.deviations == ("Patient 6 was treated at dose 2 after its elimination.",)
    assert ignored.selection.dose == 1
    assert step(FIRST, 2, (1, "eliminate", 1)).stop == "safety"


def test_backfill_closes_and_reopens():
    rows, closed = [*FIRST, *SECOND, *THIRD], (4.3, "close_backfill", 2)
    assert advice(step(rows, 4.5, closed)) == ("backfill", 1)
    assert advice(step(rows, 4.5, (4.3, "close_backfill", 1))) == ("backfill", 2)
    assert "closed by a decision" in step(rows, 4.5, (4.3, "close_backfill")).reason
    assert advice(step(rows, 4.5, closed, (4.4, "reopen", 2))) == ("backfill", 2)
    assert not step([*rows, "B2 at 4.25 no", "B1 at 4.4 no"], 4.5, closed).deviations
    assert said(step([*rows, "B2 at 4.4 no"], 4.5, closed).deviations, "closed by a decision")


def test_reopening_lifts_an_elimination_unless_a_safeguard_made_it():
    lifted = (1.3, "eliminate", 2), (1.5, "reopen", 2)
    assert advice(step(FIRST, 2, *lifted)) == ("cohort", 2)
    assert advice(step([*FIRST, *SECOND], 4, *lifted)) == ("cohort", 2)
    kept = step([*FIRST, *TOXIC], 3, (2.9, "reopen", 2), (2.9, "assign", 2), safeguards=True)
    assert advice(kept) == ("cohort", 1)
    assert gave(kept.cautions, "assignment-barred", "dose 2")


def test_an_added_dose_did_not_exist_before():
    rows = [*FIRST, "C3 at 2 yes 0.1", "C3 at 2.1 yes 0.1", "C3 at 2.2 no"]
    assert said(step(rows, 4).deviations, "called for dose 2")
    result = step(rows, 4, (3.5, "add_dose", 2))
    assert (advice(result), result.deviations) == (("cohort", 2), ())
    assert list(result.decisions["next_dose"]) == [3, 2]
    assert said(step([*FIRST, "C2 at 2 no"], 4, (3, "add_dose", 2)).deviations, "before it was")


def test_a_dose_added_below_an_eliminated_start_lets_the_trial_go_on():
    result = step(TOXIC, 3, (2.9, "add_dose", 1))
    assert (advice(result), result.deviations) == (("cohort", 1), ())


def test_an_assignment_sets_one_cohort():
    chosen = (1.5, "assign", 1)
    assert advice(step(FIRST, 2, chosen)) == ("cohort", 1)
    again = [*FIRST, "C1 at 2 no", "C1 at 2.1 no", "C1 at 2.2 no"]
    result = step(again, 4, chosen)
    assert (advice(result), result.deviations) == (("cohort", 2), ())
    assert said(step([*FIRST, *SECOND], 4, chosen).deviations, "on record called for dose 1")
    assert gave(step(FIRST, 2, (1.5, "assign", 3)).cautions, "overrules-design", "dose 2")
    early = step([*FIRST, "C2 at 2 yes 0.1", "C1 at 2.5 no"], 2.6, (2.2, "assign", 1))
    assert (advice(early), early.run, early.deviations) == (("cohort", 1), 3, ())
    assert advice(step([*FIRST, *TOXIC], 3, (2.9, "assign", 3))) == ("cohort", 1)
    first = design().next_step(pl.DataFrame(), 0, decisions=record((0, "assign", 2)))
    assert (advice(first), first.run) == (("cohort", 2), 1)


def test_a_stop_stands_until_the_trial_is_reopened():
    assert step([*FIRST, SECOND[0]], 2.1, (2.05, "stop")).stop == "committee"
    assert said(step([*FIRST, *SECOND], 3, (2.15, "stop")).deviations, "Patient 6", "to stop")
    resumed = step([*FIRST, *SECOND], 4, (1.3, "stop"), (1.5, "reopen"))
    assert (advice(resumed), resumed.deviations) == (("cohort", 3), ())


@pytest.mark.parametrize(
    ("row", "problem"),
    [
        ((1, "eliminate", 7), "not a dose of the design"),
        ((9, "stop"), "is after now"),
        ((1, "pause", 1), "pause"),
        ((1, "assign"), "name a dose"),
        ((0.2, "assign", 5), "did not exist"),
        ((1, "add_dose", 5), "added twice"),
    ],
)
def test_a_bad_decision_is_refused_with_its_row(row, problem):
    with pytest.raises(DataError, match=problem) as error:
        step(FIRST, 2, (0.5, "add_dose", 5), row)
    assert 2 in error.value.failures["row"]


def test_a_recorded_stop_outlasts_late_forms(tmp_path):
    cohorts = (*FIRST, "C2 at 1.3 no", "C2 at 1.4 no", "C2 at 1.5 no")
    rows = table(*cohorts, *["B1 at 1.6 yes 0.5"] * 4, *["B1 at 1.8 no"] * 4)
    path = tmp_path / "decisions.csv"
    first = design().next_step(rows, 2.55)
    assert list(first.record(path)["action"]) == ["eliminate", "stop"]
    written = path.read_bytes()
    later = design().next_step(rows, 3, decisions=path)
    assert (later.stop, later.mtd) == ("safety", None)
    first.record(path)
    later.record(path)
    assert path.read_bytes() == written
    with warns("not-recorded"):
        design().next_step(rows, 3).record(path)
    assert path.read_bytes() == written


@pytest.mark.parametrize("unread", [(1.5, "assign", 1), (1.5, "eliminate", 2), (1.5, "stop")])
def test_advice_cannot_overwrite_a_decision_that_it_did_not_read(tmp_path, unread):
    path = tmp_path / "decisions.csv"
    record(unread).write_csv(path)
    with warns("not-recorded"):
        assert step(FIRST, 2).record(path).equals(record(unread))
    assert pl.read_csv(path).height == 1
    record((1.5, "eliminate", 4)).write_csv(path)
    assert list(step(FIRST, 2).record(path)["action"]) == ["eliminate", "assign"]


def test_a_committees_row_that_binds_nothing_brings_a_caution(tmp_path):
    rows, path = [*FIRST, SECOND[0]], tmp_path / "decisions.csv"
    paused = step(rows, 2.1, (2.05, "wait"))
    assert gave(paused.cautions, "row-binds-nothing", "wait")
    paused.record(path)
    assert design().next_step(table(*rows), 2.2, decisions=path).cautions == paused.cautions
    assert gave(step(rows, 2.1, (2.05, "backfill", 1)).cautions, "row-binds-nothing", "backfill")
    assert not step(rows, 2.1, (2.05, "join", 2)).cautions
    assert not step(rows, 2.1, (2.05, "wait"), (2.07, "reopen")).cautions


@pytest.mark.parametrize(("rows", "now"), [(FIRST, 0.5), ((*FIRST, *SECOND), 2.5)])
def test_recorded_advice_that_time_has_overtaken_brings_no_caution(rows, now):
    given = step(rows, now).record()
    assert given["action"][0] in ("wait", "backfill")
    assert not design().next_step(table(*rows), 4, decisions=given).cautions


def test_a_row_that_does_more_than_it_says_brings_a_caution():
    assert gave(step(FIRST, 2, (1.5, "stop", 1)).cautions, "stop-eliminates-nothing", "dose 1")
    lifted = (1.3, "eliminate", 2), (1.5, "reopen", 3)
    assert gave(step(FIRST, 2, *lifted).cautions, "reopened-too", "dose 2")
    assert not step(FIRST, 2, *lifted, (1.6, "reopen", 2)).cautions
    rows = [*FIRST, *SECOND]
    paused = (2.3, "close_backfill", 1), (2.35, "stop"), (2.4, "reopen")
    assert gave(step(rows, 2.5, *paused).cautions, "reopened-too", "dose 1")
    assert not step(rows, 2.5, *paused, (2.45, "reopen", 1)).cautions
    assert not step(rows, 2.5, *paused[::2]).cautions


def test_a_table_older_than_the_record_brings_a_caution():
    given = step([*FIRST, SECOND[0]], 2.1).record()
    assert gave(design().next_step(table(*FIRST), 3, decisions=given).cautions, "outdated-table")


def test_no_dlt_entered_early_in_the_window_brings_a_caution():
    def cautions(entered, now):
        rows = table(*FIRST).with_columns(entered=pl.col("arrival") + entered)
        return design().next_step(rows, now).cautions

    assert gave(cautions(0.3, 2), "short-follow-up")
    assert not cautions(0.3, 0.9)
    assert not cautions(0.95, 2)


def test_the_printed_state_says_that_it_is_about_backfill():
    assert "for backfill" in repr(step(FIRST, 2))


def test_the_stored_record_still_binds_and_grows(tmp_path):
    stored = Path(__file__).parents[2] / "reference" / "dose" / "record-v1"
    path = Path(shutil.copy(stored / "decisions.csv", tmp_path))
    made = design(doses=[10, 20, 30, 40], dlt_window=28)
    result = made.next_step(stored / "patients.csv", "2026-06-15", decisions=path)
    assert result.recorded.equals(pl.read_csv(path, try_parse_dates=True))
    assert set(result.recorded["action"]) == {*RULINGS, *ADVICE}
    assert (advice(result), result.deviations) == (("cohort", 30), ())
    assert result.summary()["state"][-1] == "eliminated"
    assert result.record(path).height == result.recorded.height + 1


@pytest.mark.parametrize(
    "content",
    [
        b"date,action,dose,reason\n2026-01-20,close_backfill,1,slow",
        "Date;Chair;Decision;Dose (mg);Reason\r\n20.01.2026;Müller;Close backfill;1;a\r\n".encode(),
        b"date,action,dose,reason\n01/20/2026,close_backfill,1,slow\n",
        "date\taction\tdose\treason\r\n2026-01-20\tclose_backfill\t1\tslow\r\n".encode("utf-16"),
    ],
)
def test_recording_keeps_the_teams_own_file(tmp_path, content):
    path = tmp_path / "decisions.csv"
    path.write_bytes(content)
    rows = table(*FIRST).with_columns(arrival=dt.date(2026, 1, 5))
    made = design(dlt_window=28)
    whole = made.next_step(rows, "2026-02-03", decisions=path).record(path)
    assert path.read_bytes().startswith(content)
    assert whole.row(1)[:3] == (dt.date(2026, 2, 3), "assign", 2)
    assert made.next_step(rows, "2026-02-04", decisions=path).recorded.equals(whole)


def test_what_cannot_be_recorded_is_left_alone(tmp_path):
    result, other = step(FIRST, 2), tmp_path / "patients.csv"
    table(*FIRST).write_csv(other)
    before = other.read_bytes()
    for path in (other, tmp_path / "a.xlsx", tmp_path / "no" / "a.csv", tmp_path):
        with pytest.raises(DataError):
            result.record(path)
    assert (list(tmp_path.iterdir()), other.read_bytes()) == ([other], before)


def test_a_reason_cannot_become_a_formula(tmp_path):
    given = record((1, "close_backfill", 1)).with_columns(reason=pl.lit("=1+1"))
    design().next_step(table(*FIRST), 2, decisions=given).record(tmp_path / "a.csv")
    assert ",'=1+1" in (tmp_path / "a.csv").read_text()
    again = design().next_step(table(*FIRST), 2, decisions=tmp_path / "a.csv")
    assert again.recorded["reason"][0] == "=1+1"


@pytest.mark.skipif(sys.platform == "win32", reason="no SIGKILL")
@pytest.mark.slow
def test_a_kill_while_recording_leaves_the_file_whole(tmp_path):
    path = tmp_path / "decisions.csv"
    record((1, "close_backfill", 1)).write_csv(path)
    before = path.read_bytes()
    script = (
        "import os, sys; from pathlib import Path; from trialkit.dose.conduct import recording;"
        "os.fsync = lambda _: os.kill(os.getpid(), 9);"
        "recording._replace(Path(sys.argv[1]), b'half')"
    )
    assert (
        os.spawnl(os.P_WAIT, sys.executable, sys.executable, "-c", script, path) == -signal.SIGKILL
    )
    assert path.read_bytes() == before
    assert step(FIRST, 2).record(path).height == 2


@pytest.mark.parametrize("seed", [4, 5])
@pytest.mark.slow
def test_obeyed_advice_is_no_deviation_and_nothing_lapses(tmp_path, seed):
    seen, faults = late_trials.run(seed, tmp_path, n_cohorts=3)
    assert faults == []
    assert seen["patients"] >= 3
