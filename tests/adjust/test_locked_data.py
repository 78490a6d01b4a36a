import polars as pl
import pytest

import trialkit as tk
from tests.adjust.trials import CONTROL, numbers
from trialkit import adjust, export

TREATED = "new@2;mg"  # escaped in histories


def design(action=None, *, n=200, events=120, interim=None, **options):
    switch = tk.Switch(arms="control", to=TREATED, at="pfs", probability=0.6, stretch={"os": 1.5})
    return tk.Design(
        arms=[
            tk.Arm("control", tk.illness_death(0.15, 0.02, 0.1)),
            tk.Arm(TREATED, tk.illness_death(0.1, 0.013, 0.067)),
        ],
        n_patients=n,
        accrual=tk.Accrual(20),
        dropout=tk.exponential(rate=0.01),
        regimens=[switch],
        milestones=[
            tk.Milestone("interim", tk.events("os", events // 2), interim),
            tk.Milestone("final", tk.events("os", events), action),
        ],
        **options,
    )


def with_times(trial, endpoint="os"):
    """The two columns, from the trial's own clock and `expand_regimen`."""
    data = trial.locked_data().collect()
    switches = tk.expand_regimen(data).filter(pl.col("switch_time") > 0).drop("regimen")
    return data.join(switches, on="patient_id", how="left", maintain_order="left").with_columns(
        pl.when(pl.col("switch_time") < pl.col(endpoint)).then("switch_time"),
        censor_time=trial.now - pl.col("enroll_time"),
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("death", [None, "os"])
def test_each_form_of_locked_data_tells_both_times(death, tmp_path):
    trial = design(death=death).run(seed=1)
    expected = numbers(adjust.rpsft(with_times(trial), "os", **CONTROL))
    lazy = trial.locked_data()
    lazy.collect().write_csv(tmp_path / "locked.csv")
    for data in (lazy, lazy.collect(), lazy.collect().to_pandas(), tmp_path / "locked.csv"):
        assert numbers(adjust.rpsft(data, "os", **CONTROL)) == pytest.approx(expected)
    some = pl.col("patient_id") % 3 > 0
    expected = numbers(adjust.rpsft(with_times(trial).filter(some), "os", **CONTROL))
    assert numbers(adjust.rpsft(lazy.filter(some), "os", **CONTROL)) == pytest.approx(expected)
    assert numbers(adjust.rpsft(lazy, "os", **CONTROL, where=some)) == pytest.approx(expected)
    assert adjust.rpsft(lazy, "pfs", **CONTROL).diagnostics["switchers"] == 0


@pytest.mark.filterwarnings("error")
@pytest.mark.slow
def test_an_exported_study_tells_both_times_by_its_dates(tmp_path):
    trial = design(death="os").run(seed=1)
    export.write(trial, tmp_path / "study", study="A")
    patients = tk.read_adtte(tmp_path / "study/adtte.xpt", adsl=tmp_path / "study/adsl.xpt")
    dates = {"switch_time": "TR02SDT", "censor_time": "DCUTDT"}
    found = adjust.compare(patients, "OS", **CONTROL, baseline="PFS", **dates)
    expected = adjust.compare(trial.locked_data(), "os", **CONTROL, baseline="pfs")
    assert found.table["hazard_ratio"].to_list() == pytest.approx(
        expected.table["hazard_ratio"].to_list(), abs=0.01
    )


def test_an_unknown_cutoff_is_refused():
    stopping = design(interim=lambda trial: trial.stop_followup(pl.col("patient_id") % 9 == 0))
    uneven = stopping.run(seed=1).locked_data()
    dead = design().run(seed=1).locked_data().filter(os_event=1)
    for data, reason in ((uneven, "different calendar times"), (dead, "nobody was still followed")):
        with pytest.raises(tk.DataError, match=reason):
            adjust.rpsft(data, "os", **CONTROL)
    assert adjust.rpsft(uneven, "os", **CONTROL, recensor=False).psi < 0


def test_time_after_switching_back_is_untreated():
    data = design().run(seed=1).locked_data().collect()
    first = pl.col("regimen_trajectory").str.extract(r"@([\d.]+)$").cast(pl.Float64)
    half, switched = (first + pl.col("os")) / 2, pl.col("n_switches") == 1
    back = pl.when(switched).then(pl.format("{};control@{}", "regimen_trajectory", half))
    returned = data.with_columns(regimen_trajectory=back.otherwise("regimen_trajectory"))
    late = data.with_columns(switch_time=pl.when(switched).then(half))
    assert numbers(adjust.rpsft(returned, "os", **CONTROL)) == pytest.approx(
        numbers(adjust.rpsft(late, "os", **CONTROL))
    )


def test_degenerate_replicates_give_nulls_and_repeat():
    def final(trial):
        found = adjust.ipcw(trial.locked_data(), "os", **CONTROL, baseline="pfs")
        fit = adjust.rpsft(trial.locked_data(), "os", **CONTROL, bootstrap=20)
        trial.save(ipcw=found.hazard_ratio, psi=fit.psi, lower=fit.lower)

    with pytest.warns(tk.TrialkitWarning):
        first, again = (tk.simulate(design(final, n=10, events=4), 20, seed=1) for _ in range(2))
    assert 0 < first.table["ipcw"].null_count() < 20
    assert first.table.equals(again.table)
