"""What ADaM's conformance rules ask, and what a reviewer looks for."""

import json
import re
from datetime import date, timedelta
from pathlib import Path

import polars as pl
import pytest
from lxml import etree, html

import trialkit as tk
from tests.export.examples import dataset, oncology, without_charts
from trialkit import export
from trialkit.contracts import conformance, enforce
from trialkit.contracts import export as contracts
from trialkit.contracts.contract import rule_id
from trialkit.export.packages.validation import check_links, contract_named

LABELS = {
    "10 µg": "10 ug",
    "os": "Survival <b>",
    "poids µ": "Weight",
    "ADEFF": "Tumour Response",
    "ADSL.TIMEU": "Unit",
}
SMART = {"start": 0.0, "stop": [1.0, 2.0], "status": [1, 0], "A0": ["a", "b"], "A1": "x"}


@pytest.fixture(scope="module")
def run():
    return oncology().run(seed=1)


@pytest.fixture(scope="module")
def reviewed(run, tmp_path_factory):
    with without_charts():
        return export.write(run, tmp_path_factory.mktemp("review") / "out", labels=LABELS)


def labels_in(package, name):
    document = json.loads((package.folder / f"{name}.json").read_text())
    return {column["name"]: column["label"] for column in document["columns"]}


def unmet(package):
    return set(package.conformance().filter(~pl.col("met"))["rule"])


def test_treatment_runs_from_enrolment_to_the_last_contact(run, reviewed):
    adsl = dataset(reviewed, "adsl")
    assert 0 < adsl["TRT02A"].count() < adsl.height
    for row, patient in zip(adsl.to_dicts(), run.locked_data().collect().to_dicts(), strict=True):
        days = (patient["enroll_time"] + patient["os"]) * 30.4375
        end = date(2000, 1, 1) + timedelta(days=int(days))
        assert row["TRTEDT"] == end
        assert row["DTHDT"] == (end if patient["os_event"] else None)
        ends = (row["TR02SDT"], end) if row["TRT02A"] else (end, None)
        assert (row["TR01EDT"], row["TR02EDT"]) == ends


@pytest.mark.parametrize("death", ["os", None])
def test_progression_is_told_from_death(death, tmp_path, quick):
    trial = oncology(death, "new").run(seed=1)
    adtte = dataset(export.write(trial, tmp_path / "out", labels={"poids µ": "W"}), "adtte")
    locked = trial.locked_data().collect().filter(pfs_event=1)
    died = (locked["pfs"] == locked["os"]) & (locked["os_event"] == 1)
    assert 0 < died.sum() < locked.height
    expected = ["DEATH" if each else "PROGRESSION" for each in died]
    assert adtte.filter(PARAMCD="PFS", CNSR=0)["EVNTDESC"].to_list() == expected
    assert set(adtte.filter(PARAMCD="OS", CNSR=0)["EVNTDESC"]) == {"DEATH"}


def test_a_death_censors_another_time_and_says_so(tmp_path, quick):
    times = [tk.TimeToEvent(name, tk.exponential(median=3)) for name in ("relapse", "end")]
    final = [tk.Milestone("final", tk.calendar(500))]
    trial = tk.Design([tk.Arm("a", *times)], 12, tk.Accrual(12), final, death="end").run(seed=1)
    adtte = dataset(export.write(trial, tmp_path / "out", time_unit="day"), "adtte")
    found = adtte.filter(PARAM="Time to Relapse (days)").select("CNSR", "EVNTDESC", "CNSDTDSC")
    assert set(found.rows()) == {(0, "EVENT", None), (1, "DEATH", "Date of death")}


def test_adtte_has_flags_and_covariates(run, reviewed):
    adtte = dataset(reviewed, "adtte").filter(PARAMCD="PFS")
    assert set(adtte.select("ITTFL", "SAFFL", "AGEU").rows()) == {("Y", "Y", "YEARS")}
    assert adtte["TRTA"].equals(adtte["TRTP"])
    assert adtte["AGE"].equals(run.locked_data().collect()["age"])
    assert set(adtte["PARAM"]) == {"Progression-Free Survival (months)"}


