"""The three formulas against rpact 3.3.4."""

import csv
import math
from functools import partial
from pathlib import Path

import pytest

import trialkit as tk

FOLDER = Path(__file__).parents[1] / "reference" / "sizing"


def rows(name):
    return list(csv.DictReader((FOLDER / f"{name}.csv").read_text().splitlines()))


def numbers(cell):
    return [float(each) for each in cell.split()]


def family(cell):
    name, _, parameter = cell.rstrip(")").partition("(")
    return None if name == "none" else getattr(tk, name)(*numbers(parameter))


def given(row, *names):
    return {name: float(row[name]) for name in ("alpha", "ratio", *names)} | {
        "looks": numbers(row["looks"]),
        "spending": family(row["spending"]),
        "futility": family(row["futility"]),
    }


@pytest.mark.parametrize("row", rows("survival"))
def test_survival(row):
    options = given(row, "hazard_ratio", "margin") | {
        "control": tk.exponential(median=float(row["median_control"])),
        "accrual": tk.Accrual([float(row["accrual_first_6"]), float(row["accrual_then"])], [6]),
        "dropout": tk.exponential(rate=-math.log1p(-float(row["dropout_by_12"])) / 12),
    }
    size = tk.size_survival(**options, n_patients=int(row["n_patients"]), power=float(row["power"]))
    for name in ("events", "time", "efficacy_z", "futility_z", "efficacy_hazard_ratio"):
        found = size.table[name].drop_nulls().to_list()
        assert found == pytest.approx(numbers(row[name]), rel=1e-4), name
    assert size.table["p_efficacy"].to_list() == pytest.approx(numbers(row["p_efficacy"]), rel=1e-4)
    expected = size.summary().filter(quantity="events")["expected"].item()
    assert expected == pytest.approx(float(row["expected_events"]), rel=1e-4)

    events, duration, patients = size.table.select("events", "time", "n_patients").row(-1)
    back = tk.size_survival(**options, duration=duration, events=events)
    assert back.power == pytest.approx(float(row["power"]), rel=1e-4)
    assert back.table["n_patients"][-1] == pytest.approx(patients, rel=1e-4)


@pytest.mark.parametrize(
    ("formula", "names", "row"),
    [(partial(tk.size_means, known_sd=True), ("difference", "sd"), row) for row in rows("means")]
    + [(tk.size_rates, ("control", "treated", "margin"), row) for row in rows("rates")],
)
def test_means_and_rates(formula, names, row):
    options, power, n = given(row, *names), float(row["power"]), numbers(row["n"])
    found = formula(**options, power=power).table["n_patients"].to_list()
    assert found == pytest.approx(n, rel=1e-4)
    assert formula(**options, n_patients=n[-1]).power == pytest.approx(power, rel=1e-4)
