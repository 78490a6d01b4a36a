"""Slips that leave a design without power, and sizes that nobody means."""

import warnings

import pytest

import trialkit as tk
from tests.said import codes, refuses, warns


def design(hazard_ratio=0.6, milestones=None, **sides):
    arms = [
        tk.Arm(name, tk.TimeToEvent("os", tk.exponential(rate=0.06 * ratio)))
        for name, ratio in (("control", 1), ("treated", hazard_ratio))
    ]
    return tk.Design(arms, 500, tk.Accrual(25), milestones or looks([100, 200], **sides))


def looks(at, **sides):
    return tk.looks("os", at, **{"control": "control", "alternative": "less"} | sides)


@pytest.mark.parametrize("at", [3, [3], [1, 2, 3]])
def test_a_number_of_looks_for_their_events(at):
    with warns("count-of-looks"):
        looks(at)


def test_a_final_look_very_early_in_recruitment():
    with warns("wrong-scale"):
        tk.simulate(design(milestones=looks(20)), 3, seed=1)


@pytest.mark.parametrize("sides", [{"alternative": "greater"}, {"control": "treated"}])
def test_looks_on_the_wrong_side(sides):
    with warns("wrong-side"):
        assert codes(tk.simulate(design(**sides), 30, seed=1)) == ["wrong-side"]
    with warns("wrong-side"):
        tk.sweep(lambda ratio: design(ratio, **sides), {"ratio": [1, 0.6]}, 30, seed=1)


def test_a_saved_p_value_on_the_wrong_side():
    def test(trial):
        found = tk.logrank(trial.locked_data(), "os", control="control", alternative="greater")
        trial.save(os_p=found["p"][0])

    with warns("wrong-side"):
        tk.simulate(design(milestones=[tk.Milestone("m", tk.events("os", 200), test)]), 30, seed=1)


def test_harm_beside_benefit_and_futility_under_the_null_are_silent():
    with warnings.catch_warnings(action="error"):
        assert tk.sweep(design, {"hazard_ratio": [1.6, 0.6]}, 30, seed=1).height == 60
        eager = looks(range(20, 201, 20), futility_z=0)
        assert not tk.simulate(design(1, eager), 300, seed=1).cautions


@pytest.mark.parametrize(
    "call",
    [
        lambda: looks(range(1, 10**6)),
        lambda: looks(range(1, 10**12)),
        lambda: design(milestones=[tk.Milestone("m", tk.calendar(1))] * 10**5),
        lambda: tk.simulate(design(), 10**9),
        lambda: tk.sweep(design, {"hazard_ratio": range(1, 10**10)}, 10),
        lambda: tk.size_means(difference=1, sd=2, looks=range(1, 10**9)),
    ],
)
def test_absurd_sizes_are_refused(call):
    with refuses("too-large"):
        call()
