"""A stepped-wedge cohort with dropouts, covariates and three kinds of outcome."""

import numpy as np
import polars as pl

from tests.cluster.patients import draw
from trialkit import cluster

WEDGE = {"design": "stepped_wedge", "periods": 4, "clusters": 12, "m": 12, "icc": 0.15, "cv": 0.4}


def cohort(seed=1, **changes):
    rows = draw(cluster.size(**WEDGE | changes, delta=0.3, cac=0.6, iac=0.5), seed)
    rng, n = np.random.default_rng(seed), rows.height
    age, beds = rng.normal(60, 10, n)[rows["person"]], rng.integers(10, 90, n)[rows["cluster"]]
    ill, years = rng.choice(["no", "mild", "severe"], n), rng.uniform(0.2, 2, n)
    latent = rows["outcome"].to_numpy() + 0.04 * (age - 60) + 0.005 * beds + 0.5 * (ill == "severe")
    others = {"age": age, "beds": beds, "ill": ill, "years": years}
    outcomes = {"outcome": 8 * latent, "event": 1 * (latent > 0.8)}
    outcomes["falls"] = rng.poisson(years * np.exp(0.3 * latent))
    rows = rows.with_columns(*(pl.Series(*each) for each in (others | outcomes).items()))
    return rows.filter(rng.random(n) > 0.1)
