"""What all dose rules read, and the words in which they answer.

Doses are levels counted from 0. `counts` has a row per level: evaluable patients, their DLTs,
and all patients assigned. `top` is the highest level not eliminated.
"""

from __future__ import annotations

import numpy as np

from trialkit.dose.rules.boundaries import DEESCALATE_MIN, ELIMINATE_MIN, ESCALATE_MAX
from trialkit.fast.compiled import kernel

EVALUABLE, DLTS, ASSIGNED = range(3)
NO_DATA, ESCALATE, STAY, DEESCALATE, ELIMINATE = range(5)
NONE = -1


@kernel
def decision(limits: np.ndarray, n: int, dlt: int) -> int:
    """What `dlt` DLTs among `n` evaluable patients say."""
    if n == 0:
        return NO_DATA
    return (
        ESCALATE
        + (dlt > limits[n, ESCALATE_MAX])
        + (dlt >= limits[n, DEESCALATE_MIN])
        + (dlt >= limits[n, ELIMINATE_MIN])
    )
