"""A real trial under its plan: against R's figures, and with a data manager's mistakes."""

import dataclasses
import json
import math
import warnings
from pathlib import Path

import polars as pl
import pytest
from click.testing import CliRunner
from polars.testing import assert_frame_equal

import trialkit as tk
from tests.plan.trial import make_plan
from tests.said import codes, refuses, warns
from trialkit.cli import main

pytestmark = pytest.mark.filterwarnings("error::trialkit.TrialkitWarning")
col, row = pl.col, pl.int_range(pl.len())
STORED = Path(__file__).parents[1] / "reference" / "plan"


def first(cuts, n):
    return dict(list(cuts.items())[:n])


@pytest.mark.parametrize("spend_by", ["observed", "smaller"])
def test_against_the_reference(outside_reference, spend_by):
    folder, plan = outside_reference / "plan", make_plan(spend_by=spend_by)
    seen = plan.monitor({look: folder / f"adtte_{look.lower()}.csv" for look in plan.looks})
    expected = pl.read_csv(folder / "decisions.csv").filter(spend_by=spend_by).drop("spend_by")
    assert_frame_equal(pl.DataFrame(seen.table), expected, rel_tol=1e-4, check_dtypes=False)
    assert seen.rejected == ("PFS positive", "PFS all", "OS positive", "OS all")
    assert seen.action == "stop"


def test_a_later_look_changes_no_earlier_row(plan, cuts):
    whole = plan.monitor(cuts).table
    early = plan.monitor(first(cuts, 1))
    assert early.table.equals(whole.filter(look="IA1"))
    assert (early.action, early.advice[0][-12:]) == ("continue", "on to “IA2”.")


def alone(**settings):
    planned = {"IA1": 115, "IA2": 170, "Final": 210}
    settings = {"alpha": 0.025, "planned": planned, "where": "PDL1 = 'POS'"} | settings
    looks = dict.fromkeys(planned, tk.calendar(1))
    return tk.AnalysisPlan(
        control="Placebo", hypotheses=[tk.Hypothesis("H", "OS", **settings)], looks=looks
    )


def test_one_hypothesis_agrees_with_the_group_sequential_test(cuts):
    options = {"control": "Placebo", "alternative": "less", "where": col("PDL1") == "POS"}
    rows = pl.concat(tk.cox(cut, "OS", **options, scale="hazard_ratio") for cut in cuts.values())
    for level in (0.025, 1e-5):
        found = alone(test=tk.cox, alpha=level).monitor(cuts).summary().row(0, named=True)
        test = tk.GroupSequential(210, alpha=level).estimate(rows, alternative="less", final=True)
        end = test.drop_nulls().row(0, named=True)
        assert found["median_unbiased"] == pytest.approx(end["median_unbiased"])
        assert found["adjusted_upper"] == pytest.approx(end["upper"])
        assert found["repeated_lower"] == pytest.approx(end["repeated_lower"])
    early = alone(test=tk.cox, alpha=1e-5).monitor(first(cuts, 1)).summary()
    z, info = rows["z", "info"].row(0)
    critical = tk.GroupSequential(210, alpha=1e-5).critical_z([info, 170, 210])[1:]
    power = tk.conditional_power(z, info, [170, 210], alternative="less", critical_z=critical)
    assert early["conditional_power"].item() == pytest.approx(power)


def test_a_sequential_p_is_the_level_at_which_the_plan_first_rejects(plan, cuts):
    for name, p in plan.monitor(cuts).summary()["hypothesis", "sequential_p"].rows():
        for factor in (0.99, 1.01):
            share = factor * p / 0.025
            scaled = [
                dataclasses.replace(each, alpha=each.alpha * share) for each in plan.hypotheses
            ]
            other = dataclasses.replace(plan, hypotheses=scaled, alpha=0.5)
            assert (name in other.monitor(cuts).rejected) == (factor > 1)


def test_futility_is_advice_that_does_not_bind(cuts):
    harm = {
        look: cut.with_columns(col("TRTP").replace({"Drug": "Placebo", "Placebo": "Drug"}))
        for look, cut in cuts.items()
    }
    seen = alone(futility={"IA1": 0}).monitor(first(harm, 1))
    assert (seen.action, seen.summary()["status"].item()) == ("consider stopping", "futile")
    with warns("futility-overruled"):
        assert alone(futility={"IA1": 0}).monitor(first(harm, 2)).action == "continue"


def test_the_interaction_test_is_the_wald_test_of_a_stratified_model(plan, cuts):
    table = plan.monitor(cuts).subgroups().filter(factor="PDL1")
    fits = [
        tk.cox(cuts["Final"], "OS", control="Placebo", alternative="less", where=col("PDL1") == x)
        for x in ("NEG", "POS")
    ]
    (a, se_a), (b, se_b) = (fit["estimate", "se"].row(0) for fit in fits)
    assert table["estimate"].log().to_list() == pytest.approx([a, b])
    assert table["interaction_p"][0] == pytest.approx(
        math.erfc(abs(a - b) / math.hypot(se_a, se_b) / 2**0.5)
    )