def test_labels_reach_each_dataset(reviewed):
    export.verify(reviewed)
    adsl, adtte = dataset(reviewed, "adsl"), dataset(reviewed, "adtte")
    assert set(adsl["ARM"]) == set(adtte["TRTA"]) == {"control", "10 ug"}
    assert set(adsl["TRT02P"]) == {"10 ug", None}
    assert set(adtte.filter(PARAMCD="OS")["PARAM"]) == {"Survival <b>"}
    for name in ("adsl", "adtte"):
        found = [labels_in(reviewed, name)[each] for each in ("POIDS", "AGE", "SEX", "SITEID")]
        assert found == ["Weight", "Age", "Sex", "Study Site Identifier"]
    assert reviewed.manifest["datasets"][2]["label"] == "Tumour Response"
    assert reviewed.manifest["settings"]["labels"] == LABELS


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ({"contrl": "Placebo"}, "Did you mean 'control'"),
        ({"10 µg": "control"}, "could no longer be told apart"),
        ({"os": "Time", "PFS": "Time"}, "could no longer be told apart"),
        ({"10 µg": "10 μg"}, "ASCII"),
        ({"os": 1}, "must be text"),
        (["Placebo", "Drug"], "must be a dict"),
        ({}, r"labels=\{'POIDS'"),
        ({"POIDS": "Weight"}, r"labels=\{'10 µg'"),
        (LABELS | {"age": "x" * 41}, "allows 40"),
    ],
)
def test_bad_labels_write_nothing(run, tmp_path, labels, message):
    with pytest.raises((tk.DesignError, tk.DataError), match=message):
        export.write(run, tmp_path / "out", labels=labels)
    assert not list(tmp_path.iterdir())


def test_a_code_is_renamed_only_where_it_is_meant(tmp_path, quick):
    data = pl.DataFrame({"id": [1, 2], **SMART, "A0": [1, 2], "siteid": [1, 3]})
    with pytest.raises(tk.DesignError, match=r"TRT01P and SITEID.*'TRT01P=1'"):
        export.write(data, tmp_path / "out", labels={1: "Drug"})
    package = export.write(data, tmp_path / "out", labels={"TRT01P=1": "Drug", 2: "Placebo"})
    found = dataset(package, "adtte").select("TRTP", "TRTA", "SITEID")
    assert set(found.rows()) == {("Drug", "Drug", "1"), ("Placebo", "Placebo", "3")}


def test_define_xml_has_origins_values_and_codes(reviewed):
    define = etree.parse(reviewed.folder / "define.xml")

    def find(oid, path):
        return define.find(f".//*[@OID='{oid}']/{path}")

    assert find("IT.ADTTE.TRTP", "{*}Origin//{*}TranslatedText").text == "ADSL.TRT01P"
    names = ("TRTP", "PARAMCD", "AVAL")
    origins = [find(f"IT.ADTTE.{name}", "{*}Origin").get("Type") for name in names]
    assert origins == ["Predecessor", "Assigned", "Derived"]
    values = find("VL.ADTTE.AVAL", ".").iterfind(".//{*}WhereClauseRef")
    codes = [find(each.get("WhereClauseOID"), "*/{*}CheckValue").text for each in values]
    assert codes == ["PFS", "OS"]
    sex = find("IT.ADSL.SEX", "{*}CodeListRef").get("CodeListOID")
    assert find(sex, "{*}Alias").get("Name") == "C66731"
    assert find(sex, "*[@CodedValue='F']/{*}Alias").get("Name") == "C16576"
    references = define.xpath("//@*[contains(local-name(), 'OID') and local-name() != 'FileOID']")
    assert set(references) == set(define.xpath("//@OID"))
    empty = define.xpath("//*[@*[local-name() = 'HasNoData']]/@ItemOID")
    assert empty == ["IT.ADSL.DCSREAS", "IT.ADEFF.AVALC"]


def test_define_html_shows_each_variable_and_its_links_lead_somewhere(reviewed):
    page = html.fromstring((reviewed.folder / "define.html").read_text(encoding="utf-8"))
    places = set(page.xpath("//@id"))
    for entry in reviewed.manifest["datasets"]:
        assert {f"IT.{entry['name']}.{each['name']}" for each in entry["columns"]} <= places
    assert all(
        link[1:] in places or link in reviewed.manifest["files"] for link in page.xpath("//@href")
    )
    assert not page.xpath("//script | //@src")
    assert {"Survival <b>", "No data.", "C49488"} <= set(page.xpath("//td//text()"))


