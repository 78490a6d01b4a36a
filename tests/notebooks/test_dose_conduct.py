from datetime import date

import pytest

import trialkit as tk
from tests.notebooks.gallery import answer_to, notebook, settings_of
from tests.said import warns
from trialkit.notebook.editing import Editing

NAME = "dose_conduct"
HEADER = "patient,dose,group,arrival,dlt,dlt_date,response\n"


def written(path, text):
    path.write_text(text)
    return str(path)


def first_cohort(tmp_path, outcome):
    rows = "".join(f"00{day},10,C,2020-01-0{day},{outcome},no\n" for day in (1, 2, 3))
    return written(tmp_path / f"{outcome[:2]}.csv", HEADER + rows)


def test_the_example_is_called_invented():
    assert answer_to(NAME).sentence == (
        "In an invented trial, on 2026-04-27, the next patient gets dose **20**, as backfill."
    )


def test_an_upload_is_judged_today_and_never_called_invented(tmp_path):
    answer = answer_to(NAME, patients=first_cohort(tmp_path, "no,"))
    assert answer.sentence.endswith("gets dose **20**, in cohort 2.")
    assert (date.today() - answer.subject.now).days <= 1
    assert "invented" not in str(answer)
    assert answer.files["Patients (CSV)"][1].write_csv() == (tmp_path / "no.csv").read_text()


def test_a_downloaded_stop_stands_when_the_data_change(tmp_path):
    stopped = answer_to(NAME, patients=first_cohort(tmp_path, "yes,2020-01-09"), now="2020-03-01")
    assert "the trial stops" in stopped.sentence
    assert "the data support no dose" in stopped.points[1]
    record = stopped.files["Decisions, with this advice (CSV)"][1].write_csv()
    later = answer_to(
        NAME, patients=first_cohort(tmp_path, "no,"), decisions=written(tmp_path / "d.csv", record)
    )
    assert later.subject.action == "stop"


def test_a_caution_is_raised_for_the_first_screen_and_named_in_the_sentence():
    with warns("overdue-outcome"):
        answer = notebook(NAME).answer(**settings_of(NAME, now="2026-07-01"))
    assert "Read the cautions" in answer.sentence


def test_deviations_are_counted_and_told_in_words():
    answer = answer_to(NAME, n_max="9")
    assert "Deviations from the design: **1**." in answer.sentence
    assert "beyond the limit on patients (9)" in str(answer)
    assert "n_max" not in str(answer)


def test_a_bad_decision_gets_its_row_and_no_advice(tmp_path):
    record = written(tmp_path / "mine.csv", "date,action,dose,reason\n2026-04-22,eliminate,25,\n")
    with pytest.raises(tk.DataError, match=r"^mine\.csv, row 2"):
        answer_to(NAME, decisions=record)


def test_an_ambiguous_date_points_to_the_box_that_settles_it(tmp_path):
    patients = written(tmp_path / "p.csv", HEADER + "1,10,C,02/01/2020,no,,no\n")
    with pytest.raises(tk.DataError, match="date_order"):
        answer_to(NAME, patients=patients)
    step = answer_to(NAME, patients=patients, date_order="Day first").subject
    assert step.patients["arrival"][0] == date(2020, 1, 2)


def test_edited_cells_take_the_place_of_the_table_and_outlast_a_change_of_setting():
    book, editing = notebook(NAME), Editing()
    table = book.patient_table(None, None)
    cells = editing.editor(table).value
    assert editing.changed(cells) is None
    cells["response"][3] = "no"
    edited = editing.changed(cells)
    assert book.answer(**settings_of(NAME), edited=edited).subject.action == "wait"
    assert editing.changed(editing.editor(table).value) == edited
    assert editing.changed(editing.editor(table.head(3)).value) is None
