"""Reading a study team's table: spellings, dates and faults."""

import json
from datetime import UTC, date, datetime

import polars as pl
import pytest

from tests.dose.common import design, table
from tests.said import codes, refuses
from trialkit import DataError, DesignError

DESIGN = design(doses=[10, 20, 40], dlt_window=28)
CLEAN = """patient,dose,group,arrival,dlt,dlt_date,response,evaluable,cohort
001,10,C,2026-01-05,no,,yes,,1
002,10,C,2026-01-12,no,,no,,1
003,10,C,2026-01-20,no,,no,,1
004,20,C,2026-02-18,yes,2026-03-01,no,,2
005,20,C,2026-02-24,no,,,,2
006,20,C,2026-03-02,no,,,,2
"""
AS_KEPT = """Study ABC-101
Subject ID;Dose (mg);Cohort type;First dose date;DLT?;Date of DLT;Best response;Site
001;10 mg;Escalation;05.01.2026;N;;PR;Oslo
002;10 mg;Escalation;12.01.2026;N;;SD;Oslo
003;10mg;escalation ;20.01.2026;No DLT;;PD;Bergen
004;20 mg;Escalation;18.02.2026;Y;01.03.2026;NE;Oslo
005;20 mg;Escalation;24.02.2026;ongoing;;;Oslo
006;20;Escalation;02.03.2026;;;not assessed;Oslo
"""


@pytest.fixture
def saved(tmp_path):
    def save(text):
        path = tmp_path / "patients.csv"
        path.write_text(text)
        return path

    return save


def test_a_table_as_a_team_keeps_it_gives_the_same_advice(saved):
    clean = DESIGN.next_step(saved(CLEAN), now=date(2026, 3, 10))
    kept = DESIGN.next_step(saved(AS_KEPT), now="10 March 2026")
    assert (kept.action, kept.dose) == ("backfill", 10)
    assert kept.reason == clean.reason
    assert kept.patients.equals(clean.patients)
    assert "Columns not used: 'Site'." in kept.notes
    assert "The cohort's last DLT window ends at 2026-03-30." in kept.notes
    assert json.loads(json.dumps(kept.to_dict()))["decisions"][0]["time"] == "2026-02-18"
    assert json.loads(kept.plot().to_json())["title"]


@pytest.mark.parametrize("again", ["5", "0005", "5.0"])
def test_one_id_in_two_forms(saved, again):
    step = DESIGN.next_step(saved(CLEAN.replace("006,", f"{again},")), now="2026-03-10")
    assert codes(step) == ["id-forms"]
    assert step.cautions[0].row == 7


def test_codes_for_missing_times():
    rows = table(*(f"C1 at {at} no responds" for at in range(7)))
    coded = rows.with_columns(time_response=pl.Series([0.2, 0.4, 0.5, 0.6, 0.8, 0.9, 999]))
    assert "missing-code" in codes(design().next_step(coded, 9))
    for arrival, now in ((-999, 5), (date(1900, 1, 1), "2026-01-05")):
        with refuses("missing-code"):
            DESIGN.next_step(one_patient(arrival=arrival), now)


def test_single_precision_does_not_keep_a_window_open():
    patient = one_patient(arrival=pl.Series([0.1], dtype=pl.Float32))
    assert outcome(patient, 28.1) == "no DLT"


def test_the_rows_and_people_are_counted_and_limited():
    changed = table("C1 at 0 no", "C1 at 0.1 no", "C2 at 2 no")
    assert design().next_step(changed.with_columns(patient=pl.Series([1, 2, 2])), 3).used == (
        3,
        2,
        3,
    )
    with refuses("too-large"):
        DESIGN.next_step(pl.DataFrame({"patient": range(10**6)}), 1)


def test_pandas_frames(saved):
    frame = pl.read_csv(saved(CLEAN), try_parse_dates=True).to_pandas()
    assert DESIGN.next_step(frame, now=frame["arrival"].max()).action == "backfill"


@pytest.mark.parametrize(
    ("window", "unit", "last_day_of_waiting"),
    [(28, None, 29), (28, "days", 29), (4, "week", 29), (0.9, "month", 29), (26, "day", 27)],
)
def test_the_window_ends_on_the_right_day(saved, window, unit, last_day_of_waiting):
    dated = design(doses=[10, 20, 40], dlt_window=window)
    days = [date(2026, 3, last_day_of_waiting + later) for later in (0, 1)]
    actions = [dated.next_step(saved(CLEAN), now=day, time_unit=unit).action for day in days]
    assert actions == ["backfill", "cohort"]


def test_a_short_window_with_dates_needs_its_unit(saved):
    with pytest.raises(DesignError, match="time_unit"):
        design(doses=[10, 20, 40]).next_step(saved(CLEAN), now="2026-03-10")


def test_now_must_be_of_the_same_kind_as_the_arrivals(saved):
    with pytest.raises(DesignError, match="now must be a date"):
        DESIGN.next_step(saved(CLEAN), now=70)
    with pytest.raises(DesignError, match="now must be a number"):
        design().next_step(table("C1 at 0 no"), now=date(2026, 1, 1))
    with pytest.raises(DesignError, match="now"):
        design().next_step(table("C1 at 0 no"), now=float("nan"))


