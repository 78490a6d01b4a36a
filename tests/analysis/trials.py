"""Small trials made with NumPy alone, and every analysis in one list."""

from functools import partial

import numpy as np
import polars as pl

import trialkit as tk

SURVIVAL = {
    "logrank": tk.logrank,
    "logrank stratified": partial(tk.logrank, strata="site"),
    "logrank late": partial(tk.logrank, weights=tk.fleming_harrington(0, 1)),
    "logrank modest": partial(tk.logrank, weights=tk.modestly_weighted(max_weight=2)),
    "maxcombo": tk.maxcombo,
    "cox": tk.cox,
    "cox adjusted": partial(tk.cox, covariates="x", strata="site", scale="hazard_ratio"),
    "rmst": partial(tk.rmst, tau=1),
    "survival_difference": partial(tk.survival_difference, at=1),
}
CONTINUOUS = {"linear": tk.linear, "linear adjusted": partial(tk.linear, covariates="x + I(site)")}
BINARY = {
    "farrington_manning": tk.farrington_manning,
    "logistic": tk.logistic,
    "logistic difference": partial(tk.logistic, scale="risk_difference"),
    "logistic standardised": partial(tk.logistic, covariates="arm * x", scale="risk_ratio"),
    "logistic at means": partial(tk.logistic, covariates="x", scale="risk_difference", at="means"),
}
ANALYSES = {
    name: partial(analysis, endpoint=endpoint, control="pbo", alternative="less")
    for endpoint, group in {"pfs": SURVIVAL, "score": CONTINUOUS, "response": BINARY}.items()
    for name, analysis in group.items()
}


def null_trial(rng, n=200):
    """`x` predicts every outcome, and the arm none."""
    x = rng.normal(size=n)
    event_time, censoring = rng.exponential(np.exp(0.4 * x)), rng.uniform(0, 4, n)
    return pl.DataFrame(
        {
            "arm": ["drug", "pbo"] * (n // 2),
            "x": x,
            "site": rng.integers(0, 3, n),
            "pfs": np.minimum(event_time, censoring),
            "pfs_event": event_time <= censoring,
            "score": x + rng.normal(size=n),
            "response": rng.logistic(size=n) < x - 0.3,
        }
    )


def counts(responders, n, control_responders, control_n):
    outcome = [*(np.arange(n) < responders), *(np.arange(control_n) < control_responders)]
    return pl.DataFrame({"arm": ["drug"] * n + ["pbo"] * control_n, "y": np.array(outcome)})


def holds_level(rejections, alpha):
    """Within three Monte Carlo standard errors."""
    error = np.sqrt(alpha * (1 - alpha) / len(rejections))
    return abs(np.mean(rejections) - alpha) < 3 * error
