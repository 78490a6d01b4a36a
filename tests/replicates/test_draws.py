"""Random numbers that bypass `rng`."""

# ruff: noqa: NPY002
import random
import time

import numpy as np
import polars as pl
import pytest
from scipy import stats

import trialkit as tk
from tests.said import refuses, warns
from tests.simulation.designs import small

pytestmark = pytest.mark.filterwarnings("error::trialkit.TrialkitWarning")

OWN, OLD, PYTHONS = np.random.default_rng(1), np.random.RandomState(1), random.Random(1)
FROZEN = stats.expon(scale=9)


class Settings:
    generator = np.random.default_rng(2)


def drawing(dist):
    arm = tk.Arm("a", tk.TimeToEvent("os", dist))
    return tk.Design([arm], 30, tk.Accrual(5), [tk.Milestone("m", tk.events("os", 20))])


def saving(draw):
    return small(lambda trial: trial.save(x=draw(trial)))


STRAY = {
    "own": lambda: drawing(lambda rng, n: OWN.exponential(9, n)),
    "method": lambda: drawing(lambda rng, n, draw=OLD.exponential: draw(9, n)),
    "class": lambda: drawing(lambda rng, n: Settings.generator.exponential(9, n)),
    "global": lambda: drawing(lambda rng, n: np.random.exponential(9, n)),
    "scipy": lambda: drawing(lambda rng, n: FROZEN.rvs(n)),
    "unseeded": lambda: drawing(lambda rng, n: np.random.default_rng().exponential(9, n)),
    "python": lambda: saving(lambda t: random.random()),
    "python's own": lambda: saving(lambda t: PYTHONS.random()),
    "python unseeded": lambda: saving(lambda t: random.Random().random()),
    "rare": lambda: saving(lambda t: OWN.random() if t.replicate == 8 else 0.0),
    "sample": lambda: saving(lambda t: t.locked_data().collect().sample(9)["os"].sum()),
    "shuffle": lambda: saving(
        lambda t: t.locked_data().select(pl.col("os").shuffle().dot("os")).collect().item()
    ),
}


@pytest.mark.parametrize("kind", STRAY)
def test_a_stray_draw_warns_alone_and_is_refused_with_a_checkpoint(kind, tmp_path):
    with warns("stray-draws") as caught:
        tk.simulate(STRAY[kind](), 10, seed=1)
    assert len(caught) == 1
    with refuses("stray-draws"):
        tk.simulate(STRAY[kind](), 10, seed=1, checkpoint=tmp_path, chunk_size=10)
    assert tk.simulate(small(), 5, seed=1, checkpoint=tmp_path).n == 5


@pytest.mark.parametrize("kind", ["scipy", "rare"])
@pytest.mark.slow
def test_a_stray_draw_is_refused_on_workers(kind):
    with refuses("stray-draws"):
        tk.simulate(STRAY[kind](), 10, seed=1, workers=2)


def test_looking_for_stray_draws_takes_none_of_them():
    own, twin = np.random.default_rng(5), np.random.default_rng(5)
    with warns("stray-draws"):
        table = tk.simulate(saving(lambda t: own.random()), 15, seed=1).table
    assert table["x"].to_list() == twin.random(15).tolist()


def test_a_distribution_with_a_fixed_seed_warns():
    with warns("fixed-seed"):
        tk.simulate(drawing(lambda rng, n: np.random.default_rng(1).exponential(9, n)), 5, seed=1)


def reseeded(trial):
    np.random.seed(trial.rng.integers(2**32))
    return np.random.random()


@pytest.mark.parametrize(
    "draw",
    [
        reseeded,
        lambda t: np.random.default_rng(t.replicate).random() + time.time(),
        lambda t: t.locked_data().collect().sample(1, seed=t.replicate)["os"][0],
        lambda t: FROZEN.rvs(random_state=t.rng),
        lambda t: stats.multivariate_normal(cov=np.eye(3) + 1).cdf([t.rng.normal(), 0, 1]),
    ],
)
def test_seeded_draws_and_integrals_pass_and_are_seen_once(draw, tmp_path):
    seen = []
    design = small(lambda t: (seen.append(t.replicate), t.save(x=draw(t))))
    tk.simulate(design, 6, seed=1, checkpoint=tmp_path)
    assert seen == list(range(6))
