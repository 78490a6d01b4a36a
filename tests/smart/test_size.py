import itertools
import json
import math

import numpy as np
import pandas as pd
import polars as pl
import pytest
from click.testing import CliRunner
from scipy.stats import norm

import trialkit as tk
from tests.said import refuses, warns
from tests.smart import sizes
from trialkit import smart
from trialkit.cli import main
from trialkit.smart.sizing import searching, trials
from trialkit.smart.sizing.scenario import read_scenario

pytestmark = pytest.mark.filterwarnings("error")

TWO_ARMS = 4 * (norm.isf(0.025) + norm.isf(0.2)) ** 2 / 0.3**2
SURVIVAL = sizes.SURVIVAL
BY_GROUP = {"responders": SURVIVAL["second"], "non_responders": {"add": 12, "switch": 8}}
MEANS = {"first": {"A": 0.3, "B": 0}, "second": {"x": 0.3, "y": 0}, "response_rate": 0.4}
MEANS |= {"outcome": "mean", "sd": 1}


def scenario_of(**stated):
    found = smart.size_by_simulation(**stated, n_patients=20, n=100, seed=1)
    return read_scenario(found.arguments)


def as_people(scenario, trial):
    labels = np.array([*scenario.labels, None])[trial.path].tolist()
    people = pl.DataFrame(
        {"first": np.array(scenario.arms)[trial.arm], "second": labels, "type": trial.cell % 2}
        | {"time": trial.outcome, "status": trial.event.astype(int)}
    )
    again = pl.when(pl.col("second").is_not_null())
    return people.with_columns(response_time=again.then(3.0), type=again.then("type"))


@pytest.mark.parametrize(
    ("aim", "design", "factor"),
    [
        ("first", "all", 1),
        ("second", "responders", 1 / 0.4),
        ("second", "non_responders", 1 / 0.6),
        ("second", "all", 1),
        ("regimes", "responders", 1.4),
        ("regimes", "non-responders", 1.6),
        ("regimes", "all", 2),
    ],
)
def test_the_size_is_a_multiple_of_the_two_arm_size(aim, design, factor):
    stated = {"effect": -0.3, "response_rate": 0.4, "aim": aim, "rerandomise": design}
    found = smart.size(**stated)
    assert found.n_patients == math.ceil(factor * TWO_ARMS)
    assert smart.size(**stated, n_patients=found.n_patients - 1).power < 0.8 <= found.power


def test_a_binary_size_weighs_each_arms_variance_by_its_own_response_rate():
    found = smart.size(effect=0.15, baseline=0.3, response_rate=[0.2, 0.6], family="binomial")
    variance = 0.3 * 0.7 * 1.2 + 0.45 * 0.55 * 1.6
    assert found.n_patients == math.ceil(TWO_ARMS * 0.3**2 / 2 * variance / 0.15**2)
    assert "from 30% to 45%" in repr(found)
    assert "two-sided" in repr(found)


@pytest.mark.slow
def test_each_formula_simulates_to_its_power():
    for outcome, design, aim in itertools.product(
        sizes.OUTCOMES.values(), sizes.DESIGNS, sizes.AIMS
    ):
        if aim != "first" or design == "all":
            power = sizes.checked(5000, aim=aim, rerandomise=design, **outcome)[1]
            assert power == pytest.approx(0.8, abs=0.02)
    rare = {"effect": 0.1, "baseline": 0.1, "response_gap": 0.25, "rerandomise": "responders"}
    assert sizes.checked(5000, aim="regimes", **rare)[1] == pytest.approx(0.8, abs=0.02)
    assert sizes.checked(5000, True, aim="regimes", **rare)[1] < 0.77


@pytest.mark.parametrize(
    ("code", "stated"),
    [
        ("out-of-range", {"response_rate": 40}),
        ("out-of-range", {"power": 80}),
        ("out-of-range", {"effect": 0}),
        ("out-of-range", {"effect": 1.5, "baseline": 0.3}),
        ("out-of-range", {"response_rate": 0, "aim": "second"}),
        ("out-of-range", {"baseline": 0.1, "response_gap": 0.5}),
        ("not-given", {"response_rate": None}),
        ("bad-argument", {"family": "binomial"}),
        ("bad-argument", {"power": 0.8, "n_patients": 100}),
        ("unknown-name", {"aim": "best"}),
    ],
)
def test_a_formula_refuses(code, stated):
    with refuses(code):
        smart.size(**{"effect": 0.3, "response_rate": 0.4} | stated)


def test_an_effect_in_the_outcomes_units_warns():
    with tk.cautions.held() as said:
        smart.size(effect=5, response_rate=0.4)
    assert [each.code for each in said] == ["wrong-scale", "few-followers"]