def test_rules_not_met_are_reported_by_number(reviewed, package):
    assert unmet(reviewed) == {"AD0018", "AD0052"}  # TIMEU was relabelled, and there is no RACE
    assert unmet(package) == {"AD0047", "AD0049", "AD0050", "AD0051", "AD0052"}
    enforce(contracts.CONFORMANCE, reviewed.conformance(), source="conformance")
    assert "AD0052" in (reviewed.folder / "report.html").read_text()


@pytest.mark.parametrize(
    ("name", "change", "number"),
    [
        ("adsl", {"ITTFL": pl.lit(None, pl.String)}, "AD0021"),
        ("adsl", {"SAFFL": pl.lit("yes")}, "AD0023"),
        ("adsl", {"TRTEDT": pl.col("TR01EDT")}, "AD0084"),
        ("adsl", {"TR02EDT": pl.lit(None, pl.Date)}, "AD0121"),
        ("adsl", {"TRT01PN": pl.lit(1, pl.Int64)}, "AD0077"),
        ("adtte", {"CNSR": -pl.col("CNSR")}, "AD0169"),
        ("adeff", {"AVALC": pl.lit("Y")}, "AD0150"),
    ],
)
def test_a_breach_cites_its_rule(reviewed, name, change, number):
    table = dataset(reviewed, name).with_columns(**change)
    with pytest.raises(tk.ContractError, match=number):
        enforce(contract_named(name, table.columns, 2), table, source=name)


def test_a_covariate_must_be_that_of_adsl(reviewed):
    adtte = dataset(reviewed, "adtte").with_columns(pl.col("AGE") + 1)
    with pytest.raises(tk.DataError, match="same_values"):
        check_links({"ADSL": dataset(reviewed, "adsl"), "ADTTE": adtte}, tk.DataError)


@pytest.mark.parametrize("ids", [[101, 7], [101.0, 7.0]])
def test_real_data_keep_their_ids_and_get_no_dates(tmp_path, quick, ids):
    data = pl.DataFrame({"id": ids, **SMART, "sex": [0, 1], "body": [0, 3], "saffl": [1, 0]})
    with pytest.warns(tk.TrialkitWarning, match="invented"):
        package = export.write(
            data, tmp_path / "out", start_date="2027-01-04", time_unit="day", simulated=False
        )
    adsl = dataset(export.verify(package), "adsl")
    assert set(adsl.select("USUBJID", "SAFFL").rows()) == {("STUDY-101", "Y"), ("STUDY-7", "N")}
    assert pl.Date not in [*adsl.dtypes, *dataset(package, "adtte").dtypes]
    assert unmet(package) >= {"AD0046", "AD0061", "AD0200", "AD0365"}


def test_a_table_declared_simulated_has_nominal_dates(tmp_path, quick):
    data, calendar = pl.DataFrame({"id": [1, 2], **SMART}), {"start_date": "2027-01-04"}
    package = export.write(data, tmp_path / "out", time_unit="day", simulated=True, **calendar)
    assert dataset(package, "adsl")["TRTEDT"].to_list() == [date(2027, 1, 5), date(2027, 1, 6)]
    assert "Nominal" in (package.folder / "define.html").read_text()


def test_a_table_of_unstated_origin_has_dates_that_say_they_are_not_real(tmp_path, quick):
    data = pl.DataFrame({"id": [1, 2], **SMART})
    with pytest.warns(tk.TrialkitWarning, match="nominal"):
        package = export.write(data, tmp_path / "out", time_unit="day", start_date="2027-01-04")
    assert set(dataset(package, "adtte")["STARTDT"]) == {date(2027, 1, 4)}
    assert "Not a real date" in (package.folder / "define.xml").read_text()


def test_the_manual_lists_each_rule_that_is_checked():
    manual = (Path(__file__).parents[2] / "docs" / "export.md").read_text("utf-8")
    listed = manual.partition("## Conformance")[2].partition("Not checked")[0]
    rules = [rule for each in (*contracts.DATASETS, contracts.adsl_links()) for rule in each.rules]
    numbers = {number for each in (*rules, *conformance.CHECKS) for number in each.numbers}
    assert set(re.findall(r"AD\d{4}", listed)) == set(map(rule_id, numbers))
