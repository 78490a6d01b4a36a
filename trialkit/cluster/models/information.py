"""GLS information on the effect, with each group of identical clusters solved once."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from trialkit.cluster.models.layouts import Layout
from trialkit.cluster.models.outcome import OutcomeModel
from trialkit.cluster.models.unequal_sizes import relative_sizes

ROUNDING = 1e-10  # a share of the information that small is rounding error
_BATCH_CELLS = 1_000_000


def information(layouts: Sequence[Layout], outcome: OutcomeModel) -> np.ndarray:
    """One value per layout, given a fixed effect per period; 0 if those absorb the effect."""
    by_shape = defaultdict(list)
    for place, layout in enumerate(layouts):
        by_shape[layout.size.shape].append(place)
    result = np.empty(len(layouts))
    for (groups, periods), places in by_shape.items():
        step = max(1, _BATCH_CELLS // (groups * periods**2))
        for start in range(0, len(places), step):
            batch = places[start : start + step]
            stacked = map(np.array, zip(*(layouts[place] for place in batch), strict=True))
            result[batch] = _of_stack(Layout(*stacked), outcome)
    return result


def _of_stack(stack: Layout, outcome: OutcomeModel) -> np.ndarray:
    identity = np.eye(stack.size.shape[-1])
    between = outcome.cluster_variance * outcome.correlation_matrix(len(identity))
    root = np.sqrt(outcome.precision(stack.treated, stack.size))
    scale = root[..., :, None] * root[..., None, :]
    sampling = outcome.sampling_correlation(stack.size) if outcome.iac else identity
    # V⁻¹ = S (R + S τ²C S)⁻¹ S with S = diag(v)^-½, which also holds for unseen periods.
    inverse = stack.clusters[..., None, None] * sum(
        share * size * scale * np.linalg.inv(sampling + size * scale * between)
        for size, share in zip(*relative_sizes(outcome.cv), strict=True)
    )
    weighted = np.einsum("ngst,ngt->ngs", inverse, stack.treated)
    unadjusted = (weighted * stack.treated).sum(axis=(1, 2))
    shared, periods = weighted.sum(axis=1), inverse.sum(axis=1)
    periods += identity * (periods == 0)  # a period in which nobody is seen has no effect to fit
    absorbed = (shared * np.linalg.solve(periods, shared[..., None])[..., 0]).sum(axis=1)
    left = unadjusted - absorbed
    return np.where(left > ROUNDING * unadjusted, left, 0.0)


def split(first: Any, total: Any) -> dict[str, Any]:
    """The stages' information and weights, from that of stage 1 alone and that of all data."""
    total = np.where(total - first > ROUNDING * total, total, first)
    second = total - first
    return {
        "I1_eff": first,
        "I2_eff": second,
        "I_eff": total,
        "w1": np.sqrt(first / total),
        "w2": np.sqrt(second / total),
    }
