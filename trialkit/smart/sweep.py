"""The regression of outcomes on covariates within every censoring risk set, in one pass."""

from __future__ import annotations

import numpy as np

from trialkit.compiled import kernel


@kernel
def sweep_risk_sets(
    enter: np.ndarray,
    leave: np.ndarray,
    lost: np.ndarray,
    subject: np.ndarray,
    x: np.ndarray,
    outcomes: np.ndarray,
    influence: np.ndarray,
    total: np.ndarray,
) -> None:
    """Add Σ (mean H + γᵀe) dM to each subject's `influence`, and Σ γᵀe dN to `total`.

    `x` starts with a column of ones. All regimes, the columns of `outcomes`, share each
    factorisation. Time runs backwards, so that small risk sets are sums of few terms.
    """
    width, regimes = x.shape[1], outcomes.shape[1]
    steps = 0
    for row in range(len(leave)):
        steps = max(steps, leave[row])
    last_at, next_last = _linked_lists(leave, steps + 1)
    first_at, next_first = _linked_lists(enter, steps + 1)
    gram, factor, gross = np.zeros((width, width)), np.zeros((width, width)), np.zeros(width)
    cross, fit = np.zeros((width, regimes)), np.zeros((width, regimes))
    integral = np.zeros((width, regimes))  # of the fit, against the censoring hazard

    for step in range(steps - 1, -1, -1):
        censored = 0
        row = last_at[step + 1]
        while row >= 0:
            _move(
                1.0, x[row], outcomes[subject[row]], influence[subject[row]], gram, cross, integral
            )
            for j in range(width):
                gross[j] += x[row, j] ** 2
            censored += lost[row]
            row = next_last[row]

        _least_squares(gram, cross, gross, factor, fit)
        at_risk = gram[0, 0]
        for k in range(regimes):
            mean = cross[0, k] / at_risk
            # Tied censorings all have H = 0; counting them as one keeps Kaplan-Meier's variance.
            level = cross[0, k] / (at_risk - censored + 1)
            fit[0, k] += level - mean
            total[k] -= censored * level
            for j in range(width):
                integral[j, k] += fit[j, k] * censored / at_risk

        row = last_at[step + 1]
        while row >= 0:
            if lost[row]:
                for j in range(width):
                    for k in range(regimes):
                        influence[subject[row], k] += fit[j, k] * x[row, j]
                        total[k] += fit[j, k] * x[row, j]
            row = next_last[row]

        row = first_at[step]
        while row >= 0:
            _move(
                -1.0, x[row], outcomes[subject[row]], influence[subject[row]], gram, cross, integral
            )
            row = next_first[row]


@kernel
def _linked_lists(key: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """A first row for each key, and for each row the next with its key; -1 ends a list."""
    head, following = np.full(size, -1), np.full(len(key), -1)
    for row in range(len(key)):
        following[row] = head[key[row]]
        head[key[row]] = row
    return head, following


@kernel
def _move(
    sign: float,
    x: np.ndarray,
    outcome: np.ndarray,
    influence: np.ndarray,
    gram: np.ndarray,
    cross: np.ndarray,
    integral: np.ndarray,
) -> None:
    """Put a row into the risk set or take it out; between the two it is charged the integral."""
    for j in range(len(x)):
        signed = sign * x[j]
        for i in range(j + 1):
            gram[j, i] += signed * x[i]
        for k in range(len(outcome)):
            cross[j, k] += signed * outcome[k]
            influence[k] += signed * integral[j, k]


@kernel
def _least_squares(
    gram: np.ndarray, cross: np.ndarray, gross: np.ndarray, factor: np.ndarray, fit: np.ndarray
) -> None:
    """Solve by Cholesky, giving 0 to a column that earlier ones explain up to rounding.

    That leaves the same fitted values as a pseudo-inverse. `factor` holds reciprocals on its
    diagonal, and `gross` is the size of all that went into the sums, which sets their rounding.
    """
    width, regimes = cross.shape
    for j in range(width):
        pivot = gram[j, j]
        for i in range(j):
            value = gram[j, i]
            for m in range(i):
                value -= factor[j, m] * factor[i, m]
            factor[j, i] = value * factor[i, i]
            pivot -= factor[j, i] ** 2
        factor[j, j] = 1 / np.sqrt(pivot) if pivot > 1e-11 * gross[j] else 0.0
        for k in range(regimes):
            value = cross[j, k]
            for i in range(j):
                value -= factor[j, i] * fit[i, k]
            fit[j, k] = value * factor[j, j]
    for j in range(width - 1, -1, -1):
        for k in range(regimes):
            value = fit[j, k]
            for i in range(j + 1, width):
                value -= factor[i, j] * fit[i, k]
            fit[j, k] = value * factor[j, j]
