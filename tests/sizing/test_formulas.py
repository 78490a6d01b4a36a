"""The formulas against direct integration and simulation, and their answers to bad input."""

import math
import re

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import trialkit as tk
from tests.said import codes, warns
from tests.sizing import simulated
from tests.sizing.simulated import TWO_LOOKS
from trialkit.contracts.simulation import count_column


def survival(**options):
    return simulated.survival(**{"hazard_ratio": 0.7} | options)


def cured(t):
    return 0.1 * min(t, 3) + 0.04 * min(max(t - 5, 0), 15)


@pytest.mark.parametrize(
    ("control", "hazard", "dropout", "loss"),
    [
        (tk.weibull(0.4, 20), lambda t: (t / 20) ** 0.4, None, lambda t: 0),
        (
            tk.weibull(3, 15),
            lambda t: (t / 15) ** 3,
            tk.weibull(0.5, 200),
            lambda t: (t / 200) ** 0.5,
        ),
        (
            tk.piecewise_exponential([0.1, 0, 0.04, 0], until=[3, 5, 20]),
            cured,
            tk.piecewise_exponential([0.02, 0], until=[4]),
            lambda t: 0.02 * min(t, 4),
        ),
    ],
)
def test_events_over_time_match_a_fine_sum(control, hazard, dropout, loss):
    accrual = tk.Accrual([20, 0, 40], until=[6, 8])
    size = survival(control=control, dropout=dropout, accrual=accrual, n_patients=900, ratio=2)
    events, time = size.table.select("events", "time").row(0)
    edges = time * np.linspace(0, 1, 4001) ** 3
    middles = (edges[1:] + edges[:-1]) / 2
    enrolled = np.interp(time - middles, [0, 6, 8, 27.5], [0, 120, 120, 900])
    totals = np.array([hazard(t) for t in edges])
    failing = -np.diff(np.exp(-totals) / 3 + 2 * np.exp(-0.7 * totals) / 3)
    kept = np.exp([-loss(t) for t in middles])
    assert failing @ (enrolled * kept) == pytest.approx(events, rel=1e-5)

    treated = size.design().arms[1].endpoints[0].dist
    assert 0.7 * hazard(min(treated.median, 1e9)) == pytest.approx(
        min(math.log(2), 0.7 * hazard(1e9))
    )


def test_chances_under_the_null_match_direct_integration():
    size = survival(**TWO_LOOKS)
    first, last = size.table.rows(named=True)

    def rejects_later(z):
        return stats.norm.pdf(z) * stats.norm.sf((last["efficacy_z"] - 0.6**0.5 * z) / 0.4**0.5)

    later = integrate.quad(rejects_later, first["futility_z"], first["efficacy_z"])[0]
    assert last["p_efficacy_null"] == pytest.approx(later, rel=1e-7)
    assert first["p_futility_null"] == pytest.approx(stats.norm.cdf(first["futility_z"]))
    stops = first["p_efficacy_null"] + first["p_futility_null"]
    expected = stops * first["events"] + (1 - stops) * last["events"]
    assert size.summary()["expected_null"][0] == pytest.approx(expected)


@pytest.mark.filterwarnings("ignore::trialkit.TrialkitWarning")
@settings(max_examples=25, derandomize=True, deadline=None)
@given(
    looks=st.sets(st.integers(1, 99), max_size=4),
    power=st.floats(0.5, 0.9999),
    gamma=st.none() | st.floats(-8, 3),
    rates=st.tuples(st.floats(0.01, 0.4), st.floats(0.45, 0.7)),
    ratio=st.floats(0.3, 3),
)
def test_size_and_power_are_inverses_in_either_direction(looks, power, gamma, rates, ratio):
    options = {
        "looks": [*(look / 100 for look in sorted(looks)), 1],
        "futility": None if gamma is None else tk.hwang_shih_decani(gamma),
        "ratio": ratio,
    }
    size = tk.size_rates(control=rates[0], treated=rates[1], power=power, **options)
    assert size.table["p_efficacy"].sum() == pytest.approx(power, abs=1e-7)
    mirrored = {"control": 1 - rates[0], "treated": 1 - rates[1], "alternative": "less"}
    back = tk.size_rates(**mirrored, n_patients=size.table["n_patients"][-1], **options)
    assert back.power == pytest.approx(power, abs=1e-6)


def test_a_boundary_as_a_difference_in_rates_gives_that_z():
    row = tk.size_rates(control=0.3, treated=0.45, n_patients=400).table.row(0, named=True)
    pooled = 0.3 + row["efficacy_difference"] / 2
    z = row["efficacy_difference"] / math.sqrt(pooled * (1 - pooled) / 100)
    assert z == pytest.approx(row["efficacy_z"])


