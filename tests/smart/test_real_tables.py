"""Each reader passes the shared screening, and takes what real tables ordinarily hold."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from tests.said import codes, refuses, warns
from trialkit import smart
from trialkit.cautions import held

col = pl.col


def people(seed=1, n=400, **options):
    """A row per subject, in days."""
    labels = {"first_hazard": {"BT": 0.5, "MED": 0.3}, "second_hazard": {"add": 0.5, "up": 0.25}}
    table = smart.simulate(n, seed=seed, **labels, **options).subjects()
    rng = np.random.default_rng(seed)
    return table.rename({"first": "A0", "second": "A1"}).with_columns(
        (col("time", "response_time") * 365).ceil(),
        age=rng.normal(60, 11, n).round(),
        site=rng.integers(101, 106, n),
        y=rng.normal(30, 6, n).round(1),
    )


def rows(table):
    with held():
        return smart.read_subjects(table).table.rename({"time": "stop"})


ANALYSES = {
    "mean": lambda table, x, path: smart.regime_mean(path(table), "y", augment_first=x),
    "subjects": lambda table, x, path: smart.iptw_cox(smart.read_subjects(path(table)), x),
    "rows": lambda table, x, path: smart.regime_risk(path(rows(table)), 365, augment_first=x),
}
PEOPLE = people()


def some(name, value):
    return PEOPLE.with_columns(pl.when(col("id") < 9).then(value).otherwise(name).alias(name))


@pytest.fixture(params=["frame", "csv"])
def path(request, tmp_path):
    def written(table):
        table.write_csv(tmp_path / "trial.csv")
        return tmp_path / "trial.csv"

    return written if request.param == "csv" else lambda table: table


@pytest.mark.parametrize("analysis", ANALYSES)
@pytest.mark.parametrize(
    ("table", "formula", "code"),
    [
        (some("age", -999), "age", "missing-code"),
        (some("A0", col("A0").str.to_lowercase()), "age", "label-spellings"),
        (some("A1", col("A1").str.to_uppercase()), "age", "label-spellings"),
        (PEOPLE, "site", "numbered-groups"),
        (PEOPLE.with_columns(id=pl.format("{}", "id").replace("6", "005")), "age", "id-forms"),
    ],
)
def test_each_reader_is_screened(analysis, table, formula, code, path):
    with held():
        assert code in codes(ANALYSES[analysis](table, formula, path))


def test_codes_in_outcomes_times_and_statuses():
    with warns("missing-code"):
        smart.regime_mean(some("y", -999), "y")
    for name, code in (("time", 99999), ("status", 99)):
        with warns("missing-code"):
            smart.read_subjects(some(name, code))
        with warns("missing-code"):
            smart.read_data(rows(some(name, code)))


def test_codes_where_nothing_is_read_draw_nothing():
    filled = PEOPLE.with_columns(
        col("response_time").fill_null(9999), due=col("A1").is_not_null()
    ).with_columns(dose=pl.when("due").then("age").otherwise(-999))
    assert not smart.read_subjects(filled, responded="due").cautions
    assert not smart.read_subjects(filled, late_response="ignore").cautions
    assert not smart.regime_mean(filled, "y", augment_second="dose").cautions


def test_repeated_people_under_another_header():
    with warns("repeated-person"):
        fit = smart.regime_mean(pl.concat([PEOPLE] * 2).rename({"id": "PATID"}), "y")
    assert fit.used == (800, 400, 800)


def test_sites_are_fitted_as_a_factor():
    with warns("numbered-groups"):
        fit = smart.iptw_cox(rows(PEOPLE), "site")
    assert_frame_equal(fit.table[:, 1:], smart.iptw_cox(rows(PEOPLE), "C(site)").table[:, 1:])


def test_each_result_says_how_much_it_used():
    table, data = rows(PEOPLE), smart.read_subjects(PEOPLE)
    for analyse in (smart.regime_risk, smart.regime_survival):
        assert analyse(table, 365).used == (table.height, 400, table.height)
        assert analyse(data, 365).used == (400, 400, 400)
    assert f"Used {table.height} rows, from 400 people." in repr(smart.iptw_cox(table, "age"))


@pytest.mark.parametrize("label", [pl.lit("continue"), pl.lit("X"), col("A0")])
def test_a_second_treatment_that_marks_who_was_not_randomised(label):
    marked = PEOPLE.with_columns(col("A1").fill_null(label))
    with warns("not-randomised"):
        smart.regime_mean(marked.filter((col("id") % 3 > 0) | col("response_time").is_null()), "y")
    assessed = marked.with_columns(
        col("response_time").fill_null(col("time") / 2), better=col("response_time").is_null()
    )
    with warns("not-randomised"):
        smart.read_subjects(assessed)
    with warns("not-randomised"):
        smart.read_data(rows(assessed))
    assert not smart.read_subjects(assessed, response="better").cautions


@pytest.mark.parametrize("chances", [None, [0.6, 0.2, 0.2]])
def test_three_second_treatments_with_their_dummies_draw_nothing(chances):
    hazards = {"add": 0.5, "switch": 0.4, "up": 0.3}
    trial = smart.simulate(1000, second_hazard=hazards, second_prob=chances, seed=1)
    assert not smart.read_data(trial.table).cautions


def test_an_event_column_with_its_own_name(path):
    expected = smart.regime_survival(smart.read_subjects(PEOPLE), 365)
    table = PEOPLE.with_columns(
        col("status") + 1, died=col("status").replace_strict([0, 1], ["N", "Y"])
    )
    for event in ("died", col("status") == 2):
        data = smart.read_subjects(path(table), event=event)
        assert_frame_equal(smart.regime_survival(data, 365), expected)
    with refuses("bad-argument"):
        smart.read_subjects(table, event="died", status="y")


@pytest.mark.parametrize(
    "blur",
    [
        lambda time: time.cast(pl.Float32),
        lambda time: time * (1 + 2e-16 * (pl.int_range(pl.len()) % 5)),
    ],
)
def test_times_that_differ_by_round_off_are_tied(blur):
    trial = smart.simulate(400, round_to=0.1, seed=1)
    expected = smart.regime_survival(trial, [0.3, 1.1])
    blurred = trial.table.with_columns(blur(col("stop")))
    assert_frame_equal(smart.regime_survival(blurred, [0.3, 1.1]), expected)
    blurred = trial.subjects().with_columns(blur(col("time", "response_time")))
    data = smart.read_subjects(blurred, first="first", second="second")
    assert_frame_equal(smart.regime_survival(data, [0.3, 1.1]), expected)


def test_days_as_months():
    on_the_last_day = some("time", col("response_time").fill_null(col("time")))
    data, units = smart.read_subjects(on_the_last_day), {"time_unit": "month", "data_unit": "day"}
    months = smart.regime_survival(data, 12, **units)
    assert_frame_equal(months.drop("time"), smart.regime_survival(data, 365.25).drop("time"))
    assert "Months since" in smart.plot_survival(months).to_json()
    days = smart.regime_risk(data, 365.25, outcome="rmst").table["estimate"]
    found = smart.regime_risk(data, 12, outcome="rmst", **units).table["estimate"]
    np.testing.assert_allclose(found, days / 30.4375)


@pytest.mark.parametrize("marker", [60, 2000, 10**6])
@pytest.mark.parametrize("where", ["first to fail", "just after a response", "last to fail"])
def test_an_extreme_covariate_in_a_cox_model(marker, where):
    """At the maximum such a row adds nothing to the likelihood, so the fit is that without it."""
    table = smart.simulate(300, seed=1).table.with_columns(x=col("X01").cast(float))
    last = table["stop"].max()
    intervals = {
        "first to fail": [(0.0, 1e-5, 1, marker)],
        "just after a response": [(0.0, 1.0, 2, 0), (1.0, 1.00001, 1, marker)],
        "last to fail": [(0.0, last + 1, 1, -marker)],
    }[where]
    extra = pl.DataFrame(intervals, ["start", "stop", "status", "x"], orient="row")
    extra = extra.with_columns(id=0, A0=1, A1=1, X02=0)
    table = pl.concat([table, extra], how="diagonal_relaxed")
    known = {"first_prob": 0.5, "second_prob": 0.5}
    fit = smart.iptw_cox(table, "x + X02", **known)
    without = table.remove(col("x").abs() == marker).with_columns(
        status=pl.when(id=0).then(0).otherwise("status")
    )
    expected = smart.iptw_cox(without, "x + X02", **known)
    assert_frame_equal(fit.table, expected.table, rel_tol=1e-3)
    if where != "last to fail":
        assert_frame_equal(fit.survival(1.5), expected.survival(1.5), rel_tol=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("path", ["csv"], indirect=True)
def test_sound_tables_seldom_draw_a_warning(path):
    assert len(false_cautions(100, path)) <= 1


def false_cautions(tables, path):
    warned = []
    for seed in range(tables):
        table = people(seed, competing_hazard=0.1 * (seed % 2))
        with held() as found:
            list(ANALYSES.values())[seed % 3](table, "age + C(site)", path)
        warned += [caution.code for caution in found[:1]]
    return warned
