from datetime import date

import polars as pl
import pytest

import trialkit as tk
from tests.adjust.trials import ADTTE, CONTROL, FOLDER, IS_CONTROL, MODEL, TRIAL, draw, numbers
from tests.said import warns
from trialkit import adjust

pytestmark = pytest.mark.filterwarnings("error")

SWITCH = pl.col("switch_time")


def changed(patient, **values):
    mine = pl.col("patient_id") == patient
    return TRIAL.with_columns(
        pl.when(mine).then(value).otherwise(name).alias(name) for name, value in values.items()
    )


def estimates(data, endpoint="os", **options):
    return adjust.compare(data, endpoint, **MODEL | options).summary()


def test_each_form_of_the_table_gives_the_same():
    expected = estimates(TRIAL)
    coded = [TRIAL.with_columns(SWITCH.fill_null(none)) for none in (float("inf"), pl.col("os"))]
    for data in (FOLDER / "trial.csv", TRIAL.lazy(), TRIAL.to_pandas(), *coded):
        assert estimates(data).equals(expected)
    renamed = TRIAL.rename({"arm": "group", "switch_time": "xo", "censor_time": "cut"})
    assert estimates(renamed, arm="group", switch_time="xo", censor_time="cut").equals(expected)


def test_an_adtte_gives_the_same(tmp_path):
    ADTTE.write_csv(tmp_path / "adtte.csv")
    names = {
        "baseline": "PFS",
        "covariates": "RISK",
        "switch_time": "SWITCH_TIME",
        "censor_time": "DCUTTM",
    }
    for data in (ADTTE, tmp_path / "adtte.csv"):
        assert estimates(data, "OS", **names).equals(estimates(TRIAL))
    assert adjust.compare(ADTTE, "OS", **MODEL | names).fits["RPSFT"].table[0, 0] == "S-1"


def dated(first, unit, decimals):
    """One trial as an ADTTE with dates, and as a table with times."""
    times = ["os", "pfs", "switch_time", "censor_time"]
    days = TRIAL.with_columns((pl.col(times) * 30).ceil())
    start = pl.lit(date(2020, 1, 1)) + pl.duration(days="patient_id")
    on = {name: start + pl.duration(days=pl.col(name) - first) for name in times}
    adtte = pl.concat(
        days.select(
            "risk",
            USUBJID=pl.format("S-{}", "patient_id"),
            PARAMCD=pl.lit(name),
            TRTP="arm",
            AVAL=(pl.col(name) / unit).round(decimals),
            CNSR=1 - pl.col(f"{name}_event"),
            STARTDT=start,
            ADT=on[name],
            switch_time=on["switch_time"],
            censor_time=on["censor_time"],
        )
        for name in ("pfs", "os")
    )
    return adtte, days


@pytest.mark.parametrize(
    ("first", "unit", "decimals", "error"),
    [(1, 1, 0, 1e-9), (0, 1, 0, 1e-9), (1, 30.4375, 2, 5e-3)],
)
def test_dates_are_counted_as_the_endpoint_is(first, unit, decimals, error, tmp_path):
    adtte, days = dated(first, unit, decimals)
    adtte.write_csv(tmp_path / "adtte.csv")
    expected = estimates(days)["hazard_ratio"].to_list()
    for data in (adtte.to_pandas(), tmp_path / "adtte.csv", tk.read_adtte(adtte)):
        assert estimates(data)["hazard_ratio"].to_list() == pytest.approx(expected, abs=error)


def test_an_adtte_that_does_not_tell_the_times_is_refused():
    adtte = dated(1, 1, 0)[0]
    with warns("times-against-dates"), pytest.raises(tk.DataError, match="do not follow from"):
        estimates(adtte.with_columns(pl.col("STARTDT").min()))
    with pytest.raises(tk.DataError, match="whether this control progressed"):
        estimates(adtte.remove(USUBJID="S-3", PARAMCD="pfs"))


@pytest.mark.parametrize("name", ["arm", "os", "os_event", "switch_time"])
def test_the_arm_and_outcomes_are_no_covariates(name):
    with pytest.raises(tk.DesignError, match=f"Leave '{name}' out"):
        estimates(TRIAL, covariates=f"risk + {name}")


def test_times_in_another_unit_are_named():
    with pytest.warns(tk.TrialkitWarning, match="'switch_time' .* another unit"):
        adjust.rpsft(TRIAL.with_columns(SWITCH / 7), "os", **CONTROL)
    for factor, message in {1 / 30: "'pfs' .* another unit", 30: "in one unit"}.items():
        with pytest.raises(tk.DataError, match=message):
            adjust.ipcw(TRIAL.with_columns(pl.col("pfs") * factor), "os", **MODEL)