def test_other_ways_to_say_the_same():
    planned = survival(events=400, looks=[0.5, 1], ratio=2)
    duration = planned.table["time"][-1]
    for other in (
        survival(events=400, looks=[200, 400], ratio={"treated": 4, "control": 2}),
        survival(duration=duration, looks=2, ratio=2),
    ):
        assert other.power == pytest.approx(planned.power)
    assert survival(events=590, hazard_ratio=0.2, n_patients=900, **TWO_LOOKS).power > 0.99999


@pytest.mark.parametrize("name", [name for name in simulated.CASES if "two looks" in name])
def test_the_design_stops_as_planned(name):
    size = simulated.CASES[name][0]()
    table = tk.simulate(size.design(), 600, seed=1, chunk_size=500).table
    first = size.table.row(0, named=True)
    for happened, chance in (
        (table["rejected"], size.power),
        (table["stop_reason"] == "efficacy", first["p_efficacy"]),
        (table["stop_reason"] == "futility", first["p_futility"]),
    ):
        assert abs(happened.sum() / 600 - chance) < 3 * math.sqrt(chance * (1 - chance) / 600)


def test_the_design_keeps_margin_ratio_and_direction():
    size = tk.size_means(
        difference=0, sd=1, margin=0.3, alternative="less", ratio=1.5, power=0.9999
    )
    design = size.design()
    arms = [math.ceil(size.table["n_patients"][0] * share) for share in (0.4, 0.6)]
    assert (design.ratio, design.n_patients) == ((2, 3), sum(arms))
    assert design.run(seed=1).output("rejected", "look")["rejected"]


def test_a_design_that_may_run_out_of_events_still_ends():
    size = survival(n_patients=400, dropout=tk.exponential(rate=0.009))
    table = tk.simulate(size.design(), 30, seed=1).table
    assert (table[count_column("final", "os")] < 331).any()


def test_it_prints_and_plots():
    size = survival(**TWO_LOOKS)
    assert repr(size).startswith("347 events in 600 patients give 90% power")
    assert re.search(r"Futility: z below +0.776\n", repr(size))
    assert "400 treated and 200 control" in repr(survival(ratio=2))
    assert "not binding" in size._repr_html_()
    assert len(size.plot().to_dict()["vconcat"]) == 3
    curve = tk.size_rates(control=0.3, treated=0.45, ratio=2, **TWO_LOOKS).plot("power").data
    assert curve.filter("planned")["power"].item() == pytest.approx(0.9)


def test_the_nearest_that_can_be_reached_can_be():
    dropout = tk.exponential(rate=0.02)
    with pytest.raises(tk.DesignError, match="Too few patients") as error:
        survival(n_patients=300, dropout=dropout)
    least = int(re.search(r"at least (\d+)", str(error.value))[1])
    assert survival(n_patients=least, dropout=dropout).power == pytest.approx(0.9)
    with pytest.raises(tk.DesignError, match="Too few patients"):
        survival(n_patients=least - 1, dropout=dropout)
    with pytest.raises(tk.DesignError, match="too short") as error:
        survival(n_patients=None, duration=12)
    shortest = float(re.search(r"is ([\d.]+)\.$", str(error.value))[1])
    assert survival(n_patients=None, duration=shortest).table["time"][0] == pytest.approx(shortest)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"hazard_ratio": 1.3}, "wrong side.*alternative='greater'"),
        ({"hazard_ratio": 1, "margin": 0.8}, "non-inferiority margin.*margin=1.3"),
        ({"hazard_ratio": 1, "margin": 130}, "percentage"),
        ({"hazard_ratio": 75}, "percentage"),
        ({"hazard_ratio": [1, 0.7]}, "treated="),
        ({"hazard_ratio": -0.36}, "not its logarithm"),
        ({"margin": 0}, "1 for none"),
        ({"power": 90}, "such as 0.9"),
        ({"power": 0.9, "events": 300}, "not both"),
        ({"power": 0.9, "duration": 30}, "fix the events"),
        ({"n_patients": None}, "Give n_patients"),
        ({"duration": 10}, "Only 280.0 patients"),
        ({"n_patients": None, "duration": 900}, "long before"),
        ({"looks": [250, 400]}, "fractions"),
        ({"looks": [0.6, 0.5, 1]}, "rise"),
        ({"looks": 2, "futility": [0, 1]}, "spends beta"),
        ({"looks": 2, "spending": [1, 1]}, "no alpha"),
        ({"looks": 3, "spending": [0.2, 1]}, "each of the 3"),
        ({"ratio": [2, 1]}, "one number"),
        ({"dropout": 0.05}, "5% lost"),
        ({"control": 12}, "median=12"),
        ({"control": tk.exponential(rate=0)}, "no event"),
        ({"control": tk.illness_death(0.07, 0.02, 0.09)}, "tk.solve"),
        ({"alternative": "two-sided"}, "sided"),
    ],
)
def test_bad_input_names_its_cause(options, message):
    with pytest.raises(tk.DesignError, match=message):
        survival(**options)


