import json
from pathlib import Path

import polars as pl
import pytest
from click.testing import CliRunner

from tests.export.examples import reseal
from trialkit import DataError, export
from trialkit.cli.checking import check
from trialkit.contracts import enforce
from trialkit.contracts.export import ADTTE
from trialkit.export.packages.validation import check_links, contract_named

SAVED = Path(__file__).parent / "format_1"


def edit(path, old, new):
    content = path.read_bytes()
    assert old in content
    path.write_bytes(content.replace(old, new, 1))


def test_the_saved_package_of_format_1_still_verifies():
    package = export.verify(SAVED)
    assert package.manifest["format_version"] == 1
    assert [entry["name"] for entry in package.manifest["datasets"]] == ["ADSL", "ADTTE", "ADEFF"]


def test_the_saved_package_of_version_2_datasets_still_verifies():
    package = export.verify(SAVED.with_name("datasets_2"))
    assert {entry["contract_version"] for entry in package.manifest["datasets"]} == {2}
    assert package.conformance().filter(~pl.col("met"))["rule"].to_list() == ["AD0052"]


@pytest.mark.parametrize("folder", ["format_1", "datasets_2"])
@pytest.mark.parametrize("name", ["adsl", "adtte", "adeff"])
def test_the_check_command_takes_both_versions(folder, name):
    path = SAVED.with_name(folder) / f"{name}.xpt"
    result = CliRunner().invoke(check, [str(path), "--contract", name])
    assert "meets the contract" in result.output


@pytest.mark.parametrize("resealed", [False, True])
@pytest.mark.parametrize("extension", ["csv", "json", "xpt"])
def test_an_edited_cell_is_named(copy, extension, resealed):
    row = pl.read_parquet(copy / "adtte.parquet")["EVNTDESC"].index_of("DROPOUT") + 1
    edit(copy / f"adtte.{extension}", b"DROPOUT", b"DROPPED")
    if resealed:
        reseal(copy)
    cell = rf"adtte.{extension}, row {row} \(subject ABC-101-\d+\), column 'EVNTDESC': 'DROPPED'"
    with pytest.raises(DataError, match=cell) as caught:
        export.verify(copy)
    assert ("SHA-256" in str(caught.value)) != resealed


def test_an_edited_parquet_file_is_outvoted(copy):
    path = copy / "adtte.parquet"
    pl.read_parquet(path).with_columns(pl.col("AVAL") + 1).write_parquet(path)
    reseal(copy)
    with pytest.raises(DataError, match=r"adtte.parquet, row 1 .*'AVAL'(.|\n)*75 more cells"):
        export.verify(copy)


def test_contracts_are_checked_again_when_all_formats_agree(copy):
    for extension in ("csv", "json", "xpt"):
        edit(copy / f"adtte.{extension}", b"MONTHS", b"MOONS_")
    path = copy / "adtte.parquet"
    table = pl.read_parquet(path)
    table.with_columns(table["AVALU"].scatter(0, "MOONS_")).write_parquet(path)
    reseal(copy)
    with pytest.raises(DataError, match="avalu_known"):
        export.verify(copy)


@pytest.mark.parametrize(
    ("change", "rule"),
    [
        ({"CNSR": 1 - pl.col("CNSR")}, "censoring_explained"),
        ({"AVAL": pl.col("AVAL") + 0.1}, "dates_agree"),
        ({"AVAL": -pl.col("AVAL")}, "time_is_valid"),
        ({"PARAMCD": pl.lit("PFS")}, "one_code_per_parameter"),
        ({"latent": pl.lit(1.0)}, "column_known"),
    ],
)
def test_the_rules_of_adtte_bite(package, change, rule):
    table = pl.read_parquet(package.folder / "adtte.parquet").drop("AGE_AT_E")
    with pytest.raises(DataError, match=rule):
        enforce(ADTTE, table.with_columns(**change), source="ADTTE", error=DataError)


def test_datasets_must_agree_with_adsl(package):
    adsl, adtte = (pl.read_parquet(package.folder / f"{n}.parquet") for n in ("adsl", "adtte"))
    earlier_cutoff = adsl.with_columns(pl.col("DCUTDT").dt.offset_by("-1d"))
    for subjects, rule in [(adsl[1:], "subject_known"), (earlier_cutoff, "observed")]:
        with pytest.raises(DataError, match=rule):
            check_links({"ADSL": subjects, "ADTTE": adtte}, DataError)
    swapped = adsl.with_columns(TR02TIME="TR03TIME", TR03TIME="TR02TIME")
    with pytest.raises(DataError, match="period_03_follows"):
        enforce(contract_named("adsl", adsl.columns), swapped, source="ADSL", error=DataError)


def test_missing_extra_and_changed_files_are_all_named(copy):
    (copy / "adsl.xpt").unlink()
    (copy / "extra.csv").write_text("a")
    (copy / ".DS_Store").write_text("")
    edit(copy / "define.xml", b"ADaMIG", b"SDTMIG")
    edit(copy / "manifest.json", b'"simulated": true', b'"simulated": false')
    with pytest.raises(DataError) as caught:
        export.verify(copy)
    assert sorted(str(caught.value).splitlines()[1:]) == [
        "- adsl.xpt is missing.",
        "- define.xml has changed: its SHA-256 hash is not the manifest's.",
        "- extra.csv is not in the manifest.",
        "- manifest.json has been edited: its checksum differs.",
    ]


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ({"format_version": 2}, "format version 2.*Upgrade"),
        ({"files": {"../secret.csv": {"sha256": ""}}}, "damaged.*secret"),
        ({"datasets": [{}]}, "damaged"),
        ({"format": "other"}, "is not a trialkit"),
    ],
)
def test_a_manifest_that_cannot_be_trusted(copy, entries, message):
    path = copy / "manifest.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | entries))
    with pytest.raises(DataError, match=message):
        export.verify(copy)