def one_patient(**cells):
    return pl.DataFrame({"patient": ["a"], "dose": 10, "group": "C", "dlt": "no"} | cells)


def outcome(frame, now, using=DESIGN, **options):
    return using.next_step(frame, now=now, **options).patients["outcome"][0]


def test_times_of_day_and_time_zones():
    morning = one_patient(arrival=datetime(2026, 1, 1, 9))
    assert outcome(morning, datetime(2026, 1, 29, 8)) == "pending"
    assert outcome(morning, datetime(2026, 1, 29, 9)) == "no DLT"
    assert outcome(morning, date(2026, 1, 29)) == "pending"
    same_day = morning.with_columns(dlt=pl.lit("yes"), dlt_date=date(2026, 1, 1))
    assert outcome(same_day, date(2026, 1, 1)) == "DLT"
    tokyo = morning.with_columns(pl.col("arrival").dt.replace_time_zone("Asia/Tokyo"))
    assert outcome(tokyo, datetime(2026, 1, 29, 0, 1, tzinfo=UTC)) == "no DLT"
    with pytest.raises(DesignError, match="time zone"):
        outcome(morning, datetime(2026, 1, 29, tzinfo=UTC))


def test_a_dlt_on_the_last_day_of_the_window_counts():
    last_day = one_patient(arrival=date(2026, 1, 1), dlt="yes", dlt_date=datetime(2026, 1, 29, 15))
    assert outcome(last_day, date(2026, 1, 29)) == "DLT"
    monthly = design(doses=[10], dlt_window=1)
    day_31 = last_day.with_columns(dlt_date=date(2026, 2, 1))
    with pytest.raises(DataError, match=r"beyond the DLT window of 30\.4375 days"):
        outcome(day_31, date(2026, 3, 1), monthly, time_unit="month")


def test_the_header_says_how_to_read_a_number():
    for cells in ({"time_dlt": 5}, {"dlt_at": 105}):
        patient = one_patient(arrival=100, dlt="yes", **cells)
        assert [outcome(patient, now) for now in (104, 105)] == ["pending", "DLT"]
    weekly = design(doses=[10], dlt_window=4)
    for cells in ({"time_dlt": 2}, {"days_to_dlt": 14}):
        patient = one_patient(arrival=date(2026, 1, 1), dlt="yes", **cells)
        found = [outcome(patient, date(2026, 1, d), weekly, time_unit="week") for d in (14, 15)]
        assert found == ["pending", "DLT"]


def test_units_in_headers_are_heeded():
    monthly = design(doses=[10], dlt_window=1)
    patient = one_patient(arrival=2, dlt="yes", **{"Time to DLT (days)": 15})
    found = [outcome(patient, now, monthly, time_unit="month") for now in (2.49, 2.5)]
    assert found == ["pending", "DLT"]
    in_days = one_patient(**{"Arrival (days)": 3})
    assert outcome(in_days, 30) == "pending"
    with pytest.raises(DesignError, match="time_unit"):
        outcome(in_days, 30, monthly)
    with pytest.raises(DataError, match="another unit"):
        outcome(in_days, 30, monthly, time_unit="month")


def test_a_file_with_only_a_header_starts_the_trial(saved):
    assert DESIGN.next_step(saved(CLEAN.splitlines()[0]), now="2026-01-05").dose == 10


def test_an_evaluable_column():
    assert outcome(one_patient(arrival=0, evaluable=False), 50) == "unevaluable"
    assert outcome(one_patient(arrival=0, evaluable="pending"), 50) == "pending"
    assert outcome(one_patient(arrival=0, evaluable="withdrawn"), 5) == "unevaluable"
    with pytest.raises(DataError, match="not yet"):
        outcome(one_patient(arrival=0, evaluable=False), 5)


def test_the_window_as_a_censoring_time_is_no_contradiction():
    assert outcome(one_patient(arrival=0.1, time_dlt=28), 50) == "no DLT"