def test_each_shape_of_data_gives_the_same_decisions(plan, cuts, tmp_path):
    early = first(cuts, 2)
    expected = plan.monitor(early).table
    adsl = cuts["IA2"].select("USUBJID", "PDL1", "REGION", ITTFL=pl.lit("Y")).unique()
    bare = {look: cut.drop("PDL1", "REGION") for look, cut in early.items()}
    subjects = {look: adsl.join(cut, on="USUBJID", how="semi") for look, cut in early.items()}
    assert plan.monitor(bare, adsl=subjects, population="ITTFL").table.equals(expected)
    for look, cut in early.items():
        patients = tk.read_adtte(cut).collect().drop("TRTP").rename({"arm": "group"})
        patients.rename(str.lower).write_csv(tmp_path / f"{look}.csv")
    paths = {look: tmp_path / f"{look}.csv" for look in reversed(early)}
    assert plan.monitor(paths, arm="group").table.equals(expected)


def edited(cut, name, value, patients=3):
    chosen = col("USUBJID").is_in([f"TK-1-{i + 1}" for i in range(patients)])
    return cut.with_columns(pl.when(chosen).then(value).otherwise(name).alias(name))


SWAP = col("TRTP").replace({"Drug": "Placebo", "Placebo": "Drug"})


@pytest.mark.parametrize(
    ("code", "change"),
    [
        ("cuts-out-of-order", lambda c: {"IA1": c["IA2"], "IA2": c["IA1"]}),
        ("same-cut", lambda c: {"IA1": c["IA1"], "IA2": c["IA1"]}),
        ("missing-looks", lambda c: {"IA1": c["IA1"], "Final": c["Final"]}),
        ("unknown-look", lambda c: {"IA 1": c["IA1"]}),
        ("bad-argument", lambda c: [c["IA1"]]),
        ("absent-label", lambda c: {"IA1": c["IA1"].with_columns(col("PDL1").str.to_titlecase())}),
        ("no-column", lambda c: {"IA1": c["IA1"].drop("REGION")}),
        ("no-column", lambda c: {"IA1": c["IA1"].filter(PARAMCD="OS")}),
        ("arm-changed", lambda c: {"IA1": c["IA1"], "IA2": c["IA2"].with_columns(SWAP)}),
        ("unknown-arm", lambda c: {"IA1": edited(c["IA1"], "TRTP", pl.lit("Other"), 40)}),
    ],
)
def test_cuts_that_are_refused(plan, cuts, code, change):
    with warnings.catch_warnings(action="ignore"), refuses(code):
        plan.monitor(change(cuts))


def test_an_empty_subgroup(cuts):
    with refuses("empty-subgroup"):
        alone(where="PDL1 = 'POS' AND PDL1 = 'NEG'").monitor(first(cuts, 1))


@pytest.mark.parametrize(
    ("code", "change"),
    [
        ("patients-vanish", lambda cut: cut.remove(USUBJID="TK-1-7")),
        ("events-vanish", lambda cut: edited(cut, "CNSR", 1)),
        ("arm-changed", lambda cut: edited(cut, "TRTP", SWAP)),
        ("subgroup-changed", lambda cut: edited(cut, "REGION", pl.lit("Asia"), 9)),
    ],
)
def test_changes_between_cuts(plan, cuts, code, change):
    with warns(code):
        assert {*codes(plan.monitor({"IA1": cuts["IA1"], "IA2": change(cuts["IA2"])}))} == {code}


def test_a_count_far_from_the_plan(plan, cuts):
    with pytest.warns(tk.TrialkitWarning):
        assert "far-from-plan" in codes(plan.monitor({"IA1": cuts["IA2"]}))


@pytest.fixture
def record(plan, cuts, tmp_path):
    plan.monitor(first(cuts, 1)).record(tmp_path / "record.csv")
    return tmp_path / "record.csv"


def test_a_recorded_decision_stands_when_its_cut_is_cleaned(plan, cuts, record):
    expected = plan.monitor(first(cuts, 2)).table
    assert plan.monitor({"IA2": cuts["IA2"]}, decisions=record).table.equals(expected)
    cleaned = {"IA1": edited(cuts["IA1"], "CNSR", 1, 9), "IA2": cuts["IA2"]}
    with warns("cut-changed"):
        seen = plan.monitor(cleaned, decisions=record)
    assert seen.table.equals(expected)
    before = record.read_text()
    assert seen.record(record).height == seen.record(record).height == 8
    assert record.read_text().startswith(before)
    with warns("later-looks"):
        assert plan.monitor(first(cuts, 1), decisions=record).look == "IA1"
    with refuses("record-differs"):
        plan.monitor(cleaned).record(record)


