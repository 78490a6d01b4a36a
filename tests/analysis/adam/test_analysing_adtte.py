from functools import partial

import pandas as pd
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import trialkit as tk
from tests.analysis.trials import ANALYSES, SURVIVAL
from tests.said import codes, warns
from trialkit import export

LESS = {"control": "pbo", "alternative": "less"}
EACH = {name: partial(analysis, **LESS) for name, analysis in SURVIVAL.items()} | {
    "kaplan_meier": tk.kaplan_meier,
    "median_survival": tk.median_survival,
    "combination": lambda data, name: tk.combination_test([data], name, **LESS).stages,
    "combination of Cox": lambda data, name: (
        tk.combination_test([data], name, **LESS, test=tk.cox).stages
    ),
}


@pytest.mark.parametrize("name", EACH)
def test_an_adtte_gives_what_its_patients_do(patients, adtte, name, tmp_path):
    adtte.write_csv(tmp_path / "adtte.csv")
    lower_case = adtte.rename(str.lower).lazy()
    for given in (adtte, lower_case, tmp_path / "adtte.csv", tk.read_adtte(adtte)):
        assert_frame_equal(EACH[name](given, "PFS"), EACH[name](patients, "pfs"))


def test_pandas_with_bytes_as_read_sas_gives_it(patients, adtte):
    table = adtte.with_columns(pl.col(pl.String).cast(pl.Binary), pl.col("CNSR") * 1.0).to_pandas()
    assert_frame_equal(tk.cox(table, "Overall survival", **LESS), tk.cox(patients, "os", **LESS))


def test_another_parameter_serves_as_a_column(patients, adtte):
    options = {"where": pl.col("pfs") > 0.1, "covariates": "pfs_event", **LESS}
    shuffled = adtte.sample(fraction=1, shuffle=True, seed=1)
    assert_frame_equal(tk.cox(shuffled, "OS", **options), tk.cox(patients, "os", **options))


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    def arm(name, median):
        x = tk.Baseline("x", lambda rng, n: rng.normal(size=n))
        site = tk.Baseline("site", lambda rng, n: rng.choice(["a", "b"], n))
        times = {"pfs": median, "os": 2 * median}
        return tk.Arm(
            name, x, site, *(tk.TimeToEvent(k, tk.exponential(median=m)) for k, m in times.items())
        )

    trial = tk.Design(
        arms=[arm("pbo", 2), arm("drug", 3)],
        n_patients=60,
        accrual=tk.Accrual(20),
        milestones=[tk.Milestone("final", tk.events("pfs", 40))],
    ).run(seed=1)
    folder = tmp_path_factory.mktemp("export") / "package"
    export.write(trial, folder, study="S1")
    return trial.locked_data("final"), folder


@pytest.mark.parametrize("suffix", ["xpt", "json", "parquet", "csv"])
def test_our_own_export_goes_straight_back(exported, suffix):
    locked, folder = exported
    adtte, adsl = (next(folder.rglob(f"{name}.{suffix}")) for name in ("adtte", "adsl"))
    for name, analysis in EACH.items():
        if name not in ("cox adjusted", "logrank stratified"):
            assert_frame_equal(analysis(adtte, "pfs"), analysis(locked, "pfs"))
    if suffix == "xpt":
        assert_frame_equal(
            tk.cox(pd.read_sas(adtte, encoding=None), "os", **LESS), tk.cox(locked, "os", **LESS)
        )
    joined = tk.read_adtte(adtte, adsl)
    assert_frame_equal(
        tk.cox(joined, "OS", **LESS, covariates="X", strata="SITE"),
        tk.cox(locked, "os", **LESS, covariates="x", strata="site"),
    )


