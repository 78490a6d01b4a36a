"""Slow, obvious versions of the cluster mathematics, written from the definitions."""

import numpy as np
from scipy.integrate import quad
from scipy.stats import norm

from trialkit import cluster

EXAMPLE = {"icc": 0.05, "cac": 0.8, "delta": 0.25, "k1": 15, "m1": 20, "rho": 30}


def example(**changes):
    return cluster.parallel(**EXAMPLE | {"k2": range(5), "m2": [10, 20, 30, 40]} | changes)


def figures(result):
    return result.summary().row(0, named=True)


def parallel_rows(k1, m1, k2, m2):
    """Rows of (cluster, period, treated, people, stage)."""
    first = [(c, 0, c % 2, m1, 1) for c in range(2 * k1)]
    return first + [(c, 1, c % 2, m2, 2) for c in range(2 * (k1 + k2))]


def crossover_rows(k1, m1, k2, m2):
    rows = [(c, t, (c + t) % 2, m1, 1) for c in range(2 * k1) for t in (0, 1)]
    rows += [(c, 2, c % 2, m2, 2) for c in range(2 * k1)]
    return rows + [(c, t, (c + t) % 2, m2, 2) for c in range(2 * k1, 2 * (k1 + k2)) for t in (2, 3)]


def stepped_wedge_rows(k, t1, r1, m1, t2, r2, m2):
    rows, switched = [], 0
    for t in range(t1 + t2):
        switched += 0 if t == 0 else r1 if t < t1 else r2
        people, stage = (m1, 1) if t < t1 else (m2, 2)
        rows += [(c, t, int(c < switched), people, stage) for c in range(k)]
    return rows


ROWS = {
    "parallel": parallel_rows,
    "crossover": crossover_rows,
    "stepped_wedge": stepped_wedge_rows,
}


def dense_model(rows, icc, cac, delta, family="gaussian", baseline=0, correlation="exchangeable"):
    """X, with the effect in column 0, and V."""
    unit, period, treated, people, _ = np.array(rows).T
    mean = baseline + delta * treated
    if family == "gaussian":
        tau2, v = icc, (1 - icc) / people
    elif family == "binomial":
        tau2, v = icc / (1 - icc) / (baseline * (1 - baseline)), 1 / (people * mean * (1 - mean))
    else:
        tau2, v = icc / (1 - icc) / baseline, 1 / (people * mean)
    lag = np.abs(period[:, None] - period)
    within = cac**lag if correlation == "decay" else np.where(lag == 0, 1, cac)
    X = np.column_stack([treated, period[:, None] == np.unique(period)]).astype(float)
    return X, np.diag(v) + tau2 * within * (unit[:, None] == unit)


def dense_information(rows, **outcome):
    X, V = dense_model(rows, **outcome)
    return 1 / np.linalg.inv(X.T @ np.linalg.solve(V, X))[0, 0]


def type1_error(w1, c):
    w2, b = np.sqrt(1 - w1**2), c / w1
    later = quad(
        lambda z: norm.pdf(z) * norm.sf((c - w1 * z) / w2), -b, b, epsabs=1e-13, points=[0]
    )
    return 2 * norm.sf(b) + 2 * later[0]


def best_choice(models, w1, c, price, z1):
    """For each z1 the row of `models` with the most CP − λ·cost, or -1, and its CP."""
    drift = (models["b1"].abs() * models["I2_eff"].sqrt()).to_numpy()
    power = norm.cdf((w1 * np.asarray(z1)[:, None] - c) / np.sqrt(1 - w1**2) + drift) * (drift > 0)
    value = power - price * models["cost"].to_numpy()
    going = value.max(axis=1) > 0
    best = value.argmax(axis=1)
    return np.where(going, best, -1), going * power[np.arange(len(best)), best]
