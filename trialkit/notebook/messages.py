"""The library's errors and warnings in the words of a page."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping

from trialkit.errors import TrialkitWarning

UPLOADS = "trialkit-uploads-"
_PRIVATE_COPY = re.compile(rf"[^\s'\"]*{UPLOADS}\w+[\\/]\w+[\\/]")
# What is quoted is a user's own text. A plain word is an argument only as a message's subject.
_ARGUMENT = re.compile(r"(?<![\w'\"./])[a-z]+_\w+|^[a-z]+(?= must | is a | are the )")
_TALLIES = re.compile(r"Some replicates need a look: (.*)\. See results\.warnings\.", re.DOTALL)
_TALLY = re.compile(r"(.+?) \(([\d,]+) of ([\d,]+)\)(?:; |$)", re.DOTALL)
_TEST = re.compile(r"^\w+(?= of )")
_TESTS = {
    "logrank": "log-rank test",
    "cox": "Cox model",
    "linear": "linear model",
    "logistic": "logistic model",
    "farrington_manning": "score test",
    "combination_test": "combination test",
}


def worded(found: Exception, labels: Mapping[str, str]) -> str:
    """With a setting's label where it names that argument."""

    def label(name: re.Match[str]) -> str:
        return f"“{labels[name[0]]}”" if name[0] in labels else name[0]

    return _ARGUMENT.sub(label, _PRIVATE_COPY.sub("", str(found)))


def merged(cautions: Iterable[Warning]) -> list[Warning]:
    """Each once. Every scenario tallies its own doubtful trials: a cause keeps its worst share."""
    kept: dict[str, Warning] = {}
    worst: dict[str, float] = {}
    for caution in cautions:
        if (tallies := _TALLIES.fullmatch(str(caution))) is None:
            kept[str(caution)] = caution
            continue
        for cause, *counts in _TALLY.findall(tallies[1]):
            count, n = (int(each.replace(",", "")) for each in counts)
            worst[cause] = max(worst.get(cause, 0), count / n)
    return [*kept.values(), *(_tallied(cause, share) for cause, share in worst.items())]


def _tallied(cause: str, share: float) -> Warning:
    cause = _TEST.sub(lambda name: f"the {_TESTS.get(name[0], name[0])}", cause)
    return TrialkitWarning(
        f"Up to {100 * share:.3g}% of a scenario's trials had trouble with {cause}. The trial may "
        "be too small for that analysis."
        if cause.startswith("the ")
        else f"In up to {100 * share:.3g}% of a scenario's trials: {cause.rstrip('.')}."
    )
