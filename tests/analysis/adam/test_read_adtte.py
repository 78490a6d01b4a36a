import polars as pl
import pytest
from polars.testing import assert_frame_equal

import trialkit as tk
from tests.said import warns


@pytest.fixture
def adsl(patients):
    flag = pl.when(pl.col("site") > 0).then(pl.lit("Y")).otherwise(pl.lit("N"))
    return patients.select(
        "USUBJID", "x", TRT01P="arm", TRT01A=pl.col("arm").reverse(), SAFFL=flag
    ).reverse()


def test_one_row_a_patient(patients, adtte):
    table = tk.read_adtte(adtte.with_columns(ADY=pl.col("AVAL") * 30)).collect()
    expected = patients.select("arm", "x", patient_id="USUBJID", OS="os", PFS_event="pfs_event")
    assert_frame_equal(table.select(expected.columns), expected)
    assert table.columns[:6] == ["patient_id", "arm", "OS", "OS_event", "PFS", "PFS_event"]
    assert table["PFS_ADY"].equals(patients["pfs"] * 30)


def test_a_patient_may_lack_a_parameter(adtte):
    with warns("lacks-parameter"):
        table = tk.read_adtte(adtte[1:]).collect().filter(patient_id="S-0")
    assert table["OS"].item() is None
    assert table["PFS"].item() is not None


def test_adsl_gives_arms_and_populations(patients, adtte, adsl):
    table = tk.read_adtte(adtte, adsl, arm="TRT01A", population="SAFFL").collect()
    expected = patients.with_columns(pl.col("arm").reverse()).filter(pl.col("site") > 0)
    assert (
        table.select("USUBJID", "arm", "OS").rows()
        == expected.select("USUBJID", "arm", "os").rows()
    )
    assert tk.read_adtte(adtte.drop("TRTP"), adsl).collect()["arm"].equals(patients["arm"])


def test_a_flag_of_the_adtte_picks_its_records(adtte):
    twice = pl.concat([adtte.with_columns(ANL01FL=pl.lit(flag)) for flag in ("", "Y")])
    with pytest.raises(tk.DataError, match=r"row 161.*'S-0' has a row already for OS"):
        tk.read_adtte(twice)
    found = tk.read_adtte(twice, population="ANL01FL").drop("ANL01FL")
    assert_frame_equal(found, tk.read_adtte(adtte))


def test_nobody_is_lost_silently(adtte, adsl):
    with pytest.raises(tk.DataError, match=r"row 80.*'S-79' is not in adsl"):
        tk.read_adtte(adtte, adsl[1:])
    with pytest.raises(tk.DataError, match=r"row 81.*has a row already"):
        tk.read_adtte(adtte, pl.concat([adsl, adsl[:1]]))
    with pytest.warns(tk.TrialkitWarning, match="'S-0' has no row in the ADTTE"):
        tk.read_adtte(adtte.filter(pl.col("USUBJID") != "S-0"), adsl)
    with pytest.raises(tk.DataError, match=r"population flag 'ITTFL'.*'SAFFL'"):
        tk.read_adtte(adtte, adsl, population="ITTFL")
    with pytest.raises(tk.DataError, match=r"row 81.*earlier rows"):
        tk.read_adtte(adtte, arm="PARAM")


@pytest.mark.parametrize("name", ["x", "TRT01P"])
def test_an_adsl_of_another_cut_warns(adtte, adsl, name):
    with pytest.warns(tk.TrialkitWarning, match=f"is not this subject's {name} in adsl"):
        tk.read_adtte(adtte, adsl.with_columns(pl.col(name).reverse()))


def test_the_datasets_swapped(adtte, adsl):
    with pytest.raises(tk.DataError, match="not an ADTTE, as it has no PARAMCD"):
        tk.read_adtte(adsl, adtte)
