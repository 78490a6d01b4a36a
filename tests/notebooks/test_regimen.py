import polars as pl
import pytest

import trialkit as tk
from tests.notebooks.gallery import answer_to

SHOWN, RATIO = "Survival benefit shown", "Hazard ratio as randomised"


def test_switching_dilutes_the_typed_hazard_ratio_and_false_claims_are_rare():
    figures = answer_to("regimen").subject
    undiluted = figures["Nobody switches", RATIO]
    assert undiluted.mean == pytest.approx(0.73, abs=3 * undiluted.se)
    assert figures.difference("With switching", "Nobody switches", RATIO).interval[0] > 0
    assert figures["With switching", SHOWN].mean > 0.5
    assert figures["No effect", SHOWN].interval[0] <= 0.025


def test_patients_are_censored_at_the_time_of_their_switch():
    trial = answer_to("regimen").subject.designs["With switching"].run(seed=2)
    data = trial.locked_data().collect()
    switches = tk.expand_regimen(data).lazy().filter(pl.col("switch_time") > 0).collect()
    censored = data.join(switches, on="patient_id", how="left").with_columns(
        os=pl.min_horizontal("os", "switch_time"),
        os_event=pl.col("os_event") * pl.col("switch_time").is_null(),
    )
    fit = tk.cox(censored, "os", control="control", alternative="less", scale="hazard_ratio")
    assert trial.output("censored_ratio") == pytest.approx(fit["estimate"].item())


def test_censoring_is_called_biased_only_where_it_is():
    assert "Censoring at the switch is biased" in answer_to("regimen").points[1]
    assert "no clear bias" in answer_to("regimen", share="0", patients="80", deaths="50").points[1]


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ({"deaths": "601"}, "outnumber"),
        ({"os_ratio": "3"}, "treated arm .* PFS must be the shorter"),
    ],
)
def test_what_cannot_be_is_refused_in_the_words_of_the_page(typed, words):
    with pytest.raises(tk.DesignError, match=words):
        answer_to("regimen", **typed)
