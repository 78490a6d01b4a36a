"""Each kind of mistake is noticed, in several of its forms, and what only resembles it is not."""

import warnings

import numpy as np
import polars as pl
import pytest

import trialkit as tk
from tests.said import codes, refuses
from tests.screening.exports import LESS, adtte, patients
from trialkit.screening import tied

pytestmark = pytest.mark.filterwarnings("ignore::trialkit.TrialkitWarning")
col, row = pl.col, pl.int_range(pl.len())
TRIAL, ADTTE = patients(), adtte()


def said(table, endpoint="os", **options):
    return codes(tk.cox(table, endpoint, **LESS, **options))


def first(n, name, value, table=TRIAL):
    return table.with_columns(pl.when(row < n).then(pl.lit(value)).otherwise(name).alias(name))


@pytest.mark.parametrize("header", ["SUBJID", "Patient No.", "participant_id", "id", "Probe"])
@pytest.mark.parametrize("again", [8, 300])
def test_a_person_on_several_rows(header, again):
    table = pl.concat([TRIAL, TRIAL[:again]]).rename({"SUBJID": header})
    result = tk.cox(table, "os", **LESS)
    assert codes(result) == ["repeated-person"]
    assert result.cautions[0].row == 301
    assert result.used == (300 + again, 300, 300 + again)


def test_a_row_number_does_not_hide_the_visits():
    visits = pl.concat([TRIAL] * 3).rename({"SUBJID": "Probe"}).with_columns(record_id=row)
    assert said(visits) == ["repeated-person"]


def test_an_export_appended_to_itself_without_ids():
    assert said(pl.concat([TRIAL, TRIAL]).drop("SUBJID")) == ["repeated-person"]


def test_sites_may_number_their_own_patients():
    result = tk.cox(TRIAL.with_columns(SUBJID=row.over("centre")), "os", **LESS)
    assert (codes(result), result.used.people) == ([], 300)


@pytest.mark.parametrize("form", ["P5", "p005", "P-005", " P005"])
def test_one_id_in_two_forms(form):
    assert said(first(1, "SUBJID", form)) == ["id-forms"]


def test_ids_that_share_their_digits_are_two_people():
    assert said(first(1, "SUBJID", "1-12", first(2, "SUBJID", "11-2"))) == []


@pytest.mark.parametrize(
    ("name", "code", "rows"),
    [
        ("os", 9999, 1),
        ("os", 999, 12),  # within the range of the real times
        ("age", 999, 1),
        ("age", -1, 3),
        ("ecog", 9, 5),
        ("ecog", 99, 1),
        ("ldh", -9, 2),
        ("ldh", -99, 1),
        ("change", 999.9, 1),
        ("change", -888, 1),
    ],
)
def test_codes_for_missing(name, code, rows):
    result = tk.cox(first(rows, name, code), "os", **LESS, covariates="age + ecog + ldh + change")
    (caution,) = result.cautions
    assert (caution.code, caution.row) == ("missing-code", 1)
    assert caution.figures == {"column": name, "value": code, "rows": rows}


def test_a_code_outside_the_subset_does_no_harm():
    assert said(first(3, "age", 999), covariates="age", where=col("age") < 999) == []


@pytest.mark.parametrize("typed", ["north america", "North_America", "North Amercia", "Europé"])
@pytest.mark.parametrize("role", ["strata", "covariates"])
def test_one_label_in_two_spellings(typed, role):
    assert said(first(9, "region", typed), **{role: "region"}) == ["label-spellings"]


@pytest.mark.parametrize(
    "labels",
    [
        ("HER2+", "HER2-"),
        ("AA", "Aa"),
        ("CohortA", "CohortB"),
        ("Ireland", "Iceland"),
        ("1-2", "12"),
    ],
)
def test_labels_that_differ_on_purpose(labels):
    table = first(30, "region", labels[1], TRIAL.with_columns(region=pl.lit(labels[0])))
    assert said(table, strata="region") == []


@pytest.mark.parametrize(
    "where",
    [
        col("region") != "ASIA",
        (col("age") > 40) & col("region").is_in(["Asia", "Eurpoe"]),
        ~col("region").str.starts_with("US"),
        col("region").str.to_lowercase().ne("Asia"),
        col("centre") != 110,
    ],
    ids=str,
)
def test_a_label_in_where_that_nobody_has(where):
    assert said(TRIAL, where=where) == ["absent-label"]


def test_a_subset_may_leave_nobody_out():
    assert said(ADTTE, "OS", where=(col("ITTFL") != "N") & (col("age") != 0)) == []


