"""Sizes for counts and single arms, dropout, assurance and re-estimation."""

import itertools
import math

import numpy as np
import polars as pl
import pytest
from scipy import stats

import trialkit as tk
from tests.endpoints.reference import table
from tests.said import refuses, warns

FLARES = {"control": 1.4, "rate_ratio": 0.75, "dispersion": 0.5}
SIMON = tk.size_single_arm(null=0.1, rate=0.3)


def patients(size):
    return size.table["n_patients"][-1]


@pytest.mark.parametrize("row", table("size_counts").to_dicts())
def test_counts_match_rpact(row):
    expected = row.pop("n_patients")
    assert patients(tk.size_counts(**row)) == pytest.approx(expected, abs=2)


def test_a_likely_theta_is_noticed():
    with warns("theta-for-dispersion"):
        tk.size_counts(**FLARES | {"dispersion": 5})


def test_dropout_divides_the_patients_and_keeps_the_boundaries():
    for formula, given in (
        (tk.size_means, {"difference": 1, "sd": 1.5}),
        (tk.size_rates, {"control": 0.3, "treated": 0.45}),
    ):
        whole, fewer = (formula(**given, looks=2, dropout=share) for share in (0, 0.2))
        assert patients(fewer) * 0.8 == pytest.approx(patients(whole))
        effects = (size.table["efficacy_difference"].to_list() for size in (whole, fewer))
        assert next(effects) == pytest.approx(next(effects))
        with refuses("out-of-range"):
            formula(**given, dropout=20)


def test_poisson_counts_lose_just_the_time_of_dropouts():
    whole, fewer = (tk.size_counts(**FLARES | {"dispersion": 0}, dropout=d) for d in (0, 0.3))
    assert patients(whole) / patients(fewer) == pytest.approx(0.3 / -math.log(0.7))


@pytest.mark.parametrize("sd", [0, 0.1, 0.4, 5])
def test_assurance_has_its_closed_form(sd):
    size = tk.size_means(difference=0.4, sd=1.5, known_sd=True)
    se = 3 / patients(size) ** 0.5
    expected = stats.norm.cdf((0.3 - stats.norm.isf(0.025) * se) / math.hypot(se, sd))
    assert size.assurance(sd, mean=0.3) == pytest.approx(expected, abs=3e-4)


@pytest.mark.parametrize("method", ["schoenfeld", "integration"])
def test_the_prior_of_a_ratio_is_on_its_logarithm(method):
    size = tk.size_survival(
        control=tk.exponential(median=12),
        hazard_ratio=0.75,
        accrual=tk.Accrual(40),
        n_patients=900,
        method=method,
    )
    se = 2 / size.table["events"][0] ** 0.5
    expected = stats.norm.cdf((-math.log(0.75) - 1.96 * se) / math.hypot(se, 0.15))
    assert size.assurance(0.15) == pytest.approx(expected, abs=0.004)


def test_reestimation_reads_no_arm():
    data = table("visits").drop("arm")
    again = tk.size_means(difference=3, sd=6, power=0.8).reestimate(data, "week8")
    direct = tk.size_means(difference=3, sd=data["week8"].std(), power=0.8)
    assert patients(again) == pytest.approx(patients(direct), rel=1e-3)

    data = table("rates").with_columns(arm=None)
    again = tk.size_rates(control=0.6, treated=0.7).reestimate(data, "cured")
    pooled = data["cured"].mean()
    direct = tk.size_rates(control=pooled - 0.05, treated=pooled + 0.05)
    assert patients(again) == pytest.approx(patients(direct), rel=1e-3)


def test_reestimation_of_counts_finds_the_rate_and_dispersion():
    truth = tk.size_counts(control=0.9, rate_ratio=0.75, dispersion=0.8, n_patients=20_000)
    data = truth.design().run(seed=1).locked_data().collect().drop("arm")
    again = tk.size_counts(**FLARES).reestimate(data, "count")
    needed = tk.size_counts(control=0.9, rate_ratio=0.75, dispersion=0.8)
    assert patients(again) == pytest.approx(patients(needed), rel=0.04)
    with refuses("wrong-unit"):
        tk.size_counts(**FLARES).reestimate(
            data.with_columns(pl.col("count_exposure") * 365), "count"
        )


