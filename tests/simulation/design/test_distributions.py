import numpy as np
import pytest
from scipy import stats

import trialkit as tk

N = 40_000


def draw(dist):
    return dist(np.random.default_rng(1), N)


@pytest.mark.parametrize(
    ("dist", "cdf"),
    [
        (tk.exponential(median=6), stats.expon(scale=6 / np.log(2)).cdf),
        (tk.exponential(rate=0.2), stats.expon(scale=5).cdf),
        (tk.weibull(2.1, 38), stats.weibull_min(2.1, scale=38).cdf),
        (
            tk.piecewise_exponential([0.1, 0.2, 0.3], until=[2, 5], hazard_ratio=[1, 0, 0.5]),
            lambda t: 1 - np.exp(-0.1 * np.minimum(t, 2) - 0.15 * np.maximum(t - 5, 0)),
        ),
        (
            tk.exponential_mixture(shares=[0.3, 0.7], medians=[2, 10]),
            lambda t: 1 - 0.3 * 0.5 ** (t / 2) - 0.7 * 0.5 ** (t / 10),
        ),
    ],
)
def test_times_follow_their_closed_form(dist, cdf):
    assert stats.kstest(draw(dist), cdf).pvalue > 0.001
    assert cdf(dist.median) == pytest.approx(0.5)


def test_weibull_dropout_passes_through_both_points():
    dist = tk.weibull_dropout(times=[12, 18], rates=[0.08, 0.18])
    assert stats.weibull_min(dist.shape, scale=dist.scale).cdf([12, 18]) == pytest.approx(
        [0.08, 0.18]
    )
    assert (dist.shape, dist.scale) == pytest.approx((2.139, 38.343), abs=1e-3)


def test_survival_probabilities_and_a_cured_fraction():
    times = draw(tk.piecewise_exponential(survival=[0.8, 0.4, 0.4], until=[6, 12, 24]))
    shares = [(times > 6).mean(), (times > 12).mean(), np.isinf(times).mean()]
    assert shares == pytest.approx([0.8, 0.4, 0.4], abs=0.008)


def test_mixture_solves_the_missing_median_and_labels_its_subgroups():
    mixture = tk.exponential_mixture(shares=[0.3, 0.7], medians=[10, None], overall_median=8)
    assert mixture.median == pytest.approx(8)
    drawn = draw(mixture.with_subgroup("os", "marker", labels=["pos", "neg"]).generator)
    assert (drawn["marker"] == "pos").mean() == pytest.approx(0.3, abs=0.008)
    assert np.median(drawn["os"][drawn["marker"] == "pos"]) == pytest.approx(10, rel=0.04)


def test_bernoulli():
    assert [draw(tk.bernoulli(p)).mean() for p in (0, 0.3, 1)] == pytest.approx(
        [0, 0.3, 1], abs=0.007
    )


def test_illness_death_matches_its_survival_functions():
    h01, h02, h12 = 0.075, 0.024, 0.06
    drawn, leaving = draw(tk.illness_death(h01, h02, h12).generator), h01 + h02

    def os_cdf(t):
        progressed = h01 / (leaving - h12) * (np.exp(-h12 * t) - np.exp(-leaving * t))
        return 1 - np.exp(-leaving * t) - progressed

    assert stats.kstest(drawn["pfs"], stats.expon(scale=1 / leaving).cdf).pvalue > 0.001
    assert stats.kstest(drawn["os"], os_cdf).pvalue > 0.001
    assert (drawn["pfs"] <= drawn["os"]).all()


@pytest.mark.parametrize("targets", [(5, 12, 0.6), (7, 15, 0.3), (10, 11, 0.95)])
def test_illness_death_from_medians_hits_its_targets(targets):
    pfs, os = (
        tk.illness_death_from_medians(*targets).generator(np.random.default_rng(1), 10 * N).values()
    )
    found = np.median(pfs), np.median(os), np.corrcoef(pfs, os)[0, 1]
    assert found == pytest.approx(targets, rel=0.015)


def test_an_impossible_correlation_states_the_highest_possible():
    with pytest.raises(tk.DesignError, match="at most") as caught:
        tk.illness_death_from_medians(5, 12, 0.9)
    highest = float(str(caught.value).split("at most ")[1].split(",")[0])
    assert tk.illness_death_from_medians(5, 12, highest).generator.h02 < 1e-3


@pytest.mark.parametrize("kendall", [0.5, 0.6, 0.85])
def test_gumbel_has_exponential_margins_and_the_asked_tau(kendall):
    pfs, os = draw(tk.gumbel_pfs_os(6, 12, kendall).generator).values()
    assert stats.kstest(pfs, stats.expon(scale=6 / np.log(2)).cdf).pvalue > 0.001
    assert stats.kstest(os, stats.expon(scale=12 / np.log(2)).cdf).pvalue > 0.001
    assert stats.kendalltau(pfs, os).statistic == pytest.approx(kendall, abs=0.01)
    assert (pfs <= os).all()


def test_response_chain_matches_powers_of_its_matrix():
    moves = np.array(
        [[0.8, 0.1, 0.07, 0.03], [0, 0.9, 0.08, 0.02], [0, 0, 0.85, 0.15], [0, 0, 0, 1]]
    )
    drawn = draw(tk.response_chain(moves, step=0.5).generator)
    for steps in (1, 5, 20):
        state = np.linalg.matrix_power(moves, steps)[0]
        assert (drawn["os"] <= steps / 2).mean() == pytest.approx(state[3], abs=0.008)
        assert (drawn["pfs"] <= steps / 2).mean() == pytest.approx(state[2:].sum(), abs=0.008)
    assert np.isfinite(drawn["response"]).mean() == pytest.approx(0.5, abs=0.008)
    flags = draw(tk.response_chain(moves, response_at=2).generator)["response"]
    assert flags.mean() == pytest.approx(0.1 + 0.8 * 0.1, abs=0.006)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: tk.exponential(), "either median= or rate="),
        (lambda: tk.exponential(median=-1), "median must be above 0"),
        (lambda: tk.bernoulli(1.2), "p must be at least 0 and at most 1"),
        (lambda: tk.weibull(float("nan"), 1), "shape must be a number"),
        (lambda: tk.weibull_dropout(times=[6, 12], rates=[0.2, 0.1]), "both increasing"),
        (lambda: tk.piecewise_exponential([1, 2], until=[3, 4]), "one more value than until"),
        (lambda: tk.piecewise_exponential(survival=[0.5, 0.6], until=[3, 4]), "cannot rise"),
        (lambda: tk.exponential_mixture(shares=[0.5, 0.6], medians=[1, 2]), "sum to 1"),
        (
            lambda: tk.exponential_mixture(shares=[0.9, 0.1], medians=[1, None], overall_median=9),
            "No median",
        ),
        (lambda: tk.illness_death(0, 0, 1), "cannot both be 0"),
        (lambda: tk.gumbel_pfs_os(6, 12, 0.3), "at least 0.5"),
        (lambda: tk.gumbel_pfs_os(12, 6, 0.6), "median_os must be above 12"),
        (lambda: tk.response_chain(np.full((4, 4), 0.25)), "never move back"),
    ],
)
def test_impossible_parameters_are_refused(build, message):
    with pytest.raises(tk.DesignError, match=message):
        build()