@pytest.mark.parametrize("design", ["responders", "non_responders", "all"])
def test_a_simulated_trial_is_analysed_as_a_real_one(design):
    changed = {"second": BY_GROUP} if design == "all" else {}
    scenario = scenario_of(
        **SURVIVAL | changed | {"compare": None}, aim="first", rerandomise=design
    )
    trial = trials.draw(scenario, 600, np.random.default_rng(1))
    people, regimes = as_people(scenario, trial), scenario.regimes()
    columns = {"first": "first", "second": "second", "response": "type" if changed else None}
    curves = smart.regime_survival(smart.read_subjects(people, **columns), 18)
    means = smart.regime_mean(people, "time", **columns)
    untimed = scenario.__class__(**vars(scenario) | {"timing": None})
    for fit, table, stated in ((curves, curves, scenario), (means, means.table, untimed)):
        names = table.select(pl.format("{} → {}", "first", "second")).to_series().to_list()
        for pair in (regimes[:2], [regimes[0], regimes[-1]]):
            one, other = (names.index(regime.name) for regime in pair)
            z = fit.contrast(lambda s, a=one, b=other: s[a] - s[b])["z"].item()
            assert trials.difference_z(stated, trial, pair) == pytest.approx(z, rel=1e-6)
    plain = tk.logrank(people, "time", event="status", arm="first", control="B", alternative="less")
    assert trials.logrank_z(trial, trial.arm == 0, trial.arm == 1) == pytest.approx(-plain["z"][0])


def test_trials_follow_the_scenario():
    scenario = scenario_of(**SURVIVAL)
    regime = scenario.regimes()[0]
    assert scenario.truth(regime) == pytest.approx(
        0.5 ** (3 / 14) * (0.5**0.5 + 0.5 ** (15 / 14)) / 2
    )
    trial = trials.draw(scenario, 100_000, np.random.default_rng(1))
    for regime in scenario.regimes():
        found = trials.estimate(scenario, trial, regime)[0]
        assert found == pytest.approx(scenario.truth(regime), abs=0.01)
    assert trial.outcome.max() == pytest.approx(36, abs=0.1)
    risks = {
        k: {t: 1 - 0.5 ** (18 / m) for t, m in SURVIVAL[k].items()} for k in ("first", "second")
    }
    by_arm = {"second": dict.fromkeys("BA", pd.Series(SURVIVAL["second"]))}
    for same in (risks | {"outcome": "risk"}, by_arm):
        assert scenario_of(**SURVIVAL | same).values == pytest.approx(scenario.values)


@pytest.mark.slow
def test_the_search_finds_the_formulas_size_and_a_test_keeps_its_level():
    found = smart.size_by_simulation(**MEANS, compare=["A -> x", "B -> y"], n=3000, seed=1)
    assert found.n_patients == pytest.approx(489, rel=0.06)
    assert found.power == pytest.approx(0.8, abs=0.025)
    alike = SURVIVAL | {"first": {"A": 9, "B": 9}, "response_rate": 0.4}
    alike["compare"] = [("A", "observe"), ("B", "observe")]
    level = smart.size_by_simulation(**alike, n_patients=400, n=2000, seed=1).power
    assert level == pytest.approx(0.05, abs=0.015)


def test_the_chance_of_choosing_the_best_is_that_of_normal_estimates():
    stated = MEANS | {"first": {"A": 0, "B": 0}, "aim": "best", "n_patients": 400, "seed": 1}
    stated["second"] = {"A": {"x": 0.5, "y": 0}, "B": {"x": 0, "y": 0}}
    found = smart.size_by_simulation(**stated, better="higher", n=1500)
    rng = np.random.default_rng(1)
    shared, own = rng.normal(size=(2, 1, 10**5)), rng.normal(size=(2, 2, 10**5))
    estimates = (0.6 * shared / 120**0.5 + 0.4 * own / 40**0.5).reshape(4, -1)
    estimates[0] += 0.2
    assert found.power == pytest.approx((estimates.argmax(axis=0) == 0).mean(), abs=0.03)
    assert smart.size_by_simulation(**stated, better="lower", n=200).power > 0.97


