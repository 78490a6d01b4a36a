"""A simulated figure in words."""

from __future__ import annotations

import math

_PLUS_MINUS = "\N{NO-BREAK SPACE}±\N{NO-BREAK SPACE}"


def with_error(mean: float | None, se: float | None, n: int, is_share: bool) -> str:
    """A mean over `n` trials, to the digits that its error supports: `81.5% ± 2.7%`."""
    if not n or mean is None:
        return "–"
    if is_share and mean in (0, 1):  # a standard error of 0 would claim too much
        limit = 0.025 ** (1 / n)  # Clopper and Pearson's
        form = f".{max(len(str(n)) - 2, 1)}%"
        return f"100% (over {limit:{form}})" if mean else f"0% (under {1 - limit:{form}})"
    se = se or 0.0
    if is_share:
        digits = 2 if 0 < se < 0.002 else 1
        return f"{mean:.{digits}%}{_PLUS_MINUS}{se:.{digits}%}"
    if not 1e-9 < se < math.inf:
        return f"{mean:,.10g}" if abs(mean) >= 1e6 else f"{mean:,g}"
    digits = min(max(-math.floor(math.log10(se)), 0), 9)
    return f"{mean:,.{digits}f}{_PLUS_MINUS}{se:,.{digits}f}"