@pytest.mark.parametrize(
    ("old", "new", "row", "column"),
    [
        ("002,10", "001,10", 3, "patient"),
        ("002,10", ",10", 3, "patient"),
        ("002,10", "002,15", 3, "dose"),
        ("002,10", "002,", 3, "dose"),
        ("002,10,C", "002,10,X", 3, "group"),
        ("002,10,C", "002,10,", 3, "group"),
        ("001,10,C", "001,10,B", 2, "group"),
        ("2026-01-12", "", 3, "arrival"),
        ("2026-01-12", "2026-02-30", 3, "arrival"),
        ("2026-01-12", "2062-01-12", 3, "arrival"),
        ("2026-01-12,no", "2026-01-12,maybe", 3, "dlt"),
        ("2026-03-01", "2026-02-17", 5, "dlt_date"),
        ("2026-03-01", "2026-03-19", 5, "dlt_date"),
        ("2026-03-01", "11", 5, "dlt_date"),
        ("yes,2026-03-01", "no,2026-03-01", 5, "dlt_date"),
        ("yes,2026-03-01", ",2026-03-01", 5, "dlt_date"),
        ("no,,yes", "no,,partly", 2, "response"),
        ("2026-03-01,no,", "2026-03-01,no,no", 5, "evaluable"),
        ("02-24,no,,,", "02-24,pending,,,no", 6, "evaluable"),
        ("02-24,no,,,,2", "02-24,no,,,,", 6, "cohort"),
        ("02-24,no,,,,2", "02-24,no,,,,1", 6, "cohort"),
        ("02-24,no,,,,2", "02-24,no,,,,3", 7, "cohort"),
    ],
)
def test_a_fault_is_named_by_row_and_column(saved, old, new, row, column):
    assert CLEAN.count(old) == 1
    with pytest.raises(DataError) as caught:
        DESIGN.next_step(saved(CLEAN.replace(old, new)), now="2026-04-10")
    assert "patients.csv" in str(caught.value)
    assert f"row {row}" in str(caught.value)
    assert column in str(caught.value)


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (one_patient(arrival=0).drop("group"), "'group'"),
        (one_patient(arrival=0).drop("dlt"), "'dlt'"),
        (one_patient(arrival=float("-inf")), "not a finite number"),
        (one_patient(arrival=20260105), "looks like a date"),
        (one_patient(arrival=0, dlt="yes", time_dlt=-1), "before the arrival"),
        (one_patient(arrival=0, dlt="yes", time_dlt=date(2026, 1, 1)), "arrivals are numbers"),
        (one_patient(arrival=0, response=None, time_response=3), "whether there was one"),
        (one_patient(arrival=0, dose=True), "not a dose"),
        (
            one_patient(arrival=0, dose="10 mg", patient=["a", "b"]).with_columns(
                dose=pl.Series(["10 mg", "10 g"])
            ),
            "is not in mg",
        ),
    ],
)
def test_other_faults(frame, message):
    with pytest.raises(DataError, match=message):
        DESIGN.next_step(frame, now=50)


def test_dose_level_is_refused_where_it_could_be_either():
    rows = table("C1 at 0 no", "C2 at 2 no", "C4 at 4 no").rename({"dose": "Dose level"})
    assert design().next_step(rows, now=9).dose == 4
    with pytest.raises(DataError, match=r"row 3.*may be a level"):
        design(doses=[1, 2, 4, 8]).next_step(rows, now=9)


@pytest.mark.parametrize(
    "headers",
    [
        "Patient No,dose,group,arrival,dlt,dlt_date,Tumour response",
        "patient,dose,cohort,date,DLT,when,response",
        "patient,dose,Cohort,arrival,dlt,dlt_day,response",
        "patient,dose,group,Date,dlt,DLT onset date,response",
    ],
)
def test_natural_headers(saved, headers):
    rows = [line.rsplit(",", 2)[0] for line in CLEAN.splitlines()[1:]]
    found = DESIGN.next_step(saved("\n".join([headers, *rows])), now="2026-03-10")
    assert found.patients.equals(DESIGN.next_step(saved(CLEAN), now="2026-03-10").patients)
    assert not found.cautions
    assert not any("not used" in note for note in found.notes)


def test_lettered_cohorts_are_not_taken_for_groups():
    lettered = table("C1 at 0 no", "C2 at 2 no", "C3 at 4 no").drop("group")
    lettered = lettered.with_columns(cohort=pl.Series(["A", "B", "C"]))
    assert design(backfill=False, cohort_size=1).next_step(lettered, now=9).run == 4


def test_a_number_under_dlt_day_is_not_guessed_at():
    notes = DESIGN.next_step(one_patient(arrival=10, dlt="yes", dlt_day=20), now=50).notes
    assert any("'dlt_day'" in note and "time_dlt" in note for note in notes)
    assert any("has no date" in note for note in notes)


def test_the_column_that_opens_the_window_is_named_and_other_dates_bring_a_caution(saved):
    log = "patient,dose,group,Enrolled,Infusion 1,dlt\n1,10,C,2026-01-01,2026-01-12,no\n"
    for given in (saved(log), pl.read_csv(log.encode(), try_parse_dates=True)):
        step = DESIGN.next_step(given, now="2026-02-03")
        assert "28 days, counted from the column 'Enrolled'" in step.notes[0]
        assert "'Enrolled', and the dates in 'Infusion 1' were not used" in step.cautions[0]
    assert not DESIGN.next_step(saved(log.replace("2026-01-12", "Y")), now="2026-02-03").cautions


def test_a_missing_column_is_named_with_those_that_are_there():
    with pytest.raises(DataError, match=r"has no column 'arrival'\..*'patient', 'dose', 'group'"):
        DESIGN.next_step(one_patient(), now=1)


def test_spreadsheet_day_counts_are_recognised():
    with pytest.raises(DesignError, match=r"spreadsheet dates \(46027 would be 2026-01-05"):
        DESIGN.next_step(one_patient(arrival=46027), now="2026-03-10")
