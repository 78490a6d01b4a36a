"""The estimators written the slow and obvious way, for data from `smart.simulate`."""

import numpy as np
import polars as pl
from scipy.optimize import root
from scipy.special import softmax


def columns(table, names):
    return np.column_stack([np.ones(table.height), *(table[name].to_numpy() for name in names)])


def multinomial(x, treatment, case_weight=1.0):
    """The probability of the treatment received, the scores, and the coefficients' influence."""
    chosen = treatment[:, None] == np.unique(treatment)

    def fitted(coefficients):
        return softmax(np.c_[np.zeros(len(x)), x @ coefficients.reshape(-1, x.shape[1]).T], axis=1)

    def scores(coefficients):
        return np.hstack([x * r[:, None] for r in (chosen - fitted(coefficients)).T[1:]])

    start = np.zeros((chosen.shape[1] - 1) * x.shape[1])
    best = root(lambda c: (scores(c).T * case_weight).sum(axis=1), start, tol=1e-13).x
    p = fitted(best)
    information = sum(
        np.kron(np.diag(q[1:]) - np.outer(q[1:], q[1:]), np.outer(row, row))
        for q, row in zip(p, x, strict=True)
    )
    return p[chosen], scores(best), scores(best) @ np.linalg.inv(information)


def risk(table, time, regime, *, outcome, first, second, censoring, first_model, second_model):
    """The four estimates of one regime, and their influence. Censoring goes by `stratum`."""
    last = table.unique("id", keep="last", maintain_order=True)
    n, subject = last.height, table["id"].to_numpy() - 1
    start, stop, status, arm = (table[c].to_numpy() for c in ("start", "stop", "status", "stratum"))
    end, final, a0 = (last[c].to_numpy() for c in ("stop", "status", "A0"))
    lost = (status == 0) & (stop == end[subject]) & (stop < time)
    steps = []
    for a, s in sorted(set(zip(arm[lost], stop[lost], strict=True))):
        at_risk = (arm == a) & (start < s) & (s <= stop) & ~((stop == s) & np.isin(status, [1, 3]))
        steps.append((at_risk, (lost & (stop == s))[at_risk]))
    g = np.ones(n)
    for at_risk, censored in steps:
        g[subject[at_risk][~censored]] *= 1 - censored.mean()
    failed, lived = (final == 1) & (end <= time), np.minimum(end, time)
    y = {"risk": failed, "rmst": lived, "years_lost": failed * (time - lived)}[outcome]
    y = np.where((final != 0) | (end >= time), y / g, 0)

    r = np.isin(np.arange(n), subject[(status == 2) & (stop <= time)])
    a1 = last["A1"].fill_null(0).to_numpy()
    p0, score0, influence0 = multinomial(columns(last, first_model), a0)
    p1 = np.ones(n)
    p1[r], score1, influence1 = multinomial(columns(last, second_model)[r], a1[r])
    i0, i1 = a0 == regime[0], a1 == regime[1]
    h = y * i0 / p0 * (1 - r + r * i1 / p1)

    shift, martingale = 0.0, np.zeros(n)
    for at_risk, censored in steps:
        e = columns(table, censoring)[at_risk]
        e, outcomes = e - e.mean(axis=0), h[subject[at_risk]]
        filled = outcomes + (outcome == "rmst") * censored * outcomes[~censored].mean()
        fitted = e @ np.linalg.pinv(e.T @ e, rcond=1e-12) @ e.T @ filled
        level = outcomes.sum() / (len(e) - censored.sum() + 1)
        shift += fitted[censored].sum() / n
        martingale[subject[at_risk]] += (level + fitted) * (censored - censored.mean())

    x0, x1 = columns(last, first), columns(last, second)
    for use0, use1 in [(0, 0), (1, 0), (0, 1), (1, 1)]:
        z0 = use0 * x0 * ((i0 - p0) / p0)[:, None]
        z1 = use1 * x1 * (i0 / p0 * r * (i1 - p1) / p1)[:, None]
        d = np.c_[np.ones(n), z0, z1]
        coefficients = np.linalg.pinv(d) @ h
        g0, g1 = np.split(coefficients[1:], [x0.shape[1]])
        residual = h - d @ coefficients
        influence = residual - shift + martingale
        influence += (residual[:, None] * np.linalg.pinv(d).T)[:, 1:] @ d[:, 1:].sum(axis=0)
        influence -= influence0 @ score0.T @ (h - i0 / p0 * (x0 @ g0) - z1 @ g1)
        influence[r] -= influence1 @ score1.T @ (i0 / p0 * i1 / p1 * (y - x1 @ g1))[r]
        yield coefficients[0] + shift, influence / n


def row_weights(table, case_weight, first_model, second_model):
    """1/p₀ and 1/p₁ for each row, when each subject counts `case_weight` times."""
    last = table.unique("id", keep="last", maintain_order=True)
    subject, r = table["id"].to_numpy() - 1, last["A1"].is_not_null().to_numpy()
    p0 = multinomial(columns(last, first_model), last["A0"].to_numpy(), case_weight)[0]
    p1 = np.ones(last.height)
    x1 = columns(last, second_model)[r]
    p1[r] = multinomial(x1, last["A1"].drop_nulls().to_numpy(), case_weight[r])[0]
    return case_weight[subject] / p0[subject], np.where(table["A1"].is_null(), 1, 1 / p1[subject])


def efron_steps(table, weight, efron=True):
    """For each event: its time, its row, its mass, and each row's weight in its risk set."""
    start, stop = table["start"].to_numpy(), table["stop"].to_numpy()
    event = (table["status"] == 1).to_numpy() & (weight > 0)
    for s in np.unique(stop[event]):
        tied = event & (stop == s)
        for j, row in enumerate(np.flatnonzero(tied)):
            present = ((start < s) & (s <= stop)) - efron * tied * j / tied.sum()
            yield s, row, weight[tied].mean(), weight * present


def cumulative_hazard(table, weight, times, risk=1.0, efron=True):
    steps = list(efron_steps(table, weight, efron))
    return np.array([sum(m / (w * risk).sum() for s, _, m, w in steps if s <= t) for t in times])


def cox(table, x, weight, strata, efron=True):
    steps = [
        step
        for value in table[strata].unique()
        for step in efron_steps(table, weight * (table[strata] == value).to_numpy(), efron)
    ]
    _, rows, mass, present = map(np.array, zip(*steps, strict=True))

    def score(beta):
        risk = present * np.exp(x @ beta)
        return weight[rows] @ x[rows] - mass @ (risk @ x / risk.sum(axis=1, keepdims=True))

    return root(score, np.zeros(x.shape[1]), tol=1e-13).x


def jackknife(statistic, n):
    """The derivative of a statistic with respect to each subject's case weight."""
    return np.array([(statistic(1 + e) - statistic(1 - e)) / 2e-4 for e in 1e-4 * np.eye(n)])


def split_rows(table, at):
    """The same follow-up, with each row that spans `at` cut in two."""
    spans = (pl.col("start") < at) & (at < pl.col("stop"))
    early = table.filter(spans).with_columns(stop=at, status=pl.lit(0, pl.Int64))
    late = table.with_columns(start=pl.when(spans).then(at).otherwise("start"))
    return pl.concat([early, late]).sort("id", "start")
