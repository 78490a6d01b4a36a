"""The cautions of many replicates, and of many simulations, each given once."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager

from trialkit.cautions import Caution, give, held, in_python, marked, once, warn
from trialkit.display.words import percent

_SEE = in_python(" See results.warnings.")


def warn_of_tallies(counts: Mapping[Caution, int], n: int) -> None:
    """`counts` says how many of `n` replicates gave each caution. `figures["shares"]` keeps it."""
    for code in sorted({cause.code for cause in counts}):
        causes = sorted(cause for cause in counts if cause.code == code)
        told = (f"{marked(cause).rstrip('.')} ({counts[cause]:,} of {n:,})" for cause in causes)
        sentence = f"Some replicates need a look: {'; '.join(told)}.{_SEE}"
        warn(code, sentence, degenerate=True, shares={cause: counts[cause] / n for cause in causes})


@contextmanager
def holding_back(*codes: str) -> Iterator[None]:
    """Drop the cautions of these kinds, and give the others when the block ends."""
    try:
        with held() as found:
            yield
    finally:
        for caution in once(each for each in found if each.code not in codes):
            give(caution, degenerate="shares" in caution.figures)


def pooled(cautions: Iterable[Caution]) -> list[Caution]:
    """Each once. Of the tallies of several scenarios, a cause keeps its worst share."""
    kept: dict[Caution, None] = {}
    worst: dict[Caution, float] = {}
    for caution in cautions:
        if "shares" not in caution.figures:
            kept[caution] = None
        for cause, share in caution.figures.get("shares", {}).items():
            worst[cause] = max(worst.get(cause, 0), share)
    for cause, share in worst.items():
        kept.pop(cause, None)  # as a single trial gave it
        words = f"In up to {percent(share)} of a scenario's trials: {marked(cause).rstrip('.')}."
        kept[Caution(cause.code, words, share=share)] = None
    return list(kept)
