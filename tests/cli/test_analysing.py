import json

import polars as pl
import pytest

import trialkit as tk


@pytest.fixture
def trial(reference, tmp_path):
    table = pl.read_csv(reference / "analysis" / "three_arm.csv")
    table.write_csv(tmp_path / "trial.csv")
    adam = table.select(
        USUBJID="patient_id", PARAMCD=pl.lit("PFS"), AVAL="pfs", CNSR=1 - pl.col("pfs_event")
    )
    adam.write_csv(tmp_path / "adtte.csv")
    table.select("site", "x", USUBJID="patient_id", TRT01P="arm", ITTFL="marker").write_csv(
        tmp_path / "adsl.csv"
    )
    return table


def test_a_file_alone_is_enough(run, trial):
    printed = run("analyse", "trial.csv")
    assert "high 9.5 8.0 13" in " ".join(printed.split())
    assert "Log-rank test (p is two-sided)" in printed
    assert "hazard_ratio" in printed


def test_options_reach_the_analyses(run, trial):
    words = "--adsl adsl.csv --population ITTFL --endpoint pfs --control low --alternative less"
    model = "--strata site --covariates X --ties breslow --margin 1.2 --level 0.9 --json"
    (found,) = json.loads(run("analyse", "adtte.csv", *words.split(), *model.split()))["endpoints"]
    data = trial.filter(marker=1)
    shared = {"control": "low", "alternative": "less", "strata": "site", "margin": 1.2}
    cox = tk.cox(
        data, "pfs", **shared, covariates="x", ties="breslow", level=0.9, scale="hazard_ratio"
    )
    assert found["cox"][0] == pytest.approx(cox.row(0, named=True))
    assert found["logrank"] == tk.logrank(data, "pfs", **shared).to_dicts()
    assert found["medians"] == tk.median_survival(data, "pfs", level=0.9).to_dicts()


def test_mistakes_name_the_fix(run, trial):
    assert "--control: 'a', 'b', 'c'" in run("analyse", "trial.csv", "--arm", "site", status=2)
    assert "no time to event" in run("analyse", "adsl.csv", status=1)
    assert "no column TRTP" in run("analyse", "adtte.csv", status=1)


def test_missing_applies_to_the_adsl_too(run, trial):
    pl.read_csv("adsl.csv").with_columns(pl.col("site").replace("a", "NA")).write_csv("adsl.csv")
    words = "adtte.csv --adsl adsl.csv --strata site --missing . --json"
    (found,) = json.loads(run("analyse", *words.split()))["endpoints"]
    expected = tk.logrank(trial, "pfs", control="pbo", alternative="two-sided", strata="site")
    assert found["logrank"] == expected.to_dicts()
