"""A quick answer, then better ones from more trials, without keeping any page waiting."""

from __future__ import annotations

import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from trialkit.cautions import Caution
from trialkit.errors import TrialkitError, TrialkitWarning
from trialkit.notebook.answer import Answer
from trialkit.replicates.progress import reporting_to
from trialkit.replicates.tallies import pooled

_FEWEST, _GROWTH = 200, 5
_QUICK_SECONDS = 2.5


@dataclass(frozen=True)
class Attempt:
    """An answer from `n` trials, or the error that there was in its place."""

    outcome: Answer | TrialkitError
    cautions: list[Caution]
    n: int | None


class _GiveWay(BaseException):
    """Not an Exception, which a simulation would report as a failed trial."""


class _Turns:
    """One computation at a time, the newest first.

    A server's pages share a process, and Python's capture of warnings is not thread-safe.
    """

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._waiting: list[float] = []
        self._busy = False

    @contextmanager
    def taken(self, asked_at: float) -> Iterator[None]:
        with self._changed:
            self._waiting.append(asked_at)
            self._changed.wait_for(lambda: not self._busy and asked_at == max(self._waiting))
            self._waiting.remove(asked_at)
            self._busy = True
        try:
            yield
        finally:
            with self._changed:
                self._busy = False
                self._changed.notify_all()

    def is_wanted(self, since: float) -> bool:
        with self._changed:
            return any(asked_at > since for asked_at in self._waiting)


_turns = _Turns()


@contextmanager
def turn() -> Iterator[None]:
    with _turns.taken(time.monotonic()):
        yield


def steps_to(trials: int | None) -> list[int | None]:
    if trials is None:
        return [None]
    rough = (_FEWEST * _GROWTH**power for power in range(6))
    return [*(n for n in rough if 2 * n <= trials), trials]


def attempt(work: Callable[[int | None], Answer], n: int | None) -> Attempt:
    outcome: Answer | TrialkitError
    # Not `held`: a notebook may give a TrialkitWarning of its own.
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", TrialkitWarning)
        try:
            outcome = work(n)
        except TrialkitError as error:
            outcome = error
    ours = (w.message.caution for w in caught if isinstance(w.message, TrialkitWarning))
    return Attempt(outcome, pooled(ours), n)


def quick(work: Callable[[int | None], Answer], steps: list[int | None]) -> Attempt:
    """The best answer that about two seconds give."""
    began = time.monotonic()
    with turn(), reporting_to(lambda done: None):
        for n in steps:
            step_began = time.monotonic()
            found = attempt(work, n)
            now = time.monotonic()
            too_long = now - began + _GROWTH * (now - step_began) > _QUICK_SECONDS
            if too_long or not isinstance(found.outcome, Answer):
                break
    return found


def refine(
    work: Callable[[int | None], Answer],
    steps: list[int | None],
    show: Callable[[Attempt], None],
    is_outdated: Callable[[], bool],
) -> None:
    """Show each step's answer. A step that a newer request interrupts is begun again after it."""
    asked_at = time.monotonic()

    def check(done: int) -> None:
        if is_outdated() or _turns.is_wanted(asked_at):
            raise _GiveWay

    while steps and not is_outdated():
        try:
            with _turns.taken(asked_at), reporting_to(check):
                check(0)
                found = attempt(work, steps[0])
                if not is_outdated():
                    show(found)  # within the turn, so never after the answer to newer settings
        except _GiveWay:
            continue
        steps = steps[1:] if isinstance(found.outcome, Answer) else []
