"""A monitored trial's package holds its own data, and `verify` recomputes its decisions."""

import json
import shutil
from pathlib import Path

import polars as pl
import pytest

import trialkit as tk
from tests.plan.trial import make_design
from trialkit.export.packages import manifest
from trialkit.files.hashing import sha256

STORED = Path(__file__).parents[1] / "reference" / "plan" / "package-v1"


@pytest.fixture(scope="module")
def seen(plan, cuts):
    adsl = cuts["IA2"].select("USUBJID", TRT01P="TRTP", AGE=pl.lit(60)).unique(maintain_order=True)
    subjects = {look: adsl.join(cuts[look], on="USUBJID", how="semi") for look in ("IA1", "IA2")}
    return plan.monitor({look: cuts[look] for look in subjects}, adsl=subjects)


def test_it_holds_the_trials_own_data_and_plan(seen, plan, cuts, tmp_path):
    package = tk.export.write(seen, tmp_path / "out")
    assert tk.export.verify(package).manifest["study"] == "TK-1"
    adtte = tk.read_table(package.folder / "adtte.xpt")
    assert adtte.select(cuts["IA2"].columns).rows() == cuts["IA2"].rows()
    assert tk.read_table(package.folder / "adsl.json")["AGE"].unique().to_list() == [60]
    assert tk.AnalysisPlan.load(package.folder / "plan.toml") == plan
    with pytest.raises(tk.DesignError, match="STUDYID"):
        tk.export.write(seen, tmp_path / "other", study="TK-2")


def rehashed(folder):
    """As someone would who edits a package, and then mends its manifest."""
    entries = json.loads((folder / "manifest.json").read_text())
    for name, entry in entries["files"].items():
        entry["sha256"] = sha256(folder / name)
    (folder / "manifest.json").write_bytes(manifest.as_json(entries))


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("cut_1", pl.col("OS") * (1 + pl.int_range(pl.len()) % 2), "do not give the recorded"),
        ("decisions", pl.col("rejected") & False, "do not follow"),
        ("plan", None, "cannot be recomputed"),
    ],
)
def test_verify_recomputes_the_decisions(tmp_path, name, change, message):
    folder = shutil.copytree(STORED, tmp_path / "out")
    tk.export.verify(folder)
    if change is None:
        text = (folder / "plan.toml").read_text()
        (folder / "plan.toml").write_text(text.replace("obrien_fleming", "pocock"))
    else:
        table = pl.read_parquet(folder / f"{name}.parquet").with_columns(change)
        table.write_parquet(folder / f"{name}.parquet")
        table.write_csv(folder / f"{name}.csv")
    rehashed(folder)
    with pytest.raises(tk.DataError, match=message):
        tk.export.verify(folder)


def test_a_row_a_patient_and_a_look_that_stands_on_the_record(plan, tmp_path):
    trial = make_design(plan.milestones(), (1, 1), (1, 1)).run(seed=1)
    rows = plan.monitor({"IA1": trial.locked_data("IA1")}).record(tmp_path / "record.csv")
    seen = plan.monitor({"IA2": trial.locked_data("IA2")}, decisions=rows)
    package = tk.export.verify(tk.export.write(seen, tmp_path / "out", study="S"))
    assert package.manifest["settings"]["looks_that_stand_on_the_record"] == ["IA1"]
    again = tk.logrank(package.folder / "adtte.xpt", "OS", control="Placebo", alternative="less")
    assert again["info"].item() == seen.table.filter(look="IA2", hypothesis="OS all")["info"].item()
