import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import trialkit as tk
from tests.export.examples import dataset
from trialkit import cluster, dose, export, smart

DESIGN = dose.BackfillBOIN(0.25, [0.5, 1, 2, 4], n_cohorts=8, dlt_window=4)
SCENARIO = dose.Scenario(p_dlt=[0.05, 0.15, 0.3, 0.5], p_response=[0.5] * 4, accrual_rate=1)


def written(source, tmp_path, **options):
    return export.verify(export.write(source, tmp_path / "out", **options))


def test_a_dose_trial_leaves_its_latent_times_behind(tmp_path):
    trial = DESIGN.run(SCENARIO, seed=2)
    results = DESIGN.simulate(SCENARIO, 50, seed=1)
    package = written(trial, tmp_path, time_unit="week", results=results)
    cohort, adsl, addlt = (
        trial.cohort.collect(),
        dataset(package, "adsl"),
        dataset(package, "addlt"),
    )
    assert set(cohort["group"]) == {"B", "C"}
    assert adsl["TRT01P"].to_list() == [f"Dose {amount:g}" for amount in cohort["dose"]]
    assert (adsl["BACKFFL"] == "Y").equals(cohort["group"] == "B")
    assert (addlt["AVALC"] == "Y").equals(cohort["dlt"])
    followed = cohort["limit_time"] - cohort["time_arrival"]
    np.testing.assert_allclose(dataset(package, "adtte")["AVAL"], followed, atol=1e-12)
    assert dataset(package, "adeff")["AVAL"].sum() == cohort["response"].sum()
    everything = "".join(path.read_text("latin-1") for path in package.folder.iterdir())
    times = [*cohort["time_dlt"], *cohort["time_response"]]
    assert all((str(time)[:12] in everything) == (time <= 4) for time in times)


def test_named_doses_keep_their_names(tmp_path, quick):
    design = dose.BackfillBOIN(0.25, ["low", "=high"], n_cohorts=3, backfill=False)
    trial = design.run(dose.Scenario(p_dlt=[0, 0], accrual_rate=3), seed=1)
    adsl = dataset(written(trial, tmp_path), "adsl")
    assert set(adsl.select("TRT01P", "TRT01PN").rows()) == {("low", 1), ("=high", 2)}


def test_a_smart_analysis_can_be_repeated_from_its_package(tmp_path):
    data = smart.simulate(150, seed=1, competing_hazard=0.2)
    fit = smart.regime_risk(data, time=1, augment_first="X01")
    package = written(fit, tmp_path, time_unit="year")
    assert (package.manifest["simulated"], package.manifest["seed"]) == (True, 1)
    rows = dataset(package, "adint").join(dataset(package, "adsl"), on="USUBJID")
    names = {"id": "USUBJID", "start": "ASTTIME", "stop": "AENTIME", "status": "STATUS"}
    again = smart.regime_risk(
        rows, 1, augment_first="X01", first="TRT01P", second="TRT02P", **names
    )
    assert_frame_equal(again.table.select("estimate", "se"), fit.table.select("estimate", "se"))


def test_a_users_smart_file_gets_no_invented_dates(tmp_path, quick):
    (tmp_path / "smart.csv").write_text(
        "id,start,stop,status,A0,A1\n007,0,1,2,a,\n007,1,3,1,a,x\n010,0,2,3,b,\n011,0,4,0,b,\n"
    )
    package = written(tmp_path / "smart.csv", tmp_path, study="S")
    assert package.manifest["simulated"] is None
    adtte = dataset(package, "adtte")
    assert not {"ADT", "STARTDT", "AVALU"} & set(adtte.columns)
    assert adtte.filter(USUBJID="S-007").select("PARAMCD", "AVAL", "CNSR").rows() == [
        ("EVENT", 3, 0),
        ("RESPONSE", 1, 0),
        ("CAUSE1", 3, 0),
        ("CAUSE3", 3, 1),
    ]
    with pytest.raises(tk.DesignError, match="needs time_unit"):
        export.write(tmp_path / "smart.csv", tmp_path / "dated", start_date="2027-01-04")


def test_broken_smart_data_is_never_exported(tmp_path):
    gap = pl.DataFrame({"id": 1, "start": [0, 2], "stop": [1, 3], "status": 0, "A0": 1, "A1": 1})
    with pytest.raises(tk.DataError, match="rows_join"):
        export.write(gap, tmp_path / "out")
    assert not list(tmp_path.iterdir())


def test_simulation_results_are_plain_tables(trial, tmp_path):
    results = tk.simulate(trial.design, 4, seed=1)
    package = written(results, tmp_path)
    assert_frame_equal(dataset(package, "results"), results.table)
    assert package.summary()["contract"].to_list()[:2] == ["simulation_output", "events_by_arm"]
    assert not list(package.folder.glob("*.xpt"))


def test_dose_characteristics_are_plain_tables(tmp_path):
    results = DESIGN.compare({"=one": SCENARIO}, 20, seed=1)
    assert_frame_equal(dataset(written(results, tmp_path), "by_dose"), results.by_dose)


def test_a_cluster_plan_keeps_its_infinite_bounds(tmp_path):
    plan = cluster.parallel(icc=0.05, delta=0.25, k1=15, m1=20).plan(power=0.8)
    package = written(plan, tmp_path, results=plan.simulate(20, seed=1))
    assert_frame_equal(dataset(package, "rules"), plan.rules)
    assert tk.read_table(package.folder / "rules.csv")["z1_lower"][0] == -np.inf
    assert package.manifest["design"]["power"] == 0.8


@pytest.mark.parametrize(
    ("window", "given", "unit"), [(28, None, "DAYS"), (1, None, "MONTHS"), (16, "week", "WEEKS")]
)
def test_a_long_dlt_window_is_in_days_as_in_next_step(tmp_path, quick, window, given, unit):
    design = dose.BackfillBOIN(0.25, [1, 2, 3, 4], n_cohorts=2, dlt_window=window)
    scenario = dose.Scenario(p_dlt=SCENARIO.p_dlt, p_response=[0.5] * 4, accrual_rate=1 / window)
    package = written(design.run(scenario, seed=1), tmp_path, time_unit=given)
    assert set(dataset(package, "adtte")["AVALU"]) == {unit}


@pytest.mark.parametrize(
    ("simulated", "words"),
    [(None, "was not stated"), (True, "Simulated data."), (False, "declared not to be simulated")],
)
def test_a_bare_table_is_simulated_only_as_declared(tmp_path, quick, simulated, words):
    package = written(smart.simulate(30, seed=1).table, tmp_path, simulated=simulated)
    assert package.manifest["simulated"] is simulated
    assert words in (package.folder / "report.html").read_text()


def test_simulated_data_cannot_be_declared_real(tmp_path):
    for claim, message in ((False, "contradicts"), ("no", "True or False")):
        with pytest.raises(tk.DesignError, match=message):
            export.write(DESIGN.run(SCENARIO, seed=1), tmp_path / "out", simulated=claim)
