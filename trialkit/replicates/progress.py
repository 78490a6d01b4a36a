"""One progress bar: marimo's inside a notebook, tqdm's elsewhere."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Advance = Callable[[int], object]

_outer: ContextVar[Advance | None] = ContextVar("progress", default=None)


@contextmanager
def progress_bar(total: int, show: bool | None) -> Iterator[Advance]:
    """Yield a function that advances the bar. By default it shows only where a person watches."""
    marimo = sys.modules.get("marimo")
    if (outer := _outer.get()) is not None:
        yield outer
    elif show is not False and marimo is not None and marimo.running_in_notebook():
        options = {"total": total, "title": "Simulating", "remove_on_exit": True}
        with marimo.status.progress_bar(**options) as bar:
            yield lambda done: bar.update(increment=done)
    elif show or (show is None and _watched()):
        from tqdm import tqdm

        with tqdm(total=total, unit=" trials", leave=False) as terminal_bar:
            yield terminal_bar.update
    else:
        yield lambda done: None


@contextmanager
def one_bar(total: int, show: bool | None) -> Iterator[None]:
    """Let all the runs in the block share one bar."""
    with progress_bar(total, show) as advance, reporting_to(advance):
        yield


@contextmanager
def reporting_to(advance: Advance) -> Iterator[None]:
    """Let all the runs in the block report to `advance`, and show no bar of their own."""
    token = _outer.set(advance)
    try:
        yield
    finally:
        _outer.reset(token)


def _watched() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