@pytest.mark.parametrize(
    ("code", "stated"),
    [
        ("out-of-range", {"response_rate": 40}),
        ("out-of-range", {"time": 540}),
        ("out-of-range", {"response_time": 18}),
        ("out-of-range", {"outcome": "risk"}),
        ("not-given", {"compare": None}),
        ("not-given", {"follow_up": None}),
        ("unknown-name", {"compare": [("A", "maintain"), ("B", "none")]}),
        ("bad-argument", {"accrual_rate": 20}),
        ("bad-argument", {"rerandomise": "all"}),
        ("bad-argument", {"second": BY_GROUP}),
        ("bad-argument", {"first": [14, 9]}),
        ("bad-argument", {"outcome": "mean", "sd": 1}),
        ("no-effect", {"aim": "best", "compare": None, "margin": 5}),
        ("no-effect", {"aim": "second", "compare": None, "second": {"x": 9, "y": 9}}),
    ],
)
def test_a_scenario_refuses(code, stated):
    with refuses(code):
        smart.size_by_simulation(**SURVIVAL | stated)


def test_risks_given_as_medians_warn():
    risks = {"first": {"A": 0.4, "B": 0.6}, "second": {"maintain": 0.2, "observe": 0.3}}
    with warns("wrong-unit"):
        scenario_of(**SURVIVAL | risks)


@pytest.mark.slow
def test_the_command_gives_the_librarys_sizes_and_their_reports(tmp_path):
    def run(line):
        words = ["smart-size", *line.split(), "--json", "--report", str(tmp_path / "size.html")]
        answer = CliRunner().invoke(main, words)
        assert answer.exit_code == 0, answer.output
        return json.loads(answer.stdout), (tmp_path / "size.html").read_text()

    found, report = run("--effect 0.3 --response-rate 0.4")
    assert found["n_patients"] == 489
    assert "0.3 standard deviations" in report
    found, report = run(
        "--first A=14,B=9 --second maintain=30,observe=16 --response-rate A=0.5,B=0.4 --time 18 "
        "--response-time 3 --accrual-time 24 --follow-up 12 --dropout 0.1 --n-patients 150 "
        "--compare A->maintain B->observe -n 200 --seed 1"
    )
    assert (
        found["power"] == smart.size_by_simulation(**SURVIVAL, n_patients=150, n=200, seed=1).power
    )
    assert "50% on A and 40% on B" in report
    wrong = CliRunner().invoke(main, "smart-size --effect 0.3 --response-rate 40")
    assert "--response-rate is a proportion" in wrong.output


PAIR = {"compare": [("drug", "maintain"), ("control", "observe")]}
STATED = {"first": {"drug": 14, "control": 9}, "second": {"maintain": 30, "observe": 16}}
STATED |= {"response_rate": {"drug": 0.5, "control": 0.4}, "response_time": 3, "time": 18}
STATED |= {"accrual_time": 24, "follow_up": 12, "dropout": 0.1, "n": 100, "seed": 1}
IN_DAYS = {"second": {"maintain": 900, "observe": 480}}


@pytest.mark.parametrize(
    ("change", "code"),
    [
        (IN_DAYS, "wrong-unit"),
        (IN_DAYS | {"first": {"drug": 420, "control": 270}}, "wrong-unit"),
        ({"time": 35}, "little-follow-up"),
        ({"accrual_time": None, "accrual_rate": 100}, "little-follow-up"),
    ],
)
def test_a_scenario_whose_power_would_mislead_warns(change, code):
    with warns(code):
        smart.size_by_simulation(**STATED | PAIR | change, n_patients=300)


@pytest.mark.slow
def test_a_search_with_too_few_trials_to_see_the_power_rise_takes_more(monkeypatch):
    monkeypatch.setattr("trialkit.smart.sizing.searching._PLENTY", 400)
    found = smart.size_by_simulation(**STATED, aim="best", margin=0.02)
    assert found.power == pytest.approx(0.8, abs=3 * found.power_se)


@pytest.mark.slow
def test_the_curve_leaves_out_the_searchs_rough_scans(monkeypatch):
    run, trials_at = searching._Trials.run, {}

    def counted(self, *args, **options):
        made = run(self, *args, **options)
        trials_at[made.value] = trials_at.get(made.value, 0) + made.n
        return made

    monkeypatch.setattr(searching._Trials, "run", counted)
    found = smart.size_by_simulation(**STATED | PAIR | {"n": 200})
    assert min(trials_at.values()) < 200 <= min(map(trials_at.get, found.curve["n_patients"]))
    assert found.n_patients in found.curve["n_patients"]


def test_a_mistaken_aim_or_level_is_explained():
    with pytest.raises(tk.DesignError, match="by simulation"):
        smart.size(effect=0.3, response_rate=0.4, aim="best")
    with pytest.raises(tk.DesignError, match="compares first treatments"):
        smart.size_by_simulation(**STATED | PAIR, aim="first")
    assert "1.25% on each side" in smart.size(effect=0.3, aim="first", alpha=0.025).sentence()
