"""Patients of a trial with no interim, drawn without the package's layouts or model."""

import numpy as np
import polars as pl
from scipy.optimize import brentq
from scipy.special import expit

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(30)


def draw(size, seed, delta=None):
    """The population means and the ICC are those stated, for each family."""
    stated, rng = size.describe(), np.random.default_rng(seed)
    fixed, clusters, periods = stated["fixed_params"], size.clusters, size.periods
    cv, icc, cac, base = fixed.get("cv", 0), fixed["icc"], fixed["cac"], fixed["baseline"]
    delta, iac = fixed["delta"] if delta is None else delta, fixed.get("iac", 0)
    sizes = size.m * (rng.gamma(cv**-2, cv**2, clusters) if cv else np.ones(clusters))
    home = np.arange(clusters).repeat(np.maximum(np.rint(sizes), 1).astype(int))
    person, period = (each.ravel() for each in np.indices((len(home), periods)))
    cluster = home[person]
    treated = {
        "parallel": cluster % 2,
        "crossover": (cluster + period) % 2,
        "stepped_wedge": 1 * (period > cluster % max(periods - 1, 1)),
    }[stated["design"]]
    shared = cac**0.5 * rng.normal(size=clusters)[cluster]
    shared += (1 - cac) ** 0.5 * rng.normal(size=(clusters, periods))[cluster, period]
    if fixed["family"] == "gaussian":
        own = iac**0.5 * rng.normal(size=len(home))[person]
        own += (1 - iac) ** 0.5 * rng.normal(size=len(person))
        y = delta * treated + icc**0.5 * shared + (1 - icc) ** 0.5 * own
    elif fixed["family"] == "poisson":
        spread = np.log1p(icc / (1 - icc) / base) ** 0.5
        y = rng.poisson((base + delta * treated) * np.exp(spread * shared - spread**2 / 2))
    else:
        spread = (icc / (1 - icc) / (base * (1 - base))) ** 0.5
        centres = np.array([_log_odds(risk, spread) for risk in (base, base + delta)])
        keeps = rng.random(len(person)) < iac**0.5
        luck = np.where(keeps, rng.random(len(home))[person], rng.random(len(person)))
        y = 1 * (luck < expit(centres[treated] + spread * shared))
    columns = {"cluster": cluster, "period": period + 1, "treated": treated, "outcome": y}
    return pl.DataFrame(columns | ({"person": person} if iac else {}))


def _log_odds(risk, spread):
    return brentq(
        lambda x: np.average(expit(x + spread * _NODES), weights=_WEIGHTS) - risk, -20, 20
    )
