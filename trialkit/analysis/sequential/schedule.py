"""The looks that were given, against the plan that they are tested under."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from trialkit.analysis.trial_arms import trial_arms
from trialkit.cautions import named, warn
from trialkit.display.words import joined

_NUMBERED = re.compile(r"(?i)(?:look|ia|interim|analysis|stage)?[ _#-]*([0-9])(?:\.0)?")
_LAST = re.compile(r"(?i)fa|final([ _-]?(analysis|look))?")
_INTERIM = re.compile(r"(?i)ia[ _-]?[0-9]*|interim.*")
SAY_FINAL = f"If that look is the last, say so with {named('final', True)} or a column `final`."


def is_last(look: Any) -> bool:
    return bool(_LAST.fullmatch(str(look)))


def is_interim(look: Any) -> bool:
    return bool(_INTERIM.fullmatch(str(look)))


def check_none_missing(looks: Sequence[Any]) -> None:
    """By their names. A simulated trial gathers its own looks, and may have skipped one."""
    if not looks or trial_arms.get():
        return
    numbers = [int(found[1]) for look in looks if (found := _NUMBERED.fullmatch(str(look)))]
    absent = [f"look {k}" for k in range(1, max(numbers, default=0)) if k not in numbers]
    if (absent and len(looks) < max(numbers)) or is_last(looks[0]):
        warn(
            "missing-looks",
            f"The results have no row for {joined(absent) or 'any interim look'}, so the alpha "
            "spent there is spent again. Give a row for every look at which the test was made.",
        )


def check_alpha_left(subject: str, fractions: Sequence[float], last: Any = None) -> None:
    """`last` is the name of the latest look."""
    is_early = is_interim(last) or (last is not None and len(fractions) == 1 and fractions[0] > 1.2)
    if any(share >= 1 for share in fractions[:-1]) or (fractions[-1] >= 1 and is_early):
        warn(
            "no-alpha-left",
            f"An interim look at {subject} reaches {named('max_info')}, so it spends all alpha, "
            "and no later look can reject. Is max_info what was planned for the final look?",
        )


def tell_unspent(subject: str) -> None:
    warn(
        "alpha-unspent",
        f"The last look at {subject} falls short of {named('max_info')} and is not marked as "
        f"final, so some of its alpha is never spent. {SAY_FINAL}",
    )
