"""`trialkit dose next` with a record of decisions."""

import json
import re

import pytest
from click.testing import CliRunner

from trialkit.cli import main

DESIGN = ["--target", "0.25", "--doses", "10,20,40", "--n-cohorts", "8", "--dlt-window", "28"]


def test_advice_is_recorded_and_decisions_bind(tmp_path):
    log, record = tmp_path / "log.csv", tmp_path / "decisions.csv"
    log.write_text("patient,dose,group,arrival,dlt\n001,10,C,2026-01-05,no\n")

    def ask(*flags):
        given = [log, "--now", "2026-03-02", *DESIGN, "--cohort-size", "1,3,3", "--json", *flags]
        return CliRunner().invoke(main, ["dose", "next", *map(str, given)])

    assert ask("--decisions", record).exit_code
    assert ask("--decisions", record, "--record").exit_code
    assert json.loads(ask("--record", record, "--safeguards").stdout)["dose"] == 20
    assert "2026-03-02,assign,20,Escalate" in record.read_text()
    record.write_text(record.read_text() + "2026-03-02,eliminate,20,Liver signal\n")
    assert json.loads(ask("--decisions", record, "--record").stdout)["dose"] == 10
    assert "2026-03-02,assign,10," in record.read_text()
    checked = CliRunner().invoke(main, ["check", str(record), "--contract", "dose_record"])
    assert "3 rows" in checked.stdout


@pytest.mark.parametrize("encoding", ["cp1251", "utf-8"])
def test_encoding_applies_to_a_record_that_needs_it(tmp_path, encoding):
    log, record = tmp_path / "log.csv", tmp_path / "decisions.csv"
    log.write_text("patient,dose,group,arrival,dlt\nП1,10,C,2026-01-05,no\n", "cp1251")
    record.write_text("date,action,dose,reason\n2026-01-06,eliminate,40,Печень\n", encoding)
    given = [log, "--now", "2026-01-09", *DESIGN, "--cohort-size", "1", "--record", record]
    result = CliRunner().invoke(main, ["dose", "next", *map(str, given), "--encoding", "cp1251"])
    assert result.exit_code == 0, result.output
    assert all(word in record.read_text(encoding) for word in ("Печень", "patient П1"))


@pytest.mark.parametrize(
    "flags",
    [
        ["--decisions", "record.csv", "--report", "link.html"],
        ["--record", "new.html", "--report", "./new.html"],
        ["--report", "log.html"],
        ["--record", "log.html"],
    ],
    ids=" ".join,
)
def test_nothing_that_is_read_is_overwritten(tmp_path, monkeypatch, flags):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "log.html").write_text("patient,dose,group,arrival,dlt\n1,10,C,0,no\n")
    (tmp_path / "record.csv").write_text("date,action,dose,reason\n1,stop,,\n")
    (tmp_path / "link.html").symlink_to("record.csv")
    before = {each: each.read_bytes() for each in tmp_path.iterdir()}
    result = CliRunner().invoke(main, ["dose", "next", "log.html", "--now", "9", *DESIGN, *flags])
    assert result.exit_code
    assert re.search("overwrite|would replace", result.output)
    assert {each: each.read_bytes() for each in tmp_path.iterdir()} == before


@pytest.mark.parametrize("form", [[], ["--json"]])
def test_limits_are_named_by_their_flags(tmp_path, form):
    log, record = tmp_path / "log.csv", tmp_path / "record.csv"
    log.write_text("patient,dose,group,arrival,dlt\n1,10,C,0,no\n2,10,C,0,NE\n")
    given = [log, "--now", 40, *DESIGN, "--cohort-size", 1, "--n-max", 2, "--record", record, *form]
    for flag in ("--n-max (2)", "--n-cap"):  # the second time, the recorded stop is quoted
        output = CliRunner().invoke(main, ["dose", "next", *map(str, given)]).output
        assert flag in output
        assert not re.search(r"\bn_(max|cap)", output)


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--partial-follow-up", "escalate to dose 20 on 9 February 2026 if no DLT"),
        ("--partial-follow-up --max-pending 0.7", "Escalate to dose 20"),
        ("--boin12 --min-response 0.2 --utilities 100,30,50,0", "and the response of patients"),
        (
            "--boin12 --min-response .2 "
            "--utilities both=50,neither=30,dlt_only=0,response_only=100",
            "desirability",
        ),
        ("--boin12", "Give --min-response"),
        ("--boin12 --min-response 0.2 --titration", "does not take --titration"),
        ("--boin12 --min-response 0.2 --utilities 0,40,60,100", "--utilities are for"),
    ],
)
def test_the_other_designs_are_options(flags, said, tmp_path):
    (log := tmp_path / "log.csv").write_text(
        "patient,dose,group,arrival,dlt,response\n1,10,C,2026-01-05,no,no\n"
        "2,10,C,2026-01-12,pending,\n3,10,C,2026-01-20,pending,\n"
    )
    given = ["dose", "next", str(log), "--now", "2026-02-03", *DESIGN, *flags.split()]
    assert said in CliRunner().invoke(main, given).output