def test_several_rows_a_patient_warn():
    with warns("repeated-person"):
        adjust.rpsft(pl.concat([TRIAL, TRIAL[:9]]).rename({"patient_id": "id"}), "os", **CONTROL)


@pytest.mark.parametrize(
    ("values", "rule"),
    [
        ({"switch_time": 30}, "switch_within_followup"),
        ({"censor_time": 2}, "time_within_cutoff"),
        ({"switch_time": -1}, "switch_from_entry"),
        ({"os": None}, "value_present"),
    ],
)
def test_impossible_times_name_the_patients(values, rule):
    with pytest.raises(tk.DataError, match="patient_id = 3") as error:
        adjust.rpsft(changed(3, **values), "os", **CONTROL)
    assert error.value.failures.select("rule", "patient_id").rows() == [(rule, 3)]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (TRIAL.drop("switch_time"), "as switch_time="),
        (TRIAL.drop("censor_time"), "censor_time=, or give recensor=False"),
        (TRIAL.with_columns(SWITCH.fill_null(0)), "Leave it empty"),
        (TRIAL.with_columns(pl.when(IS_CONTROL).then(SWITCH.fill_null(0))), "Leave it empty"),
        (TRIAL.with_columns(SWITCH.cast(pl.Int32).cast(pl.Date)), "STARTDT and ADT"),
        (TRIAL.with_columns(switch_time=pl.duration(days=SWITCH)), "as numbers"),
        (changed(3, pfs=None, pfs_event=None), "row 3.*whether this control progressed"),
        (TRIAL.with_columns(SWITCH.is_not_null()), "not a flag"),
        (changed(3, censor_time=None), "row 3.*cut-off"),
        (changed(3, risk=None), "row 3.*known for each control"),
        (changed(1, arm=pl.lit("low")), "where="),
    ],
)
def test_what_cannot_be_read_is_refused(data, message):
    with pytest.raises(tk.DataError, match=message):
        adjust.two_stage(data, "os", **MODEL)


@pytest.mark.parametrize(
    ("method", "data", "message"),
    [
        (adjust.two_stage, draw(1, lag=3)[0], "lag far behind"),
        (adjust.two_stage, changed(3, switch_time=1), "before the baseline"),
        (
            adjust.two_stage,
            TRIAL.with_columns(
                censor_time=pl.when(pl.col("patient_id") % 4 > 0)
                .then("os")
                .otherwise("censor_time")
            ),
            "events' own times",
        ),
        (adjust.two_stage, draw(1, share=(1, 1))[0], "nobody to compare"),
        (adjust.two_stage, draw(1, share=(0.97, 0.97))[0], "the few who did not"),
        (adjust.two_stage, TRIAL.with_columns(pl.col("censor_time") * 7), "another unit"),
        (adjust.two_stage, TRIAL.with_columns(pl.col("censor_time").max()), "the same for all"),
        (adjust.two_stage, changed(1, switch_time=2), "treated arm are not adjusted"),
        (adjust.ipcw, draw(1, share=(0.5, 0.95))[0], r"effective sample size \(up to"),
    ],
)
def test_doubtful_data_warn(method, data, message):
    with pytest.warns(tk.TrialkitWarning, match=message):
        fit = method(data, "os", **MODEL)
    assert len(fit.notes) == 1


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (draw(1, share=(0.98, 0.98))[0], "nearly everyone who progressed"),
        (draw(1, share=(0.3, 1))[0], "some values of the covariates"),
        (draw(1, lag=4)[0], "long after the baseline"),
        (TRIAL.with_columns(SWITCH / 2), "before the baseline"),
    ],
)
def test_ipcw_refuses_and_a_comparison_goes_on(data, message):
    with pytest.raises(tk.DataError, match=message):
        adjust.ipcw(data, "os", **MODEL)
    with pytest.warns(tk.TrialkitWarning):
        fits = adjust.compare(data, "os", **MODEL).fits
    assert fits["IPCW"].hazard_ratio is None
    assert fits["RPSFT"].hazard_ratio is not None


def test_no_root_is_made_up():
    data = TRIAL.with_columns(os_event=pl.col("os_event") * IS_CONTROL)
    with pytest.warns(tk.DegenerateDataWarning, match="does not cross"):
        assert numbers(adjust.rpsft(data, "os", **CONTROL, recensor=False)) == [None] * 6


def test_roots_far_apart_warn():
    # With the arms on treatment for much the same time, Z hardly depends on psi.
    data = draw(4, psi=0)[0].with_columns(switch_time=pl.when(IS_CONTROL).then(pl.col("os") / 100))
    with pytest.warns(tk.TrialkitWarning) as caught:
        roots = adjust.rpsft(data, "os", **CONTROL).diagnostics["roots"]
    assert roots[-1] - roots[0] > 0.25
    assert "far apart" in str(caught[0].message)
