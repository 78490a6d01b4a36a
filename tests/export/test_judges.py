"""Checks by software and schemas that others wrote."""

import json
from importlib.resources import files

import jsonschema
import numpy as np
import pandas as pd
import polars as pl
import pyreadstat
import pytest
from lxml import etree
from polars.testing import assert_frame_equal

import trialkit as tk
from tests.export.examples import dataset, without_charts
from trialkit import dose, export, smart

ODM = {"o": "http://www.cdisc.org/ns/odm/v1.3"}


@pytest.fixture(scope="module", params=["trial", "dose", "smart"])
def judged(request, package, tmp_path_factory):
    if request.param == "trial":
        return package
    source = smart.simulate(30, seed=1)
    if request.param == "dose":
        scenario = dose.Scenario(p_dlt=[0.1, 0.4], p_response=[0.3, 0.5], accrual_rate=3)
        source = dose.BackfillBOIN(0.25, [1, 2], n_cohorts=4).run(scenario, seed=1)
    with without_charts():
        return export.write(source, tmp_path_factory.mktemp("judged") / "out", study="S")


def names(package):
    return [entry["name"].lower() for entry in package.manifest["datasets"]]


def test_dataset_json_meets_cdiscs_schema(judged, outside_reference):
    schema = json.loads((outside_reference / "cdisc" / "dataset.schema.json").read_text())
    validator = jsonschema.Draft201909Validator(schema)
    for name in names(judged):
        document = json.loads((judged.folder / f"{name}.json").read_text())
        assert not list(validator.iter_errors(document))


def test_define_xml_meets_the_xsd_and_describes_the_files(judged):
    xsd = files("odmlib") / "schemas" / "define" / "2.1" / "define2-1-0.xsd"
    define = etree.parse(judged.folder / "define.xml")
    etree.XMLSchema(etree.parse(str(xsd))).assertValid(define)
    defined = set(define.xpath("//@OID"))
    assert set(define.xpath("//@ItemOID | //@MethodOID | //@CodeListOID")) <= defined
    items = {item.get("OID"): item for item in define.iterfind(".//o:ItemDef", ODM)}
    for name in names(judged):
        _, meta = pyreadstat.read_xport(judged.folder / f"{name}.xpt", metadataonly=True)
        document = json.loads((judged.folder / f"{name}.json").read_text())
        assert (meta.table_name, meta.file_label) == (document["name"], document["label"])
        assert document["itemGroupOID"] in defined
        for column, label in zip(document["columns"], meta.column_labels, strict=True):
            item = items[column["itemOID"]]
            assert label == column["label"] == item.findtext(".//o:TranslatedText", None, ODM)
            if "length" in column:
                width = meta.variable_storage_width[column["name"]]
                assert width == column["length"] == int(item.get("Length"))


def test_pandas_reads_each_transport_file(judged):
    for name in names(judged):
        found = pd.read_sas(judged.folder / f"{name}.xpt", encoding="ascii")
        expected = dataset(judged, name)
        assert list(found.columns) == expected.columns
        for values in expected:
            if values.dtype == pl.String:
                assert list(found[values.name]) == values.fill_null("").to_list()
                continue
            days_1960_to_1970 = 3653 if values.dtype == pl.Date else 0
            numbers = values.to_physical().cast(pl.Float64).to_numpy() + days_1960_to_1970
            # pandas reads SAS's zero as 5.4e-79.
            np.testing.assert_allclose(found[values.name], numbers, rtol=0, atol=1e-78)


def test_read_table_gives_one_table_from_all_formats(package):
    for extension in ("xpt", "json", "csv"):
        found = tk.read_table(package.folder / f"adtte.{extension}")
        assert_frame_equal(found, dataset(package, "adtte"), check_exact=True)
