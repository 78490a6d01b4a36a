import pickle
import re
from functools import partial

import numpy as np
import polars as pl
import pytest
from scipy.stats import norm

import trialkit as tk
from tests.export.reports.patient_level import Read, numbers, sequential
from trialkit.simulation.examples import crossover_design
from trialkit.simulation.report import phrases


@pytest.fixture(scope="module")
def results():
    return tk.simulate(sequential(futility_z=0.5), 60, seed=20270104)


@pytest.fixture(scope="module")
def swept():
    return tk.sweep(sequential, {"hazard_ratio": [1, 0.7]}, 30, seed=7)


def test_a_size_agrees_with_the_closed_form():
    read = Read(tk.size_means(difference=0.5, sd=1, known_sd=True))
    assert "170 patients (85 treated and 85 control)" in read.text
    chances = read.tables["Operating characteristics by the true effect"]
    half = norm.cdf((norm.ppf(0.975) + norm.ppf(0.9)) / 2 - norm.ppf(0.975))
    assert chances["0.25"] == (f"{half:.1%}",)
    assert chances["0 (null)"] == ("2.5%",)


def test_a_margin_is_worded_as_non_inferiority():
    text = Read(tk.size_rates(control=0.9, treated=0.9, margin=-0.1, ratio=2)).text
    assert "randomised 2:1 to the treated and control" in text
    assert re.search(r"non-inferiority: .* is -0.1 or less", text)


def test_planned_boundaries_are_the_published_ones():
    table = Read(sequential()).tables["Planned boundaries"]
    assert table["Efficacy: z at least"] == ("3.710", "2.511", "1.993")


@pytest.mark.parametrize(
    "options",
    [
        {"at": [tk.calendar(12), 300]},
        {"at": [tk.events("os", 50, arms="control"), 300]},
        {"test": partial(tk.logrank, where=pl.col("enroll_time") > 1), "max_info": 280},
    ],
)
def test_no_boundary_is_stated_that_rests_on_unknown_information(options):
    read = Read(sequential(**options))
    assert "as planned" not in read.text
    assert "Efficacy: z at least" not in read.tables.get("Planned boundaries", {})


def test_a_unit_of_time_enters_the_sentences(tmp_path):
    path = tk.export.report(sequential(), tmp_path / "design.html", time_unit="months")
    assert "patients per month: 25, evenly spaced; 400 by month 16" in path.read_text()
    assert "400 by time 16" in Read(sequential()).text
    with pytest.raises(tk.DesignError, match="time_unit"):
        tk.export.report(sequential(), path, time_unit="moon")


def test_a_chain_of_conditions_needs_no_brackets():
    when = tk.calendar(5) & tk.enrolled(9) & tk.after("first", 2)
    assert phrases.condition(when, {}) == (
        "at time 5, when 9 patients have been enrolled or 2 units of time after “first”, "
        "whichever is latest"
    )


def test_a_size_keeps_its_warnings_even_under_another_summary(tmp_path):
    with pytest.warns(tk.TrialkitWarning):
        size = tk.size_survival(
            control=tk.exponential(median=12),
            hazard_ratio=0.05,
            accrual=tk.Accrual(25),
            n_patients=600,
        )
    text = tk.export.report(size, tmp_path / "s.html", sections={"Summary": "Mine"}).read_text()
    assert "overstates this trial" in text
    assert "Check the power by simulation." in text


def test_an_early_boundary_has_no_exponent():
    table = Read(tk.size_means(difference=0.5, sd=1, looks=[0.33, 1])).tables
    assert table["Analyses and boundaries"]["Alpha spent so far"] == ("0.000095", "0.0250")


def test_expressions_read_as_formulas():
    risk = pl.col("risk")
    assert phrases.number((0.3 * (risk + 1)).exp() / 2) == "((0.3 * (risk + 1)).exp()) / 2"
    assert phrases.number(pl.col("site") == "a (b]") == 'site == "a (b]"'
    said = phrases.distribution(tk.exponential(median=12 - risk))
    assert said == "exponential with median = 12 - risk"


def test_a_design_reads_as_sentences():
    text = Read(crossover_design()).text
    assert "“interim” takes place when pfs has been observed in 250 patients" in text
    assert "may switch to “treated” once they have had the event pfs" in text
    assert "the function test_survival" in text


@pytest.mark.parametrize(
    "joint",
    [tk.illness_death_from_medians(5, 12, 0.5), tk.gumbel_pfs_os(5, 12, 0.5)],
    ids=["illness", "gumbel"],
)
def test_joint_models_give_back_their_medians(joint):
    assert re.search(r"median pfs 5 and median os 12\b", phrases.distribution(joint.generator))


