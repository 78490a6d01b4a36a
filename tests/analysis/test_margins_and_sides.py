import math

import numpy as np
import polars as pl
import pytest
from scipy import stats

import trialkit as tk
from tests.analysis.trials import ANALYSES, holds_level, null_trial
from trialkit.analysis.survival.maxcombo import both_tails

DATA = null_trial(np.random.default_rng(3))
LESS = {"control": "pbo", "alternative": "less"}


@pytest.mark.parametrize("name", [name for name in ANALYSES if name != "maxcombo"])
def test_two_sided_p_doubles_the_smaller_tail(name):
    less, both = (ANALYSES[name](DATA, alternative=side) for side in ("less", "two-sided"))
    assert both["p"][0] == pytest.approx(2 * min(less["p"][0], 1 - less["p"][0]))
    assert both.drop("p", "alternative").equals(less.drop("p"))


@pytest.mark.parametrize("z", [0.4, -1.5, 2.6])
def test_two_sided_maximum_against_scipy(z):
    correlation = np.array([[1, 0.85, 0.9], [0.85, 1, 0.6], [0.9, 0.6, 1]])
    limits = np.full(3, abs(z))
    inside = stats.multivariate_normal(cov=correlation, seed=1).cdf(limits, lower_limit=-limits)
    assert both_tails(z, correlation) == pytest.approx(1 - inside, rel=3e-3)


def test_two_sided_maxcombo_takes_the_statistic_furthest_from_zero():
    z = [
        ANALYSES["maxcombo"](DATA, alternative=s)["z"][0] for s in ("less", "greater", "two-sided")
    ]
    assert z[2] == max(z[:2], key=abs)


@pytest.mark.parametrize("name", ["logrank", "linear", "maxcombo"])
def test_one_sided_procedures_refuse_two_sided_rows(name, tmp_path):
    row = ANALYSES[name](DATA, alternative="two-sided")
    row = row.with_columns(hypothesis=pl.lit("h"), look=1)
    row.write_csv(tmp_path / "row.csv")
    for procedure in (tk.GroupSequential(200), tk.HypothesisGraph({"h": 0.025}, {})):
        for given in (row, row.lazy(), tmp_path / "row.csv"):
            with pytest.raises(tk.DataError, match="two-sided"):
                procedure.test(given)


def test_one_sided_procedures_refuse_the_alternative():
    with pytest.raises(tk.DesignError, match="one-sided"):
        tk.conditional_power(1, 100, 200, alternative="two-sided")
    with pytest.raises(tk.DesignError, match="one-sided"):
        tk.combination_test([DATA], "pfs", control="pbo", alternative="two-sided")


@pytest.mark.parametrize("name", ["cox", "cox adjusted", "rmst", "linear", "linear adjusted"])
def test_a_margin_at_the_confidence_limit_gives_alpha(name):
    plain = ANALYSES[name](DATA)
    moved = ANALYSES[name](DATA, margin=plain["upper"][0])
    assert moved["p"][0] == pytest.approx(0.025)
    assert moved.drop("z", "p").equals(plain.drop("z", "p"))


def test_logrank_margin_is_the_score_test_of_that_hazard_ratio():
    time, event = DATA["pfs"].to_numpy(), DATA["pfs_event"].to_numpy()
    treated = (DATA["arm"] == "drug").to_numpy()
    risk = np.where(treated, 1.3, 1)
    share = np.array(
        [risk[treated & (time >= t)].sum() / risk[time >= t].sum() for t in time[event]]
    )
    expected = (treated[event] - share).sum() / math.sqrt(share @ (1 - share))
    assert tk.logrank(DATA, "pfs", **LESS, margin=1.3)["z"][0] == pytest.approx(expected)
    assert tk.logrank(DATA, "pfs", **LESS, margin=1).equals(tk.logrank(DATA, "pfs", **LESS))


@pytest.mark.slow
def test_logrank_margin_holds_its_level_under_heavy_ties():
    rng, arm, z = np.random.default_rng(1), pl.Series(["drug", "pbo"] * 300), []
    for _ in range(1500):
        time = np.ceil(rng.exponential(np.tile([4 / 1.5, 4], 300)))
        data = pl.DataFrame({"arm": arm, "os": time.clip(max=8), "os_event": time <= 8})
        z.append(tk.logrank(data, "os", **LESS, margin=1.5)["z"][0])
    assert holds_level(np.array(z) < -1.959964, 0.025)
    assert abs(np.mean(z)) < 3 / math.sqrt(len(z))


def test_a_margin_on_the_wrong_scale_is_loud():
    with pytest.warns(tk.TrialkitWarning, match="scale='hazard_ratio'"):
        tk.cox(DATA, "pfs", **LESS, margin=1.3)
    with pytest.warns(tk.TrialkitWarning, match="looks like a logarithm"):
        tk.logrank(DATA, "pfs", **LESS, margin=math.log(1.3))
    with pytest.raises(tk.DesignError, match="looks like a percentage"):
        tk.logrank(DATA, "pfs", **LESS, margin=30)
    with pytest.raises(tk.DesignError, match="1 tests superiority"):
        tk.logrank(DATA, "pfs", **LESS, margin=0)
