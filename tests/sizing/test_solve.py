"""`tk.solve` on real designs, and on curves whose answer is known."""

import pytest

import trialkit as tk
from tests.said import warns
from tests.sizing import simulated
from tests.sizing.known_curves import CURVES, coverage, power, solved


def standard(deaths):
    return simulated.survival(hazard_ratio=0.6, n_patients=250, events=deaths).design()


def test_it_recovers_schoenfeld():
    found = tk.solve(standard, {"deaths": (40, 240)}, target={"rejected": 0.8}, n=600, seed=1)
    events = simulated.survival(hazard_ratio=0.6, power=0.8).table["events"].item()
    assert type(found.value) is int
    assert found.interval[0] < events < found.interval[1] < found.interval[0] + 40
    assert abs(found.confirmed - 0.8) < 3 * 2**0.5 * found.confirmed_se
    last = found.table.row(-1, named=True)
    assert found.table["seed"].to_list().count(last["seed"]) == 1
    again = tk.simulate(standard(found.value), last["n"], seed=last["seed"], chunk_size=500)
    assert again.table["rejected"].mean() == found.confirmed
    assert repr(found).startswith(f"deaths = {found.value} ")
    assert found.plot().to_dict()["layer"]


@pytest.mark.parametrize("name", CURVES)
def test_it_finds_known_answers(name):
    *problem, answer = CURVES[name]
    found = solved(*problem, seed=1)
    assert abs(found.value - answer) < found.interval[1] - found.interval[0]
    assert abs(found.confirmed - found.target) < 3 * 2**0.5 * found.confirmed_se


def test_limits_of_a_share_stay_within_0_and_1():
    found = solved(power, (20, 900), 0.8, n=100, seed=1)
    limits = found._with_limits()
    assert (found.table["mean"] + 1.96 * found.table["se"]).max() > 1
    assert limits["upper"].max() == 1


@pytest.mark.filterwarnings("error")
def test_it_recovers_the_size_for_means_without_the_formulas_cautions():
    def means(n):
        return tk.size_means(difference=1, sd=1, n_patients=n).design()

    found = tk.solve(means, {"n": (10, 80)}, target={"rejected": 0.8}, n=300, seed=1)
    assert found.interval[0] < 2 * 16.71 < found.interval[1]  # R's power.t.test


def test_the_recorded_seed_repeats_the_search():
    problem = CURVES["duration"][:3]
    found = solved(*problem, seed=7)
    assert found.table.equals(solved(*problem, seed=found.seed).table)


def test_the_interval_covers():
    assert coverage("power", 30)[0] >= 0.85


def test_an_output_without_noise_is_solved_exactly():
    found = solved(lambda x, noise: x * x + 0 * noise, (1.0, 9.0), 10, seed=1)
    assert found.value == pytest.approx(10**0.5, rel=1e-6)


def test_whole_values_round_to_the_safe_side():
    assert solved(lambda x, noise: noise < x - 3.6, (1, 12), 0.8, seed=1).value == 5  # not 4.44
    assert solved(lambda x, noise: noise > 9.6 - x, (1, 12), 0.025, seed=1).value == 7  # not 7.64
    with warns("target-missed"):
        solved(lambda x, noise: noise > x, (1, 3), 0.05, seed=1)


@pytest.mark.parametrize(
    ("output", "bounds", "target", "message"),
    [
        (power, (100, 300), 0.8, r"outside the range.*nearest is 0.6\d+ .* at x=300"),
        (power, (500, 900), 0.8, r"outside the range.*nearest is 0.8\d+ .* at x=500"),
        (power, (300, 500), 80, "such as 0.8"),
        (lambda x, noise: noise < 1 - (x - 3) ** 2, (0.0, 5.0), 0.7, "rises and falls"),
        (lambda x, noise: noise < 1, (1, 800), 0.8, "no more than chance"),
        (lambda x, noise: noise < 2 * (x > 3.3), (1.0, 9.0), 0.8, "jumps past"),
        (lambda x, noise: noise + float("nan"), (1, 9), 0.8, "defaults"),
    ],
)
def test_what_cannot_be_solved_is_reported(output, bounds, target, message):
    with pytest.raises(tk.DesignError, match=message):
        solved(output, bounds, target, seed=1)


@pytest.mark.parametrize(
    ("make_design", "bounds", "target", "message"),
    [
        (standard, {"deaths": (40, 200)}, {"rejcted": 0.8}, "Did you mean 'rejected'"),
        (standard, {"deaths": (40, 200)}, {"look": 0.8}, "label"),
        (standard, {"deaths": (40, 200)}, 0.8, "exactly one name"),
        (standard, {"deaths": (40, 100, 200)}, {"rejected": 0.8}, "two different bounds"),
        (standard, {"deaths": (40, 900)}, {"rejected": 0.8}, "At deaths=900: Too few"),
        (standard, {"events": (40, 200)}, {"rejected": 0.8}, "cannot be called with events="),
        (lambda n: tk.size_means(difference=1, sd=2), {"n": (1, 9)}, {"z": 1}, r"its \.design"),
        (lambda deaths: None, {"deaths": (40, 200)}, {"rejected": 0.8}, "must return a tk.Design"),
    ],
)
def test_bad_input_names_its_cause(make_design, bounds, target, message):
    with pytest.raises(tk.DesignError, match=message):
        tk.solve(make_design, bounds, target=target, n=100, seed=1)