def test_figures_and_errors_are_those_of_the_trials(results):
    read, trials = Read(results), results.table
    table = read.tables["Operating characteristics"]
    for label, values, scale in [
        ("Null hypothesis rejected", trials["rejected"], 100),
        ("Last z (positive is benefit)", -trials["z"], 1),
    ]:
        each = scale * values.to_numpy().astype(float)
        expected = [each.mean(), each.std(ddof=1) / np.sqrt(60)]
        assert numbers(table[label][0]) == pytest.approx(expected, abs=0.051)
    by_look = [numbers(cells[0])[0] for label, cells in table.items() if "Rejected at" in label]
    assert sum(by_look) == pytest.approx(100 * trials["rejected"].mean(), abs=0.15)
    assert read.report.reproduction["Seed"] == 20270104


def test_a_figure_over_some_trials_says_how_many(results):
    late = pl.when(pl.col("look") == "final").then("rejected")
    table = Read(results, quantities={"Late": late}).tables["Operating characteristics"]
    assert table["Late"][0].endswith(f"({(results.table['look'] == 'final').sum()} trials)")


def test_stored_results_take_their_own_design_and_no_other(results, tmp_path):
    results.save(tmp_path / "saved")
    for stored in (tk.load(tmp_path / "saved"), pickle.loads(pickle.dumps(results))):
        assert "as it was recorded" in Read(stored).text
    assert "for futility if z is below 0.5" in Read(stored, design=sequential(futility_z=0.5)).text
    with pytest.raises(tk.DesignError, match="not the one that was simulated"):
        Read(stored, design=sequential(0.8, futility_z=0.5))


def test_a_sweep_keeps_its_scenarios_apart(swept):
    read = Read(swept, quantities={"Power": "rejected"})
    powers = swept.group_by("hazard_ratio", maintain_order=True).agg(pl.mean("rejected"))
    shown = [numbers(cell)[0] for cell in read.tables["Operating characteristics"]["Power"]]
    assert shown == pytest.approx((100 * powers["rejected"]).to_list(), abs=0.051)
    assert read.report.reproduction["Seed"] == 7
    assert "permuted blocks" in read.text


def test_a_copy_of_a_sweep_says_what_it_lacks(swept):
    copy = swept.filter(pl.col("replicate") < 20)
    assert "does not hold its designs" in Read(copy).text
    assert "unknown" in Read(copy).report.reproduction["Seed"]
    for design in (sequential, {1: sequential(1), 0.7: sequential(0.7)}):
        differences = Read(copy, design=design).tables["Assumptions that differ by scenario"]
        assert "hazard ratio 0.7 to" in differences["hazard ratio = 0.7"][1]


def test_what_would_mislead_is_refused(swept):
    with pytest.raises(tk.DataError, match="replicate twice"):
        Read(swept.drop("hazard_ratio"))
    with pytest.raises(tk.DesignError, match="one value for each trial"):
        Read(swept, quantities={"Power": pl.mean("rejected")})
    with pytest.raises(tk.DesignError, match=r"no tk\.Design for the scenario"):
        Read(swept.clone(), design=sequential())


def test_failed_trials_are_announced():
    def fail(trial):
        """Give up in every other trial."""
        trial.save(odd=1 // (trial.replicate % 2))

    arm = tk.Arm("only", tk.TimeToEvent("os", tk.exponential(median=1)))
    design = tk.Design([arm], 5, tk.Accrual(5), [tk.Milestone("end", tk.calendar(2), fail)])
    results = tk.simulate(design, 6, seed=1, on_error="record")
    text = Read(results, design=design).text
    assert "3 of the 6 trials failed" in text
    assert "“Give up in every other trial”" in text


def test_a_solution_states_its_value_and_seed():
    def make(events):
        return sequential(at=[events])

    found = tk.solve(make, {"events": (50, 300)}, target={"trial duration": 15}, n=100, seed=3)
    read = Read(found)
    assert f"a value of {found.value} for “events” (95% Monte Carlo interval" in read.text
    assert f"observed in {found.value} patients" in read.text
    assert read.report.reproduction["Seed"] == 3


def test_a_testing_plan_among_the_constants_is_shown_as_a_table():
    made = sequential()
    graph = tk.HypothesisGraph({"PFS": 0.00625, "OS": 0.01875}, {"PFS": {"OS": 1}})
    constants = {"plan": tk.GroupSequential(300), "graph": graph}
    read = Read(tk.Design(made.arms, 400, made.accrual, made.milestones, constants=constants))
    assert "HypothesisGraph(" not in read.text
    assert {caption.split(":")[0] for caption in read.tables} >= {"“plan”", "“graph”"}
    assert [rows["OS"][0] for rows in read.tables.values() if "OS" in rows] == ["0.01875"]
