import json
import math
from pathlib import Path

import polars as pl
import pytest
from click.testing import CliRunner

import trialkit as tk
from tests.said import refuses
from tests.sizing.late_effects import LATE, RATE, THREE, TRIALS, WEIGHTED, simulated_power, sized
from trialkit.cli import main

REFERENCE = pl.read_csv(Path(__file__).parents[1] / "reference" / "sizing" / "delayed.csv")


def of_reference(row):
    rate, events = math.log(2) / row["control_median"], [*map(float, row["events"].split())]
    late = {"until": [row["delay"]], "hazard_ratio": [1, row["late_hazard_ratio"]]}
    return tk.size_survival(
        control=tk.exponential(rate=rate),
        treated=tk.piecewise_exponential([rate, rate], **late),
        accrual=tk.Accrual(row["accrual_rate"]),
        n_patients=row["n_patients"],
        ratio=row["ratio"],
        dropout=tk.exponential(rate=row["dropout_rate"]),
        events=events[-1],
        looks=events,
        weights=None if row["test"] == "logrank" else tk.fleming_harrington(0, 0.5),
    )


@pytest.mark.parametrize("row", REFERENCE.to_dicts())
def test_against_gsdesign2(row):
    size = of_reference(row)
    assert [*size.table["time"]] == pytest.approx([*map(float, row["times"].split())], abs=1e-3)
    if row["ratio"] == 1:  # at 2:1 gsDesign2 is the one that simulation contradicts
        assert size.power == pytest.approx(row["power"], abs=0.01)


@pytest.mark.slow
def test_the_power_is_that_of_simulation():
    for size in (
        of_reference(REFERENCE.row(-1, named=True)),
        sized(**TRIALS["Late effect, weighted, 1:2"]),
    ):
        assert simulated_power(size, 3000) == pytest.approx(size.power, abs=0.016)


def test_a_slight_constant_effect_needs_schoenfelds_events():
    slight = {"hazard_ratio": 0.97, "n_patients": 1e5, "accrual": tk.Accrual(5000), **THREE}
    exact, rough = sized(**slight, method="integration"), sized(**slight)
    assert [*exact.table["events"]] == pytest.approx([*rough.table["events"]], rel=1e-3)


@pytest.mark.parametrize(
    "effect", [{"hazard_ratio": 0.7}, WEIGHTED | THREE | {"futility": "obrien_fleming"}]
)
def test_each_unknown_leads_back_to_the_same_trial(effect):
    first = sized(**effect)
    events, end = first.table.select("events", "time").row(-1)
    enrolled, open_size = first.table["n_patients"][-1], {"n_patients": None, "duration": end}
    for changes in [
        {"events": events},
        {"duration": end, "n_patients": enrolled},
        {"duration": end * (1 + 1e-7), "n_patients": None},
        {"accrual": None, "accrual_duration": 24},
        {"accrual": tk.Accrual(3), "accrual_duration": enrolled / 25, **open_size},
        {"accrual": None, "accrual_duration": enrolled / 25, "events": events, **open_size},
    ]:
        again = sized(**effect | changes)
        found = again.power, again.table["events"][-1], again.table["time"][-1], *again.accrual.rate
        assert found == pytest.approx((0.9, events, end, 25), rel=1e-4)


def test_the_plan_keeps_the_weights():
    (hypothesis,) = sized(**WEIGHTED).plan().hypotheses
    assert hypothesis.options["weights"] == WEIGHTED["weights"]


def test_an_effect_that_fades_is_sized_before_it_does():
    fading = tk.piecewise_exponential([RATE] * 2, until=[4], hazard_ratio=[0.35, 1.3])
    size = sized(treated=fading, accrual=tk.Accrual(100))
    assert size.power == pytest.approx(0.9)
    assert size.table["events"][-1] < 100


@pytest.mark.parametrize(
    ("code", "changes"),
    [
        ("wrong-side", {"treated": tk.exponential(median=9)}),
        ("wrong-side", {"treated": tk.exponential(rate=RATE), "events": 300}),
        ("too-few-patients", LATE | {"n_patients": 100}),
        ("too-few-patients", LATE | {"events": 700}),
        ("out-of-reach", LATE | {"n_patients": None, "duration": 15}),
        ("out-of-range", LATE | {"n_patients": None, "duration": 15, "accrual_duration": 20}),
        ("bad-argument", LATE | {"method": "schoenfeld"}),
    ],
)
def test_mistakes_are_refused(code, changes):
    with refuses(code):
        sized(**changes)


@pytest.mark.slow
def test_the_command_and_its_report(tmp_path):
    flags = "--median 12 --hazard-ratio 0.6 --delay 4 --accrual-duration 24 --n-patients 600 --json"
    more = ["--weights", "fleming_harrington(0, 0.5)", "--report", str(tmp_path / "a.html")]
    done = CliRunner().invoke(main, ["size", "survival", *flags.split(), *more])
    events = json.loads(done.stdout)["table"][0]["events"]
    assert events == pytest.approx(sized(**WEIGHTED).table["events"][0])
    text = (tmp_path / "a.html").read_text()
    assert "Fleming–Harrington (0, 0.5)" in text
    assert "Schoenfeld" not in text
