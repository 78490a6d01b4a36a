import numpy as np
import polars as pl
import pytest
from scipy import stats

import trialkit as tk
from tests.notebooks.gallery import answer_to, notebook, settings_of


def design(**typed):
    assumed = settings_of("reestimation", **typed)
    del assumed["n"], assumed["seed"]
    return notebook("reestimation").make_design(**assumed)


@pytest.mark.slow
def test_false_claims_are_rare_and_true_ones_common():
    figures = answer_to("reestimation").subject
    assert figures["No effect", "Any claim"].interval[0] <= 0.025
    assert figures["Adaptive", "Any claim"].mean > 0.5
    assert figures["Never adapts", "Patients"].mean == 300


def test_the_trials_that_grow_are_those_in_the_stated_zone():
    answer = answer_to("reestimation")
    for enriched, share in (False, 1), (True, 0.5):
        low, high, _ = notebook("reestimation").promising_zone(share, **settings_of("reestimation"))
        assert f"**{low:.2f} to {high:.2f}**" in answer.sentence
        trials = answer.subject.trials.filter(
            pl.col("scenario") != "Never adapts", enriched=enriched
        )
        assert trials["interim_z"].is_between(low, high).equals(trials["size"] > 300)
        assert 300 < trials["size"].max() <= 500


@pytest.mark.parametrize("share", [1, 0.4])
def test_the_zone_gives_the_conditional_power_that_was_asked_for(share):
    assumed = settings_of("reestimation", first="120", lag="3", largest="9999", alpha="0.05")
    low, high, size = notebook("reestimation").promising_zone(share, **assumed)
    seen, waiting, noise = 75 * share, 45 * share, np.random.default_rng(1).normal(size=(2, 10**5))

    def power(z, patients):
        trend, later = z / seen**0.5, patients - 120
        first = (z * seen**0.5 + trend * waiting + waiting**0.5 * noise[0]) / (120 * share) ** 0.5
        second = trend * later**0.5 + noise[1]
        return np.mean(0.4**0.5 * first + 0.6**0.5 * second > stats.norm.isf(0.05))

    found = power(low, 300), power(high, 300), power(low, size(low))
    assert found == pytest.approx((0.3, 0.9, 0.9), abs=0.005)


def test_it_decides_as_a_closed_test_of_t_tests():
    def p_value(rows):
        treated, control = (rows.filter(arm=arm)["score"] for arm in ("treated", "control"))
        return stats.ttest_ind(treated, control, alternative="greater").pvalue

    def combined(*p):
        return stats.combine_pvalues(p, method="stouffer", weights=np.sqrt([2, 3])).pvalue < 0.025

    def simes(p, q):
        return min(2 * min(p, q), max(p, q))

    planned, seen = design(positive_effect="0.3", negative_effect="0.15", first="120"), set()
    for replicate in range(25):
        trial = planned.run(seed=1, replicate=replicate)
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


def test_without_a_biomarker_it_never_enriches():
    trial = design(prevalence="1", gap="-9", lost="0.2").run(seed=1)
    assert not trial.output("enriched")
    assert trial.output("all_shown") == trial.output("positive_shown")


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ({"first": "300"}, "Patients planned"),
        ({"largest": "299"}, "Patients planned"),
        ({"floor": "0.95"}, "Conditional power"),
        ({"lag": "10"}, "too soon"),
    ],
)
def test_what_cannot_be_is_refused_in_the_words_of_the_page(typed, words):
    with pytest.raises(tk.DesignError, match=words):
        answer_to("reestimation", **typed)
