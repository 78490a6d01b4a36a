import pickle

import numpy as np
import polars as pl
import pytest
from scipy import special, stats

import trialkit as tk
from tests.analysis.trials import holds_level
from trialkit.contracts import enforce
from trialkit.contracts.analysis import BOUNDARIES

PLAN = tk.GroupSequential(387)
SPENDING = [
    tk.obrien_fleming(),
    tk.pocock(),
    tk.hwang_shih_decani(1),
    tk.kim_demets(3),
    [0.1, 0.1, 0.6, 1],
    lambda fraction, alpha: alpha * fraction,
]


def brownian_z(info, n, seed, start=(0, 0), drift=0):
    steps = np.diff(info, prepend=start[0])
    noise = np.random.default_rng(seed).normal(drift * steps, np.sqrt(steps), (n, len(info)))
    return (start[1] * np.sqrt(start[0]) + noise.cumsum(axis=1)) / np.sqrt(info)


def test_over_running():
    table = enforce(BOUNDARIES, PLAN.boundaries([205, 285, 393]), source="boundaries")
    assert table["critical_z"].to_list() == pytest.approx([2.866898, 2.392987, 2.013686], abs=1e-6)
    assert table["alpha_spent"][-1] == 0.025


def test_under_running_spends_the_rest_only_when_final():
    assert PLAN.boundaries([205, 350])["alpha_spent"][-1] < 0.019
    assert PLAN.boundaries([205, 350], final=True)["alpha_spent"][-1] == 0.025


def test_close_looks_against_an_exact_trivariate_normal():
    found = tk.GroupSequential(1).critical_z([0.6, 0.98, 1])
    assert found == pytest.approx([2.668630143, 2.007200844, 2.072307547], abs=1e-8)  # TVPACK


@pytest.mark.parametrize("first", [0.01, 0.1, 0.5, 0.9, 0.999, 0.9999])
@pytest.mark.parametrize("spending", ["obrien_fleming", "pocock"])
def test_two_looks_against_owens_t(first, spending):
    a, b = tk.GroupSequential(1, spending=spending).critical_z([first, 1])
    rho, rest = np.sqrt(first), np.sqrt(1 - first)
    crossing = sum(
        special.ndtr(-h) / 2 + special.owens_t(h, (k - rho * h) / (h * rest))
        for h, k in [(a, b), (b, a)]
    )
    assert crossing == pytest.approx(0.025, abs=1e-9)


@pytest.mark.parametrize("spending", SPENDING)
@pytest.mark.parametrize("info", [[90, 200, 310, 420], [120, 250, 300, 300]])
def test_level(spending, info):
    table = tk.GroupSequential(387, spending=spending).boundaries(info, final=True)
    crossed = brownian_z(info, 200_000, seed=3) >= table["critical_z"].to_numpy()
    assert holds_level(crossed.any(axis=1), 0.025)
    assert holds_level(crossed[:, :2].any(axis=1), table["alpha_spent"][1])


@pytest.mark.filterwarnings("ignore:An interim look")
def test_looks_with_nothing_to_spend_cannot_reject():
    assert PLAN.critical_z([0, 400, 450]) == pytest.approx([np.inf, 1.959964, np.inf])
    result = PLAN.test(pl.DataFrame({"p": [0, None, 0], "info": [0, 400, 450]}))
    assert not result["rejected"].any()


def test_a_rejection_stands():
    results = pl.DataFrame({"p": [0.003, 0.008, 0.5], "info": [205, 285, 393]})
    assert PLAN.test(results)["rejected"].to_list() == [False, True, True]


def test_final_as_a_column_or_an_argument():
    results = pl.DataFrame({"p": [0.1, 0.023], "info": [205, 350]})
    assert not PLAN.test(results)["rejected"][-1]
    assert PLAN.test(results, final=True)["rejected"][-1]
    assert PLAN.test(results.with_columns(final=pl.col("info") > 300))["rejected"][-1]


def test_conditional_power_of_one_look_is_the_closed_form():
    t, z = 0.4, 1.3
    trend = stats.norm.sf((1.959964 - z / np.sqrt(t)) / np.sqrt(1 - t))
    assert tk.conditional_power(-z, 160, 400, alternative="less") == pytest.approx(trend)
    null = stats.norm.sf((2.1 - z * np.sqrt(t)) / np.sqrt(1 - t))
    found = tk.conditional_power(z, 160, 400, alternative="greater", critical_z=2.1, effect=0, se=1)
    assert found == pytest.approx(null)
    assert tk.conditional_power(None, 0, 400, alternative="less") is None


@pytest.mark.parametrize(("z", "power"), [(-2, 1), (-1.9, 0)])
def test_conditional_power_once_the_information_is_in(z, power):
    with pytest.warns(tk.DegenerateDataWarning, match="already reached"):
        assert tk.conditional_power(z, 402, 400, alternative="less") == power


@pytest.mark.parametrize("z", [-1.5, 0.5, -9])
def test_conditional_power_over_several_looks_against_simulation(z):
    later, critical = [250, 330, 400], [2.6, 2.3, 2.0]
    assumed = {"effect": np.log(0.75), "se": 2 / np.sqrt(150)}
    found = tk.conditional_power(z, 150, later, alternative="less", critical_z=critical, **assumed)
    paths = brownian_z(later, 200_000, seed=4, start=(150, -z), drift=-np.log(0.75) / 2)
    assert found == pytest.approx((paths >= critical).any(axis=1).mean(), abs=0.003)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: tk.GroupSequential(0), "max_info must be above 0"),
        (lambda: tk.GroupSequential(1, alpha=2.5), "alpha must be"),
        (lambda: tk.GroupSequential(1, spending="obrien"), "Did you mean 'obrien_fleming'"),
        (lambda: tk.GroupSequential(1, spending=tk.pocock), r"tk.pocock\("),
        (lambda: tk.GroupSequential(1, spending=[0.01, 0.025]), "ends at 1"),
        (lambda: tk.GroupSequential(1, spending=lambda t, a: t).critical_z(0.5), "must rise"),
        (lambda: PLAN.critical_z([205, 80]), "cumulative"),
        (lambda: PLAN.test(pl.DataFrame({"p": [0.1, 0.1], "info": [9, 8]})), "falls from 9 to 8"),
        (lambda: PLAN.test(pl.DataFrame({"p": [2.3], "info": [9]})), "p_is_a_probability"),
        (lambda: PLAN.test(pl.DataFrame({"arm": ["a", "b"], "p": 0.1, "info": 9})), "several arms"),
        (lambda: tk.conditional_power(1, 50, 100, alternative="less", effect=1), "needs se"),
        (lambda: tk.conditional_power(1, 50, [80, 100], alternative="less"), "critical_z"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises((tk.DesignError, tk.DataError), match=message):
        call()


def test_a_plan_pickles_prints_and_plots():
    plan = tk.GroupSequential(400, spending=tk.hwang_shih_decani(-4))
    assert pickle.loads(pickle.dumps(plan)) == plan
    assert "hwang_shih_decani(-4)" in repr(plan)
    (points,) = plan.plot([200, 400]).to_dict()["datasets"].values()
    assert tuple(point["critical_z"] for point in points) == plan.critical_z([200, 400])
