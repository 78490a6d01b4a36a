"""The level of the Cox model's joint test: `python -m tests.smart.level [TRIALS]`.

That of the same statistic against chi-squared is shown beside it.
"""

import sys
import warnings

import numpy as np
from scipy.stats import chi2

from trialkit import smart

ALIKE = {"first_hazard": {1: 0.5, 2: 0.5}, "second_hazard": {1: 0.4, 2: 0.4}}
EIGHT = {"response_types": {"full": 0.6, "partial": 1.5}}


def rejected(n, trials, **design):
    """The shares of trials in which the test, and chi-squared, reject at 5%."""
    found = []
    with warnings.catch_warnings(action="ignore"):
        for seed in range(trials):
            trial = smart.simulate(n, seed=seed, **ALIKE | design)
            fit = smart.iptw_cox(trial, compare_regimes=True)
            statistic, df, p = fit.joint_test().fill_null(np.nan).row(0)
            found.append([p, chi2.sf(statistic, df)])
    return (np.array(found, float) < 0.05).mean(axis=0)


if __name__ == "__main__":
    trials = int(sys.argv[1]) if sys.argv[1:] else 2500
    for n, design in ((200, EIGHT), (400, EIGHT), (1000, EIGHT), (400, {})):
        print(8 if design else 4, "regimes,", n, "subjects:", rejected(n, trials, **design))
