"""The endpoints in an analysis plan, in packages and at the command line."""

import json
from dataclasses import replace

import polars as pl
import pytest
from click.testing import CliRunner

import trialkit as tk
from tests.endpoints import simulated
from tests.endpoints.reference import FOLDER, LESS, WEEKS, long_form, table
from tests.endpoints.trial import PLAN, design_of
from tests.said import warns
from trialkit.cli import main


def cuts_of(trial):
    return {look: trial.locked_data(look).collect() for look in trial.summary()["milestone"]}


def datasets_of(folder):
    tk.export.verify(folder)
    return {path.stem.upper(): tk.read_table(path) for path in folder.rglob("*.xpt")}


def test_a_plan_survives_its_file(tmp_path):
    PLAN.save(tmp_path / "plan.toml")
    assert tk.AnalysisPlan.load(tmp_path / "plan.toml").hypotheses == PLAN.hypotheses


@pytest.mark.parametrize("seed", range(4))
def test_monitoring_gives_the_simulated_decisions(seed):
    trial = design_of(PLAN.milestones()).run(seed=seed)
    seen = PLAN.monitor(cuts_of(trial))
    names = [each.name for each in PLAN.hypotheses]
    assert set(seen.rejected) == {name for name in names if trial.output(f"{name} rejected")}
    assert seen.table["info"][0] == 1600


@pytest.mark.slow
def test_a_plan_holds_its_level():
    share = simulated.rejected(design_of(PLAN.milestones(), effect=0), 800)
    assert simulated.within_error(share, 0.025, 800)


def test_a_monitored_trial_is_reported_and_exported(tmp_path):
    cuts = cuts_of(design_of(PLAN.milestones(), effect=0).run(seed=0))
    seen = PLAN.monitor(cuts)
    tk.export.report(seen, tmp_path / "committee.html")
    assert "negative binomial" in (tmp_path / "committee.html").read_text()
    tk.export.write(seen, tmp_path / "package", study="TK")
    package = datasets_of(tmp_path / "package")
    assert package["ADEFF"].filter(PARAMCD="FLARES")["AVAL"].sum() == cuts["Final"]["flares"].sum()
    assert package["ADVIS"].filter(AVISIT="m6").height == cuts["Final"]["m6"].count()


def test_a_plan_reads_and_exports_the_long_form(tmp_path):
    options = {"alternative": "less", "test": "mmrm", "options": {"covariates": "BASE"}}
    score = tk.Hypothesis("MADRS", WEEKS, alpha=0.025, planned={"Final": 120}, **options)
    seen = tk.AnalysisPlan(control="placebo", hypotheses=[score]).monitor(
        long_form(table("visits"))
    )
    assert seen.table["p"][0] == pytest.approx(table("visits_expected")["p"][1], rel=1e-4)
    tk.export.write(seen, tmp_path / "package", study="TK")
    assert datasets_of(tmp_path / "package")["ADVIS"].height == long_form(table("visits")).height


def test_a_simulated_package_gives_the_trials_own_results(tmp_path):
    trial = design_of([tk.Milestone("look", tk.calendar(11))]).run(seed=1)
    tk.export.write(trial, tmp_path / "package", study="TK", time_unit="month")
    package, data = datasets_of(tmp_path / "package"), trial.locked_data()
    again = tk.mmrm(package["ADVIS"], "AVAL", covariates="BASE", **LESS)
    own = tk.mmrm(data, ["m3", "m6"], covariates="base", **LESS)
    assert again["p"].to_list() == pytest.approx(own["p"].to_list())
    totals = package["ADEFF"].filter(pl.col("PARAM").str.starts_with("Flares")).group_by("PARAM")
    expected = data.select("flares", "flares_exposure").sum().collect().row(0)
    assert totals.agg(pl.sum("AVAL")).sort("PARAM")["AVAL"].to_list() == pytest.approx(expected)


def test_a_size_gives_a_plan_that_simulates():
    size = tk.size_counts(control=0.1, rate_ratio=0.6, dispersion=0.5, exposure=12, dropout=0.2)
    plan, design = size.plan(), size.design()
    results = tk.simulate(replace(design, milestones=plan.milestones()), 300, seed=1)
    assert simulated.within_error(results.table["rejected"].mean(), 0.9, 300)


def run(line, *more):
    found = CliRunner().invoke(main, [*line.split(), *map(str, more)])
    assert found.exit_code == 0, found.output
    return found.stdout


def test_the_commands_size_and_analyse(tmp_path):
    counts = "size counts --control 1.4 --rate-ratio 0.75 --dispersion 0.5"
    assert "678 patients" in run(counts)
    assert 0.6 < json.loads(run(f"{counts} --prior-sd 0.1 --json"))["assurance"] < 0.9
    blinded = f"{counts} --endpoint flares --exposure-column years --reestimate"
    assert "Re-estimated" in run(blinded, FOLDER / "counts.csv")
    ended = "size single-arm --null 0.1 --rate 0.3 --design optimal --responses 6 --n-patients 29"
    assert "is rejected" in run(ended)

    line = "analyse --test rate_ratio --endpoint flares --exposure years --control placebo --json"
    found = json.loads(run(line, FOLDER / "counts.csv"))["table"][0]
    assert found["estimate"] == pytest.approx(table("counts_expected")["estimate"][0])
    line = (
        f"analyse --test mmrm --endpoint {','.join(WEEKS)} --covariates baseline --control placebo"
    )
    assert "-3.449" in run(line, FOLDER / "visits.csv", "--report", tmp_path / "report.html")
    assert "week8: the difference in means" in (tmp_path / "report.html").read_text()


def test_an_outcome_that_is_reversed_between_looks_is_noticed(tmp_path):
    cure = {
        "test": tk.risk_difference,
        "alternative": "greater",
        "planned": {"IA": 300, "End": 600},
    }
    plan = tk.AnalysisPlan(
        control="a", hypotheses=[tk.Hypothesis("Cure", "y", alpha=0.001, **cure)]
    )
    data = pl.DataFrame(
        {"id": range(600), "arm": ["a", "b"] * 300, "y": [0, 1, 1, 1, 0, 0, 1, 1, 1, 1] * 60}
    )
    turned = data.with_columns(y=1 - pl.col("y"))
    with warns("outcome-changed"), warns("trend-reverses"):
        plan.monitor({"IA": data.head(300), "End": turned})
    plan.monitor({"IA": data.head(300)}).record(tmp_path / "record.csv")
    with warns("trend-reverses"):
        seen = plan.monitor({"End": turned}, decisions=tmp_path / "record.csv")
    assert "favour the control" in seen.advice[1]