def test_numbered_sites_are_a_factor_in_any_format(tmp_path):
    def estimate(table, term, endpoint="OS"):
        return tk.cox(table, endpoint, **LESS, covariates=term)["estimate"].item()

    ADTTE.write_csv(tmp_path / "a.csv")
    ADTTE.write_parquet(tmp_path / "a.parquet")
    right = estimate(ADTTE, "C(SITEID)")
    for table in (ADTTE, tmp_path / "a.csv", tmp_path / "a.parquet"):
        assert estimate(table, "SITEID") == pytest.approx(right)
    assert estimate(TRIAL, "centre", "os") == pytest.approx(right)
    assert estimate(TRIAL, "I(centre)", "os") != pytest.approx(right)
    assert said(TRIAL, covariates="centre") == ["numbered-groups"]
    assert said(TRIAL, covariates="I(centre)") == said(TRIAL, covariates="C(centre)") == []


@pytest.mark.parametrize(
    ("code", "table"),
    [
        ("times-against-dates", first(1, "AVAL", 3.5, ADTTE)),
        ("times-against-dates", ADTTE.with_columns(AVALU=pl.lit("MONTHS"))),
        ("lacks-parameter", ADTTE[5:]),
        ("two-parameters", first(5, "PARAM", "Overall Survival (sensitivity)", ADTTE)),
        ("varying-flag", first(5, "ITTFL", "N", ADTTE)),
    ],
)
def test_an_adtte_at_odds_with_itself(code, table):
    assert said(table, "OS", where=col("ITTFL") == "Y") == [code]
    with pytest.warns(tk.TrialkitWarning[code]):
        tk.read_adtte(table, population="ITTFL")


def test_only_responders_have_a_duration_of_response():
    responders = ADTTE[:90].with_columns(PARAMCD=pl.lit("DOR"), PARAM=pl.lit("Duration"))
    assert said(pl.concat([ADTTE, responders]), "DOR") == []


def test_a_result_says_what_it_used():
    result = tk.linear(first(7, "age", None), "change", **LESS, covariates="age", where=row < 200)
    assert result.used == (193, 193, 300)
    assert "Used 193 of 300 rows, from 193 people." in str(result)
    assert "Used 193" in result._repr_html_()
    assert "Used" not in str(result.select("p"))


def test_round_off_makes_no_new_time():
    exact = TRIAL.with_columns(os=(col("os") / 50).ceil() / 10)
    noise = np.random.default_rng(1).uniform(-1e-10, 1e-10, 300)
    right = tk.logrank(exact, "os", **LESS)["z"].item()
    for times in (
        col("os") + noise,
        col("os").cast(pl.Float32),
        col("os").cast(pl.Float32).cast(float),
    ):
        assert tk.logrank(exact.with_columns(times), "os", **LESS)["z"].item() == right
    assert tied(pl.Series([0.1 + 0.2, 0.3001, None]))[0].to_list() == [0.3, 0.3001, None]


def test_a_status_column_with_its_own_name(tmp_path):
    right = tk.cox(TRIAL, "os", **LESS).rows()
    table = TRIAL.with_columns(status=col("os_event") + 1).rename({"os_event": "died"})
    table.write_csv(tmp_path / "trial.csv")
    for data in (table, table.to_pandas(), tmp_path / "trial.csv"):
        assert tk.cox(data, "os", **LESS, event="died").rows() == right
        assert tk.cox(data, "os", **LESS, event=col("status") == 2).rows() == right
        with pytest.raises(tk.DataError, match=r"'status' must be 0 or 1.*== 2"):
            tk.cox(data, "os", **LESS, event="status")
        with refuses("no-column"):
            tk.cox(data, "os", **LESS)
    with refuses("inverted-flag"):
        tk.cox(table.rename({"died": "censored"}), "os", **LESS, event="censored")


def test_days_are_shown_as_months():
    days = tk.median_survival(TRIAL, "os")["median"]
    for months in (
        tk.median_survival(ADTTE, "OS", time_unit="months"),
        tk.median_survival(TRIAL, "os", time_unit="month", data_unit="day"),
    ):
        assert months["median"].to_list() == pytest.approx((days / 30.4375).to_list())
    with refuses("unknown-unit"):
        tk.median_survival(TRIAL, "os", time_unit="month")
    with refuses("wrong-unit"):
        tk.median_survival(ADTTE, "OS", time_unit="year", data_unit="week")


def test_one_kind_of_warning_can_be_silenced():
    table = first(1, "age", 999, pl.concat([TRIAL, TRIAL[:9]]))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warnings.filterwarnings("ignore", category=tk.TrialkitWarning["repeated-person"])
        assert said(table, covariates="age") == ["repeated-person", "missing-code"]
    assert [(w.message.code, w.filename) for w in caught] == [("missing-code", __file__)]