def test_the_rule_makes_the_call_on_its_own_trial():
    size = tk.size_means(difference=0.6, sd=1.5, dropout=0.1)
    trial = size.design(reestimate_at=0.5, at_least=10).run(seed=3)
    again = size.reestimate(trial.locked_data("re-estimation").collect(), "outcome")
    n = trial.output("reestimated_size")
    assert n == trial.locked_data().collect().height == 2 * math.ceil(patients(again) / 2)


@pytest.mark.parametrize("row", table("simon").to_dicts())
def test_simon_designs_match_the_published(row):
    given = {name: row.pop(name) for name in ("null", "rate", "alpha", "power")}
    found = tk.size_single_arm(**given).table.filter(design=row.pop("design"))
    assert found.select(*row).row(0, named=True) == pytest.approx(row)


def test_one_stage_is_the_least_exact_binomial_test():
    def power(n):
        return stats.binom.sf(stats.binom.isf(0.05, n, 0.1), n, 0.3)

    least = next(n for n in itertools.count(1) if power(n) >= 0.8)
    assert SIMON.table.select("n", "power_reached").row(2) == pytest.approx((least, power(least)))


def test_a_single_arm_analysis_is_unbiased_and_covers():
    ends = [(first, 10) for first in (0, 1)] + [(total, 29) for total in range(2, 30)]
    rows = pl.concat(SIMON.analyse("optimal", responses=x, n_patients=n).table for x, n in ends)
    assert (rows["rejected"] == (rows["p"] <= 0.05)).all()
    assert (rows["rejected"] == (rows["lower"] >= 0.1)).all()
    for rate in np.linspace(0.02, 0.9, 23):
        first, second = (stats.binom.pmf(np.arange(n + 1), n, rate) for n in (10, 19))
        chances = np.append(first[:2], np.convolve(first[2:], second))
        assert chances @ rows["estimate"].to_numpy() == pytest.approx(rate)
        assert chances @ ((rows["lower"] <= rate) & (rows["upper"] >= rate)).to_numpy() >= 0.9


def test_a_single_arm_that_left_its_design_is_noticed():
    for code, responses, n in (
        ("not-ended", 4, 10),
        ("should-have-stopped", 1, 29),
        ("too-few", 1, 7),
    ):
        with refuses(code):
            SIMON.analyse("optimal", responses=responses, n_patients=n)
    with warns("far-from-plan"):
        assert not SIMON.analyse("optimal", responses=6, n_patients=36).table["rejected"][0]


def test_single_arm_assurance_is_beta_binomial():
    r, n = SIMON.table.select("r", "n").row(2)
    expected = stats.betabinom.sf(r, n, 6, 14)
    assert SIMON.assurance(0.1, design="one_stage") == pytest.approx(expected, abs=1e-4)


def test_each_has_a_report(tmp_path):
    ended = SIMON.analyse("minimax", responses=7, n_patients=25)
    for subject, said in (
        (tk.size_counts(**FLARES), "678 patients"),
        (SIMON, "Treat 10 patients, and stop if 1 or fewer respond"),
        (ended, "7 of 25 patients responded"),
        (tk.size_counts(**FLARES).design(reestimate_at=0.5), "between 678 and 1,356 patients"),
    ):
        tk.export.report(subject, path := tmp_path / f"{len(said)}.html")
        assert said in path.read_text()


def test_a_prior_on_the_wrong_scale_is_noticed():
    size = tk.size_rates(control=0.3, treated=0.45)
    with pytest.raises(tk.DesignError, match="sd"):
        size.assurance(5)
    with warns("prior-far-from-plan"):
        size.assurance(0.05, mean=0.45)
