"""Degenerate data warns at once on its own, and is tallied inside a simulation."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from trialkit.errors import DegenerateDataWarning, TrialkitWarning

_tally: ContextVar[list[str] | None] = ContextVar("degenerate_data", default=None)


def note_degenerate(cause: str) -> None:
    """Report a cause such as "logrank: no events". Keep counts out of it, so that causes group."""
    note_doubt(cause, DegenerateDataWarning)


def note_doubt(cause: str, category: type[TrialkitWarning] = TrialkitWarning) -> None:
    """Report what may be a mistake: at the user's own line, or once for a whole simulation."""
    tally = _tally.get()
    if tally is None:
        warnings.warn(cause, category, stacklevel=depth_of_user())
    else:
        tally.append(cause)


@contextmanager
def tally_degenerate() -> Iterator[list[str]]:
    """Gather the causes noted in this thread, in place of their warnings."""
    causes: list[str] = []
    token = _tally.set(causes)
    try:
        yield causes
    finally:
        _tally.reset(token)


def depth_of_user() -> int:
    """The stack level, as seen by the caller, of the first frame outside trialkit."""
    frame, depth = sys._getframe(1), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("trialkit."):
        frame, depth = frame.f_back, depth + 1
    return depth
