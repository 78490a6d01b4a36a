"""One progress bar: marimo's inside a notebook, tqdm's elsewhere."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar(total: int, show: bool | None) -> Iterator[Callable[[int], object]]:
    """Yield a function that advances the bar. By default it shows only where a person watches."""
    marimo = sys.modules.get("marimo")
    if show is not False and marimo is not None and marimo.running_in_notebook():
        with marimo.status.progress_bar(
            total=total, title="Simulating", remove_on_exit=True
        ) as bar:
            yield lambda done: bar.update(increment=done)
    elif show or (show is None and _watched()):
        from tqdm import tqdm

        with tqdm(total=total, unit=" trials", leave=False) as terminal_bar:
            yield terminal_bar.update
    else:
        yield lambda done: None


def _watched() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