def test_a_record_keeps_added_columns_and_bears_a_spreadsheet(plan, cuts, record):
    rounded = pl.read_csv(record).with_columns(pl.selectors.float().round(9), signed=pl.lit("AB"))
    rounded.write_csv(record)
    plan.monitor({"IA2": cuts["IA2"]}, decisions=record).record(record)
    assert pl.read_csv(record)["signed"].to_list() == ["AB"] * 4 + [None] * 4


def test_the_record_notices_an_edited_plan_and_its_own_editing(plan, cuts, record):
    latest = {"IA2": cuts["IA2"]}

    def with_last(**changes):
        last = dataclasses.replace(plan.hypotheses[-1], **changes)
        return dataclasses.replace(plan, hypotheses=[*plan.hypotheses[:-1], last])

    with warns("plan-edited"):
        with_last(strata="REGION").monitor(latest, decisions=record)
    with refuses("plan-edited"):
        dataclasses.replace(
            plan, hypotheses=[dataclasses.replace(h, spending="pocock") for h in plan.hypotheses]
        ).monitor(latest, decisions=record)
    pl.read_csv(record).with_columns(p=0.4).write_csv(record)
    with refuses("record-edited"):
        plan.monitor(latest, decisions=record)


def test_the_stored_record_of_version_1_binds(plan, cuts):
    with pytest.warns(tk.TrialkitWarning):  # its trial is not this one
        seen = plan.monitor(
            {"IA1": edited(cuts["IA1"], "CNSR", 1, 9)}, decisions=STORED / "record-v1.csv"
        )
    assert seen.table["p"].to_list() == pl.read_csv(STORED / "record-v1.csv")["p"].to_list()


def test_the_open_report_is_the_same_whoever_is_in_which_arm(plan, cuts, tmp_path):
    pages = []
    for swap in (col("TRTP"), SWAP):
        seen = plan.monitor({"IA1": cuts["IA1"].with_columns(swap)})
        pages.append(tk.export.report(seen, tmp_path / "open.html", blinded=True).read_text())
    assert pages[0] == pages[1]
    assert "Placebo" not in pages[0]
    assert "Median follow-up" in pages[0]
    with refuses("bad-argument"):
        tk.export.report(plan, tmp_path / "plan.html", blinded=True)


def test_the_closed_report(plan, cuts, tmp_path):
    seen = plan.monitor(first(cuts, 2))
    page = tk.export.report(seen, tmp_path / "closed.html", time_unit="month").read_text()
    for words in (str(seen.cutoff), seen.advice[0], "interaction p", "Time (months)", "at risk"):
        assert words in page


def test_the_command(plan, cuts, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plan.save("plan.toml")
    for look, cut in cuts.items():
        cut.write_csv(f"{look}.csv")

    def run(*words):
        return CliRunner().invoke(main, ["monitor", "plan.toml", *words])

    assert "If it holds alpha" in run().stdout
    assert run("IA1=IA1.csv", "--record", "record.csv").stdout.startswith("At “IA1”, reject")
    found = json.loads(run("IA2=IA2.csv", "--record", "record.csv", "--json").stdout)
    assert found["rejected"] == list(plan.monitor(first(cuts, 2)).rejected)
    assert "--decisions" in run("Final=Final.csv").stderr
    assert "IA1=FILE" in run("IA1.csv").stderr


def swapped(cut):
    arms = cut["TRTP"].unique().to_list()
    return cut.with_columns(pl.col("TRTP").replace(arms, arms[::-1]))


def test_the_record_alone_checks_the_next_cut(plan, cuts, tmp_path):
    plan.monitor(first(cuts, 1)).record(path := tmp_path / "record.csv")
    with refuses("arm-changed"):
        plan.monitor({"IA2": swapped(cuts["IA2"])}, decisions=path)
    with refuses("same-cut"):
        plan.monitor({"IA2": cuts["IA1"]}, decisions=path)
    with warns("patients-vanish"):
        fewer = cuts["IA2"].filter(~pl.col("USUBJID").str.contains("[0-7]7$"))
        plan.monitor({"IA2": fewer}, decisions=path)
    seen = plan.monitor({"IA2": cuts["IA2"]}, decisions=path)
    assert not seen.cautions
    assert seen.record(path)["patients"].count() == 2


def test_a_stored_record_still_knows_its_patients():
    os = tk.Hypothesis("OS", "OS", alpha=0.001, planned={"IA1": 245, "Final": 440})
    plan, record = (
        tk.AnalysisPlan(control="Placebo", hypotheses=[os]),
        STORED / "record-v1-patients.csv",
    )
    final = pl.read_csv(STORED / "adtte_final.csv")
    assert not plan.monitor({"Final": final}, decisions=record).cautions
    with refuses("arm-changed"):
        plan.monitor({"Final": swapped(final)}, decisions=record)