@pytest.mark.parametrize("suffix", ["xpt", "json"])
def test_cdisc_pilot_against_r(outside_reference, suffix):
    path = outside_reference / "cdisc" / f"adtte.{suffix}"
    high = {
        "control": "Placebo",
        "alternative": "greater",
        "where": ~pl.col("TRTP").str.contains("Low"),
    }
    assert tk.logrank(path, "TTDE", **high)["z"].item() == pytest.approx(7.233741)
    for ties, ratio in {"efron": 4.920218, "breslow": 4.878202}.items():
        found = tk.cox(path, "TTDE", **high, scale="hazard_ratio", ties=ties)
        assert found["estimate"].item() == pytest.approx(ratio)
    assert tk.median_survival(path, "TTDE").rows()[:2] == [
        ("Placebo", None, None, None, 86, 29),
        ("Xanomeline High Dose", 36, 23, 46, 84, 61),
    ]


@pytest.mark.parametrize("name", ANALYSES)
def test_arm_names_another_column(three_arm, name):
    moved = three_arm.with_columns(given="arm", arm=pl.lit("other"))
    found = ANALYSES[name](moved, arm="given", where=pl.col("given") != "high")
    assert_frame_equal(found, ANALYSES[name](three_arm)[1:])


def test_arm_in_locked_data_a_file_and_an_adtte(exported, patients, adtte, tmp_path):
    by_site = partial(tk.logrank, endpoint="os", alternative="less")
    locked = exported[0]
    expected = by_site(locked.with_columns(arm="site"), control="a")
    assert_frame_equal(by_site(locked, control="a", arm="site"), expected)
    patients.drop("arm").write_csv(tmp_path / "trial.csv")
    expected = by_site(patients.with_columns(arm="site"), control=0)
    for given in (adtte, tmp_path / "trial.csv"):
        assert_frame_equal(by_site(given, control=0, arm="site"), expected)
    with pytest.raises(tk.DataError, match="arm="):
        by_site(tmp_path / "trial.csv", control=0)


def test_a_site_is_a_factor_in_a_csv_too(adtte, tmp_path):
    table = adtte.with_columns(SITEID=pl.format("70{}", "site"))
    table.write_csv(tmp_path / "adtte.csv")
    found = (tk.cox(t, "PFS", **LESS, covariates="SITEID") for t in (table, tmp_path / "adtte.csv"))
    assert_frame_equal(*found)


def test_slips_of_reshaping_by_hand_warn(patients, adtte):
    one = adtte.filter(PARAMCD="OS").with_columns(arm="TRTP", os="AVAL")
    flag = pl.col("CNSR").clip(0, 1)
    described = one.with_columns(
        os_event=flag, EVNTDESC=flag.replace_strict({0: "Death", 1: "Alive at cut-off"})
    )
    reshaped = adtte.with_columns(arm="TRTP", os="AVAL", os_event=1 - flag)
    misspelt = pl.when(site=0, arm="pbo").then(pl.lit("PBO")).otherwise("arm")
    mistakes = [
        ("inverted-flag", one.with_columns(os_event=flag)),
        ("inverted-flag", described.drop("CNSR")),
        ("repeated-person", reshaped),
        ("repeated-person", pl.concat([adtte, adtte[:1]])),
        ("repeated-person", pl.concat([patients, patients[:1]])),
        ("label-spellings", patients.with_columns(arm=misspelt)),
        ("two-arm-columns", adtte.with_columns(arm=pl.col("TRTP").reverse())),
    ]
    for code, table in mistakes:
        with warns(code):
            assert codes(tk.logrank(table, "os", **LESS)) == [code]
    with pytest.warns(tk.TrialkitWarning, match="row 81.*pooled"):
        tk.logrank(reshaped, "os", **LESS)
    right = tk.logrank(one.with_columns(os_event=1 - flag), "os", **LESS)
    assert_frame_equal(right, tk.logrank(patients, "os", **LESS))


