from dataclasses import replace

import polars as pl
import pytest
from lxml import html

from tests.export.reports.wording import said, tables
from trialkit import dose, export
from trialkit.errors import DataError, DesignError

DESIGN = dose.BackfillBOIN(0.3, [10, 20, 40], n_cohorts=6, dlt_window=28)
TRUTH = dose.Scenario([0.1, 0.3, 0.5], [0.2, 0.3, 0.4], accrual_rate=0.1)


def test_the_decision_table_is_the_published_one():
    """Yuan et al. 2016, for a target of 0.3."""
    parts = tables(DESIGN, "Numbers of DLTs")
    assert [" ".join(row[1:13]) for row in parts[0].rows()] == [
        "0 0 0 0 1 1 1 1 2 2 2 2",
        "1 1 2 2 2 3 3 3 4 4 4 5",
        "– – 3 3 4 4 5 5 5 6 6 7",
    ]
    assert parts[-1].columns[-1] == "42"
    assert "At or below 0.236: escalate" in said(DESIGN)


@pytest.mark.parametrize(
    ("option", "words"),
    [
        ({"cohort_size": [1, 3, 3]}, "1 at dose 10, 3 at dose 20 and 3 at dose 40"),
        ({"n_max": 20}, "limit of 6 cohorts or 20 patients"),
        ({"n_cap": 1}, "Fewer than 1 patient has been"),
        ({"n_stop": 9}, "stay at a dose with at least 9 evaluable"),
        ({"assign": "lowest"}, "at the lowest open dose"),
        ({"assign": "random"}, "drawn with equal chances"),
        ({"start_dose": 20}, "starts at dose 20"),
        ({"titration": True}, "opens with accelerated titration"),
        ({"stay_on_one_of_three": True}, "1 DLT in 3 patients says stay"),
        ({"p_safe": 0.125}, "12.5%, a rate taken as too low"),
        ({"p_toxic": 0.5}, "50%, a rate taken as too high"),
        ({"elimination_cutoff": 0.975}, "above 0.975"),
        ({"extra_safe": True, "offset": 0.1}, "stricter cutoff of 0.85"),
        ({"bound_mtd": True}, "at most 0.359 can be selected"),
        ({"safeguards": True}, "at each outcome, for each dose"),
        ({"n_cohorts": 1000}, "For more than 90 patients"),
        ({"doses": ["only"]}, "There is one dose"),
    ],
)
def test_the_sentences_follow_each_option(option, words):
    assert words in said(replace(DESIGN, **option))
    assert words not in said(DESIGN)


def test_a_rule_that_does_not_apply_is_not_stated():
    assert "response has been seen" not in said(replace(DESIGN, backfill_needs_response=False))
    assert "opens with" not in said(replace(DESIGN, titration=True, start_dose=40))
    plain = said(replace(DESIGN, backfill=False, safeguards=True, titration=True))
    assert not any(word in plain for word in ("backfill", "pool", "Zhao"))


def test_results_come_with_their_errors_and_seed():
    results = DESIGN.simulate(TRUTH, 200, seed=123456)
    row = results.by_dose.row(1, named=True)
    assert tables(results, "Results by dose")[0].row(1)[:2] == (
        "20 (true MTD)",
        f"{row['selected_pct']:.1f}%\xa0±\xa0{row['selected_pct_se']:.1f}%",
    )
    assert "selected the true MTD, dose 20," in said(results)
    with pytest.raises(DesignError, match="whole result"):
        export.report(results.by_dose, "never.html")


def test_one_trial_with_no_true_mtd():
    toxic = dose.Scenario([1, 1, 1], accrual_rate=0.1)
    text = said(replace(DESIGN, backfill=False).simulate(toxic, 1, seed=1))
    assert "selected no dose, which is correct" in text
    assert "Responses" not in text


def test_a_comparison_describes_each_rival():
    plain = replace(DESIGN, backfill=False)
    both = plain.compare({"a": TRUTH, "b": TRUTH}, 20, seed=1, also=["safeguards", "3+3"])
    text = said(both)
    for words in ("Backfill BOIN adds backfill", "with safeguards adds safeguards", "Storer BE"):
        assert words in text
    assert len(tables(both, "Results by dose")) == 2 * 4


def patients(doses, dlts):
    return pl.DataFrame(
        {"patient": range(1001, 1001 + len(doses)), "dose": doses, "dlt": dlts}
    ).with_columns(
        group=pl.lit("C"), arrival=pl.int_range(pl.len()) * 30, time_dlt=pl.when(dlt="yes").then(5)
    )


def test_advice_carries_its_cautions_deviations_and_flowchart(tmp_path):
    step = DESIGN.next_step(patients([10, 10, 10, 40, 40], ["no"] * 3 + ["yes"] * 2), now=130)
    page = html.parse(export.report(step, tmp_path / "advice.html")).getroot().text_content()
    assert step.cautions
    assert step.deviations
    for words in (step.reason, *step.cautions, *step.deviations, "Stop for safety", "1004"):
        assert words in page


def test_advice_at_the_start_and_at_each_end():
    assert "Nobody has been treated" in said(DESIGN.next_step(patients([10], ["no"]).clear(), 0))
    assert "No MTD is selected." in said(DESIGN.next_step(patients([10] * 3, ["yes"] * 3), 100))
    text = said(replace(DESIGN, n_cohorts=1).next_step(patients([10] * 3, ["no"] * 3), 100))
    assert "The selected MTD is dose 10." in text
    assert "the limit on cohorts (1)" in text


def test_doses_come_with_their_unit():
    design = replace(DESIGN, dose_unit="mg")
    assert "are 10 mg, 20 mg and 40 mg" in said(design)
    results = design.simulate(TRUTH, 5, seed=1)
    assert tables(results, "Results by dose")[0]["Dose"][1] == "20 mg (true MTD)"
    step = design.next_step(patients([10] * 3, ["no"] * 3), 100)
    assert "Escalate to dose 20 mg" in said(step)
    with pytest.raises(DataError, match="not in mg"):
        design.next_step(patients(["10 g"], ["no"]), 100)


def test_a_unit_of_time_enters_the_protocol(tmp_path):
    design = dose.BackfillBOIN(0.25, [10, 20], n_cohorts=4, dlt_window=28)
    text = export.report(design, tmp_path / "design.html", time_unit="day").read_text("utf-8")
    assert "followed for a DLT for 28 days" in text
