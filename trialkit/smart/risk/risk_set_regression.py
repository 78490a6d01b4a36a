"""The regression of outcomes on covariates within every censoring risk set, in one pass."""

from __future__ import annotations

import numpy as np

from trialkit.fast.compiled import kernel


def sweep_risk_sets(
    enter: np.ndarray,
    leave: np.ndarray,
    lost: np.ndarray,
    x: np.ndarray,
    outcomes: np.ndarray,
    debias: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's Σ (mean H + γᵀe) dM, and Σ γᵀe dN over all rows.

    Rows come by falling `leave`, and within it the `lost` ones last. `x` starts with a column of
    ones. All regimes, the columns of `outcomes`, share each factorisation. With `debias`, the
    regression sees the lost rows with the others' mean outcome, not with 0.
    """
    width, regimes = x.shape[1], outcomes.shape[1]
    influence, total = np.zeros_like(outcomes), np.zeros(regimes)
    late = np.flatnonzero(enter)
    exits = np.concatenate([late[np.argsort(-enter[late])], np.flatnonzero(enter == 0)])
    work = np.zeros((3, width, width)), np.zeros((4, width, regimes))
    _sweep(enter, leave, exits, lost, x, outcomes, debias, *work, influence, total)
    return influence, total


@kernel
def _sweep(
    enter: np.ndarray,
    leave: np.ndarray,
    exits: np.ndarray,
    lost: np.ndarray,
    x: np.ndarray,
    outcomes: np.ndarray,
    debias: bool,
    squares: np.ndarray,
    rectangles: np.ndarray,
    influence: np.ndarray,
    total: np.ndarray,
) -> None:
    """Time runs backwards, so that a small risk set is a sum of few terms.

    `integral` is that of the fit against the censoring hazard. A row is charged its growth between
    joining the risk set and quitting it.
    """
    (rows, width), regimes = x.shape, len(total)
    gram, gross, factor = squares[0], squares[1], squares[2]
    cross, target, fit, integral = rectangles[0], rectangles[1], rectangles[2], rectangles[3]
    step, joined, gone, censored = leave[0], 0, 0, 0
    while gone < rows:
        if joined < rows and leave[joined] == step:
            row, sign = joined, 1.0
            joined += 1
            censored += lost[row]
        elif enter[exits[gone]] == step:
            row, sign = exits[gone], -1.0
            gone += 1
        else:
            at_risk = gram[0, 0]
            for j in range(width):
                filled = 0.0
                if debias and censored < at_risk:
                    for row in range(joined - censored, joined):
                        filled += x[row, j] / (at_risk - censored)
                for k in range(regimes):
                    target[j, k] = cross[j, k] + filled * cross[0, k]
            _least_squares(gram, gross, factor, target, fit)
            for k in range(regimes):
                # Tied censorings all have H = 0. Counting them as one keeps the variance of
                # Kaplan-Meier right, and changes nothing without ties.
                level = cross[0, k] / (at_risk - censored + 1)
                fit[0, k] += level - target[0, k] / at_risk
                total[k] -= censored * level
                for j in range(width):
                    integral[j, k] += fit[j, k] * (censored / at_risk)
                    for row in range(joined - censored, joined):
                        influence[row, k] += fit[j, k] * x[row, j]
                        total[k] += fit[j, k] * x[row, j]
            step, censored = step - 1, 0
            continue
        for j in range(width):
            signed = sign * x[row, j]
            gross[j, j] += signed * signed
            for i in range(j + 1):
                gram[j, i] += signed * x[row, i]
            for k in range(regimes):
                cross[j, k] += signed * outcomes[row, k]
                influence[row, k] += signed * integral[j, k]


@kernel
def _least_squares(
    gram: np.ndarray, gross: np.ndarray, factor: np.ndarray, cross: np.ndarray, fit: np.ndarray
) -> None:
    """Solve by Cholesky, giving 0 to a column that earlier ones explain up to rounding.

    That leaves the same fitted values as a pseudo-inverse. `factor` holds reciprocals on its
    diagonal, and `gross` the size of all that went into the sums, which sets their rounding.
    """
    width, regimes = cross.shape
    for j in range(width):
        pivot = gram[j, j]
        for i in range(j):
            value = gram[j, i]
            for m in range(i):
                value -= factor[j, m] * factor[i, m]
            factor[j, i] = value * factor[i, i]
            pivot -= factor[j, i] * factor[j, i]
        factor[j, j] = 1 / np.sqrt(pivot) if pivot > 1e-11 * gross[j, j] else 0.0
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