@pytest.mark.slow
def test_clean_exports_seldom_raise_a_caution():
    model = {"covariates": "age + ecog + lesions + ldh + change + stage", "strata": "region"}
    raised = []
    for seed in range(1000):
        n = (40, 120, 400)[seed % 3]
        if seed % 4:
            table = patients(seed, n).drop(["SUBJID"] if seed % 4 == 1 else [])
            found = said(table, **model)
        else:
            found = said(adtte(seed, n, (1, 7, 30.4375, 365.25)[seed // 4 % 4]), "OS", **model)
        raised += [code for code in found if code != "unbounded-covariate"]
    assert len(raised) < 10, raised


@pytest.mark.parametrize("suffix", ["xpt", "json"])
def test_the_cdisc_pilot_raises_none(outside_reference, suffix):
    adtte, adsl = (outside_reference / "cdisc" / f"{name}.{suffix}" for name in ("adtte", "adsl"))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        table = tk.read_adtte(adtte, adsl, population="ITTFL")
    assert said(adtte, "TTDE", covariates="AGE + SEX", strata="SITEID") == []
    assert said(table, "TTDE", covariates="AGE + MMSETOT + EDUCLVL + DURDIS + SITEGR1") == []


STATUS = TRIAL.with_columns(status=col("os_event").replace_strict({1: "Dead", 0: "Alive"}))


@pytest.mark.parametrize(
    ("code", "table", "options"),
    [
        ("label-spellings", first(9, "status", "dead", STATUS), {"event": col("status") == "Dead"}),
        ("label-spellings", first(9, "region", "asia"), {"where": col("region") == "Asia"}),
        ("label-spellings", first(9, "region", "Eur"), {"strata": "region"}),
        (
            "missing-code",
            first(9, "os_event", 9).rename({"os_event": "s"}),
            {"event": col("s") == 1},
        ),
        ("missing-code", first(9, "age", 999), {"where": col("age") >= 65}),
        ("missing-code", first(9, "age", 0), {"covariates": "age"}),
        ("far-times", first(6, "os", 45123), {}),
        ("blank-flag", TRIAL.with_columns(col("os_event").replace(0, None)), {}),
        ("inverted-flag", TRIAL.rename({"os_event": "alive"}), {"event": "alive"}),
        ("extrapolation", TRIAL, {"covariates": "arm * age"}),
        (
            "numbers-as-text",
            first(1, "ldh", "unk", TRIAL.cast({"ldh": str})),
            {"covariates": "ldh"},
        ),
        ("lone-strata", TRIAL, {"strata": "SUBJID"}),
        ("id-forms", first(1, "SUBJID", "005"), {}),
        ("repeated-person", pl.concat([TRIAL, TRIAL[:40]]).drop("SUBJID"), {}),
    ],
)
def test_other_ordinary_mistakes(code, table, options):
    assert code in said(table, **options)


@pytest.mark.parametrize(
    ("table", "options"),
    [
        (first(9, "status", "dead", STATUS), {"event": col("status").str.to_lowercase() == "dead"}),
        (TRIAL.rename({"os_event": "alive"}), {"event": col("alive") == 0}),
        (TRIAL, {"covariates": "arm * center(age)"}),
        (TRIAL.drop("SUBJID").with_columns(coach=pl.format("{} {}", "arm", row % 15)), {}),
        (first(1, "lesions", 99, TRIAL.with_columns(lesions=row % 40)), {"covariates": "lesions"}),
    ],
)
def test_what_only_resembles_them(table, options):
    assert said(table, **options) == []


def test_a_death_in_adsl_before_the_last_contact():
    adsl = ADTTE.filter(PARAMCD="OS").select("USUBJID", DTHDT=pl.when(row == 3).then("STARTDT"))
    with pytest.warns(tk.TrialkitWarning["two-cuts"]):
        tk.read_adtte(ADTTE, adsl)


def test_the_outcome_is_no_stratum_and_a_blank_no_arm():
    with refuses("bad-argument"):
        said(TRIAL, strata="os_event")
    with refuses("bad-cell"):
        said(first(3, "arm", ""))


def test_the_other_families_notice_a_reversed_flag():
    people = TRIAL.select(id="SUBJID", A0="arm", time="os", alive="os_event")
    people = people.with_columns(response_time=pl.when(row % 2 == 0).then(col("time") / 2))
    people = people.with_columns(A1=pl.when(row % 2 == 0).then(row % 4))
    with pytest.warns(tk.TrialkitWarning["inverted-flag"]):
        tk.smart.read_subjects(people, event="alive")
    wards = TRIAL.select(cluster=row % 30, period=1, control=row % 2, outcome="change")
    plan = tk.cluster.parallel(icc=0.05, delta=0.25, k1=15, m1=20).plan(power=0.8)
    assert "inverted-flag" in codes(plan.analyse(wards, treated="control"))
