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
    said = (
        ESCALATE
        + (dlt > limits[n, ESCALATE_MAX])
        + (dlt >= limits[n, DEESCALATE_MIN])
        + (dlt >= limits[n, ELIMINATE_MIN])
    )
    return said if n else NO_DATA


@kernel
def keep(*arrays: object) -> None:
    """Call it before a branching kernel's only return, which can halve the time of a trial.

    Numba counts references to an array, atomically, unless its last use is the same on each path.
    """
