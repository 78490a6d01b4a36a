"""Uncoded cautions, until each caller has its code."""

from __future__ import annotations

import sys

from trialkit.cautions import DegenerateDataWarning, TrialkitWarning, warn
from trialkit.cautions import held as tally_degenerate  # noqa: F401


def note_degenerate(cause: str) -> None:
    warn("other", cause, degenerate=True)


def note_doubt(cause: str, category: type[TrialkitWarning] = TrialkitWarning) -> None:
    warn("other", cause, degenerate=category is DegenerateDataWarning)


def depth_of_user() -> int:
    """The stack level, as seen by the caller, of the first frame outside trialkit."""
    frame, depth = sys._getframe(1), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("trialkit."):
        frame, depth = frame.f_back, depth + 1
    return depth
