import pickle
from dataclasses import FrozenInstanceError, asdict, replace

import numpy as np
import pytest

from tests.dose.common import design, scenario
from tests.said import warns
from trialkit import DesignError, dose


@pytest.mark.parametrize(
    "changes",
    [
        {"target": 0},
        {"target": 25},
        {"target": 0.8},
        {"doses": []},
        {"doses": 5},
        {"doses": [1, 3, 2]},
        {"doses": [1, "two"]},
        {"doses": ["20 mg", "10 mg"]},
        {"doses": ["10 mg", "10MG"]},
        {"cohort_size": 2.5},
        {"n_cohorts": None},
        {"n_cohorts": 10**5},
        {"n_max": 2},
        {"n_cap": 0},
        {"n_stop": -1},
        {"dlt_window": 0},
        {"backfill": "no"},
        {"backfill": None},
        {"dose_unit": "mg", "doses": ["1 g", "2 g"]},
        {"assign": "hihgest"},
        {"start_dose": 6},
        {"p_safe": 0.25},
        {"p_toxic": 0.2},
        {"elimination_cutoff": 0.2},
        {"offset": 0.5},
        {"stay_on_one_of_three": True, "target": 0.05},
    ],
    ids=str,
)
def test_an_impossible_design_names_its_argument(changes):
    with pytest.raises(DesignError, match=next(iter(changes))):
        design(**changes)


@pytest.mark.parametrize(
    "changes",
    [
        {"p_dlt": [0.1, 0.2, 0.3, 0.4, 1.2]},
        {"p_dlt": [0.1], "p_response": [0.1]},
        {"p_response": [0.1]},
        {"p_response": [float("nan")] * 5},
        {"p_response": None},
        {"accrual_rate": 0},
        {"accrual_rate": 1e12},
        {"arrivals": "even"},
        {"response_time": 2},
    ],
    ids=str,
)
def test_an_impossible_scenario_names_its_argument(changes):
    with pytest.raises(DesignError, match=next(iter(changes))):
        design().simulate(scenario(**changes), 10)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: design().simulate(scenario(), 0), "n must"),
        (lambda: design().run([0.1, 0.2]), "scenario must"),
        (lambda: design().compare({"steep": scenario(p_response=None)}, 5), "'steep': p_response"),
        (lambda: design().compare([], 5), "scenarios"),
        (lambda: dose.select_mtd(0.25, n=[3, 3], dlt=[0]), "one count each"),
        (lambda: dose.select_mtd(0.25, n=[3, 3], dlt=[0, 4]), "dose level 2"),
        (lambda: dose.select_mtd(0.25, n=[3], dlt=[-1]), "dlt must"),
    ],
)
def test_other_refusals(call, message):
    with pytest.raises(DesignError, match=message):
        call()


def test_falling_toxicity_warns():
    with warns("falling-toxicity"):
        scenario(p_dlt=[0.1, 0.3, 0.2, 0.4, 0.5])


def test_a_design_is_a_frozen_value():
    made = design(doses=np.array([10, 20, 40]), start_dose=20.0)
    assert pickle.loads(pickle.dumps(made)) == made == dose.BackfillBOIN(**asdict(made))
    assert replace(made, target=0.3).lambda_d == design(target=0.3).lambda_d
    with pytest.raises(FrozenInstanceError):
        made.target = 0.3