@pytest.mark.parametrize(
    ("column", "value"),
    [
        *[("AVAL", None), ("AVAL", -1), ("CNSR", None), ("CNSR", -1), ("CNSR", 0.5)],
        *[("TRTP", " "), ("PARAMCD", ""), ("PARAMCD", "pfs"), ("AVALU", "DAYS")],
    ],
)
def test_a_bad_row_is_named(adtte, column, value):
    bad = pl.when(pl.int_range(160) == 99).then(pl.lit(value)).otherwise(column).alias(column)
    with pytest.raises(tk.DataError, match=f"row 100.*{column}"):
        tk.cox(adtte.with_columns(AVALU=pl.lit("MONTHS")).with_columns(bad), "PFS", **LESS)


def test_the_endpoint_must_be_a_parameter(adtte):
    with pytest.raises(tk.DataError, match=r"PARAMCD 'AVAL'.*'OS', 'PFS'"):
        tk.logrank(adtte, "AVAL", **LESS)


def test_a_parameter_is_found_by_its_event(patients, adtte):
    table = adtte.with_columns(pl.col("PARAM").str.replace("Overall Survival", "Time to Death"))
    assert_frame_equal(tk.cox(table, "death", **LESS), tk.cox(patients, "os", **LESS))


def test_mistakes_name_the_fix(adtte):
    with pytest.raises(tk.DataError, match="not an ADTTE, as it has no CNSR"):
        tk.cox(adtte.drop("CNSR"), "OS", **LESS)
    for option in ("covariates", "arm"):
        with pytest.raises(tk.DataError, match=r"'SEX'.*If it is in ADSL"):
            tk.cox(adtte, "OS", **LESS, **{option: "SEX"})
    with pytest.raises(tk.DesignError, match=r"TRTP is the arm.*'arm \* x'"):
        tk.cox(adtte, "OS", **LESS, covariates="TRTP * x")


def test_cnsr_coded_as_an_event_flag_warns(adtte):
    def described(event, censoring):
        text = pl.when(CNSR=0).then(pl.lit(event)).otherwise(pl.lit(censoring))
        return adtte.with_columns(EVNTDESC=text)

    inverted = described("Death", "Last known alive").with_columns(CNSR=pl.col("CNSR") == 0)
    for read in (partial(tk.median_survival, endpoint="OS"), tk.read_adtte):
        with pytest.warns(tk.TrialkitWarning, match="Is CNSR inverted"):
            read(inverted.cast({"CNSR": pl.Int64}))
    for event in ("Discharged alive", "Complete response", "Lost to follow-up"):
        found = tk.median_survival(described(event, "Death"), "OS")
        assert_frame_equal(found, tk.median_survival(adtte, "OS"))


def test_months_given_for_days_warn(adtte):
    days = adtte.with_columns(pl.col("AVAL") * 300, AVALU=pl.lit("DAYS"))
    with pytest.warns(tk.TrialkitWarning, match="For 12 months give 365.25"):
        tk.rmst(days, "PFS", **LESS, tau=12)
    assert tk.survival_difference(days, "PFS", **LESS, at=30)["z"].item() is not None


def test_north_america_is_not_lost_silently(adtte, tmp_path):
    regions = adtte.with_columns(REGION=pl.when(site=0).then(pl.lit("NA")).otherwise(pl.lit("EU")))
    path, lost = tmp_path / "adtte.csv", regions.filter(REGION="NA", PARAMCD="OS").height
    regions.write_csv(path)
    with pytest.warns(tk.TrialkitWarning, match="'NA' is read as missing"):
        tk.logrank(path, "OS", **LESS, where=pl.col("REGION").is_not_null())
    with pytest.warns(tk.TrialkitWarning, match="'NA' is read as missing"):
        patients = tk.read_adtte(path)
    with pytest.warns(tk.TrialkitWarning, match=f"no 'REGION' are left out: {lost} of 80"):
        tk.logrank(patients, "OS", **LESS, strata="REGION")
    kept = tk.read_adtte(tk.read_table(path, missing=[]))
    assert_frame_equal(*(tk.logrank(t, "OS", **LESS, strata="REGION") for t in (kept, regions)))
