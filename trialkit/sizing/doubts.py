"""Warnings that a formula may be off, which a search by simulation has no use for."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from trialkit.replicates.degenerate import note_doubt

_SIMULATED = ContextVar("simulated", default=False)


def doubt_formula(message: str) -> None:
    if not _SIMULATED.get():
        note_doubt(message)


@contextmanager
def checked_by_simulation() -> Iterator[None]:
    token = _SIMULATED.set(True)
    try:
        yield
    finally:
        _SIMULATED.reset(token)
