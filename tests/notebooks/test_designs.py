"""The designs that users copy. Their type I errors take a longer run: see levels.py."""

import numpy as np
import polars as pl
import pytest
from scipy import stats

import trialkit as tk
from tests.notebooks.gallery import FALSE_CLAIMS, opened, run
from trialkit.notebook import Figures


def design_of(name, **changes):
    _, variables = opened(name)
    return variables["make_design"](**variables["assumptions"].value | changes)


@pytest.mark.parametrize("name", FALSE_CLAIMS)
def test_false_claims_are_rare_and_true_ones_common(name):
    figures = opened(name)[1]["figures"]
    for scenario, claim in FALSE_CLAIMS[name].items():
        assert figures[scenario, claim].interval[0] <= 0.025
    headline = next(iter(FALSE_CLAIMS[name].values()))
    assert figures["as assumed", headline].mean > 0.5


@pytest.mark.parametrize("name", FALSE_CLAIMS)
@pytest.mark.filterwarnings("error::trialkit.TrialkitWarning")
def test_each_slider_works_at_both_ends(name):
    refused = []
    for keyword, control in opened(name)[1]["assumptions"].elements.items():
        for end in (control.start, control.stop) if hasattr(control, "start") else ():
            try:
                design_of(name, **{keyword: end}).run(seed=1)
            except tk.DesignError:
                refused.append((keyword, end))
    assert refused == ([("kendall", 0.2)] if name == "fixed_design" else [])


def test_an_impossible_assumption_gives_a_message_and_no_conclusion():
    _, first = opened("fixed_design")

    class Assumptions:
        value = first["assumptions"].value | {"kendall": 0.2}

    page, _ = run("fixed_design", assumptions=Assumptions, seed=first["seed"])
    assert "kendall is at least" in page
    assert "What to conclude" not in page


def test_the_broken_crossover_rule_is_refused():
    assert "os_stays_after_switch" in opened("crossover")[0]


def test_the_seamless_second_stage_is_the_test_of_its_own_patients():
    design = design_of("seamless")
    for replicate in range(10):
        trial = design.run(seed=1, replicate=replicate)
        kept, later = trial.output("kept"), pl.col("enroll_time") > trial.get("selected at")
        data = trial.locked_data().filter(later).with_columns(pl.col("arm").cast(pl.String))
        own = tk.logrank(data, "pfs", control="placebo", alternative="less")["z"].item()
        increment = trial.get("result").stages.filter(arm=kept)["stage_z"][-1]
        assert increment == pytest.approx(own, abs=0.25)


def test_reestimation_decides_as_a_closed_test_of_t_tests():
    def p_value(rows):
        treated, control = (rows.filter(arm=arm)["score"] for arm in ("treated", "control"))
        return stats.ttest_ind(treated, control, alternative="greater").pvalue

    def combined(first, second):
        return stats.combine_pvalues([first, second], method="stouffer").pvalue < 0.025

    def simes(p, q):
        return min(2 * min(p, q), max(p, q))

    design, seen = design_of("reestimation", positive_effect=0.3, negative_effect=0.15), set()
    for replicate in range(25):
        trial = design.run(seed=1, replicate=replicate)
        data, enriched = trial.locked_data().collect(), trial.output("enriched")
        assert data["score"].count() == trial.output("size")
        early = pl.col("enroll_time") <= trial.output("milestone_time_<interim>")
        stages = data.filter(early), data.filter(~early)
        assert stages[1]["positive"].min() == enriched
        everyone = [p_value(stage) for stage in stages]
        positives = [p_value(stage.filter(positive=1)) for stage in stages]
        either = combined(*map(simes, everyone, positives))
        claims = either and combined(*everyone) and not enriched, either and combined(*positives)
        assert (trial.output("all_shown"), trial.output("positive_shown")) == claims
        seen.add(claims)
    assert len(seen) >= 3


def test_drift_fools_the_pooled_test_but_not_the_stagewise_one():
    design = design_of("adaptive_randomisation", gain_b=0, gain_c=0, drift=0.2)
    trials = tk.simulate(design, 150, seed=1).table.with_columns(scenario=pl.lit("drift"))
    any_shown = pl.any_horizontal(f"{arm}_shown" for arm in "ABC")
    figures = Figures(trials, {"stagewise": any_shown, "pooled": "pooled_claim"})
    assert (
        figures["drift", "stagewise"].interval[0] < 0.025 < figures["drift", "pooled"].interval[0]
    )


def test_adaptive_allocation_favours_the_best_arm():
    trials = opened("adaptive_randomisation")[1]["trials"]
    adaptive, equal = (trials.filter(scenario=name) for name in ("as assumed", "equal allocation"))
    assert np.allclose(equal["B_patients"], 200 / 3 + 2 * 200 / 4, atol=1)
    assert (
        adaptive["A_patients"].mean() < equal["B_patients"].mean() < adaptive["B_patients"].mean()
    )


@pytest.mark.parametrize("box", ["first", "second", "censoring"])
def test_a_formula_box_runs_no_code(box, tmp_path):
    _, page = opened("smart_regimes")
    written = tmp_path / "written.npy"
    with pytest.raises(tk.DesignError):
        page["analyse"](page["data"], **page["settings"] | {box: f"np.save('{written}', X01)"})
    assert not written.exists()
    page["analyse"](page["data"], **page["settings"] | {box: "center(X01) + I(X02 ** 2)"})