def test_a_hazard_that_depends_on_baselines_is_refused():
    with pytest.raises(tk.DesignError, match="same for all patients"):
        survival(control=tk.exponential(rate=0.05 * pl.col("risk")))


def test_a_steep_weibull_does_not_overflow():
    time = survival(control=tk.weibull(400, 12)).table["time"].item()
    assert time == pytest.approx(6 + (330.38 - 120) / 40 + 12, abs=0.05)


@pytest.mark.parametrize("options", [{"known_sd": True}, {"looks": 2}])
def test_a_tiny_trial_warns_unless_its_power_is_exact(options):
    with warns("rough-formula"):
        assert codes(tk.size_means(difference=2, sd=1, **options)) == ["rough-formula"]
    assert not tk.size_means(difference=2, sd=1).cautions


@pytest.mark.parametrize(
    ("difference", "n", "ratio"), [(1.1, 26, 1), (3, 6, 2), (0.05, 9000, 0.5), (9, 4, 1)]
)
def test_the_power_of_means_is_that_of_the_t_test(difference, n, ratio):
    shift = difference * math.sqrt(n * ratio) / (1 + ratio)
    power = stats.nct.sf(stats.t.isf(0.025, n - 2), n - 2, shift)
    given = {"difference": difference, "sd": 1, "ratio": ratio}
    size = tk.size_means(**given, n_patients=n)
    assert size.power == pytest.approx(power, abs=1e-7)
    assert size.plot("power").data.filter("planned")["power"].item() == pytest.approx(power)
    assert tk.size_means(**given, power=power).table["n_patients"].item() == pytest.approx(n)
    critical = size.table["efficacy_difference"].item() * shift / difference
    assert stats.t.sf(critical, n - 2) == pytest.approx(0.025)


@pytest.mark.parametrize(
    ("control", "treated", "margin"), [(0.9, 1, 0), (0, 0.1, 0), (1, 1, -0.1), (0.7, 1, 0)]
)
@pytest.mark.filterwarnings("ignore::trialkit.TrialkitWarning")
def test_proportions_of_none_and_all(control, treated, margin):
    size = tk.size_rates(control=control, treated=treated, margin=margin)
    assert "proportions" in repr(size).partition("\n")[0]
    assert simulated.rejected(size.design(), 100, seed=1) > 0.8
    assert size.plot().to_dict()


def test_rare_events_in_unequal_arms_warn_with_the_exact_figures():
    with warns("rough-formula"):
        size = tk.size_rates(control=0.01, treated=0.11, ratio=0.5)
    (caution,) = size.cautions
    found = simulated.rejected(size.design(), 1500, seed=1)
    assert found == pytest.approx(caution.figures["power"], abs=0.025)
    assert caution.figures["level"] > 0.035


def test_a_size_is_rounded_once_to_whole_arms():
    size = tk.size_means(difference=0.455, sd=1, ratio=2, known_sd=True, looks=1)
    assert 228 < size.table["n_patients"].item() < 229
    assert repr(size).startswith("230 patients")
    assert re.search(r"Patients +230\n.*153 treated and 77 control", repr(size), re.DOTALL)
    assert size.design().n_patients == 230
    given = tk.size_means(difference=0.455, sd=1, ratio=2, n_patients=400)
    assert re.match("400 patients.*267 treated and 133 control", repr(given), re.DOTALL)


def test_interims_imply_the_final_look():
    assert survival(looks=[0.5, 0.75]).table.equals(survival(looks=[0.5, 0.75, 1]).table)


@pytest.mark.parametrize(
    "options",
    [
        {"hazard_ratio": 0.3, "ratio": 0.5, "n_patients": 100},
        {"hazard_ratio": 0.3, "margin": 0.7, "n_patients": 200},
    ],
)
def test_power_that_schoenfeld_overstates_warns(options):
    with warns("rough-formula"):
        size = survival(**options)
    nearer = size.cautions[0].figures["power"]
    found = simulated.rejected(size.design(), 1000, seed=1)
    assert found < 0.88
    assert found == pytest.approx(nearer, abs=0.035)


def test_settings_that_change_nothing_or_rule_out_nothing_warn():
    with warns("no-effect"):
        survival(futility="pocock")
    with warns("empty-null"):
        tk.size_rates(control=0.05, treated=0.05, margin=-0.1)


def test_futility_stays_low_in_a_trial_that_is_sure_to_succeed():
    options = {"difference": 5, "sd": 12, "looks": 3, "futility": "pocock"}
    large, huge = (tk.size_means(**options, n_patients=n) for n in (2000, 100_000))
    assert huge.table["futility_z"].to_list() == pytest.approx(large.table["futility_z"].to_list())
    assert huge.table["futility_z"][0] < 0
    assert huge.power == pytest.approx(1)


def test_beta_given_for_power_warns():
    with warns("beta-for-power"):
        survival(power=0.2)
