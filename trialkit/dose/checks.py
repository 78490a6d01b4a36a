"""Checks of the arguments that the design and `select_mtd` take."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from trialkit import arguments
from trialkit.arguments import refusal
from trialkit.cautions import in_python, named, warn
from trialkit.display.words import as_given
from trialkit.dose import by_dose
from trialkit.dose.labels import Dose, amount, dose_labels, spelling
from trialkit.dose.rules.assignment import ASSIGN
from trialkit.dose.rules.boundaries import NEVER
from trialkit.dose.rules.settings import Settings, Tradeoff
from trialkit.dose.rules.utility import OUTCOMES
from trialkit.errors import DesignError

MOST_PATIENTS = 100_000  # far beyond any trial; keeps a typing mistake from exhausting memory
MOST_TRIALS = 10**8  # a share's Monte Carlo error is then at most 0.005 points
_SHORTEST_TAKEN_AS_DAYS = 14
_FLAGS = (
    *("backfill", "titration", "stay_on_one_of_three", "extra_safe", "bound_mtd"),
    *("safeguards", "backfill_needs_response", "partial_follow_up"),
)
UTILITIES = (100, 40, 60, 0)
_OUTCOME_NAMES = {name.replace("_", ""): name for name in OUTCOMES} | {
    **dict.fromkeys(
        ("response", "responsealone", "responsewithoutdlt", "responsenodlt"), OUTCOMES[0]
    ),
    **dict.fromkeys(("dlt", "dltalone", "dltwithoutresponse", "dltnoresponse"), OUTCOMES[3]),
}


class _Accepted(tuple[float, ...]):
    """Utilities that were checked, so that a copy of a design does not query them again."""


def design_arguments(given: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a design, each in the form in which it is kept."""
    target = arguments.number("target", given["target"], above=0, below=1)
    doses = dose_labels(given["doses"])
    kept: dict[str, Any] = {
        "target": target,
        "doses": doses,
        "dlt_window": arguments.number("dlt_window", given["dlt_window"], above=0),
        "assign": arguments.choice("assign", given["assign"], ASSIGN),
        "cohort_size": _cohort_sizes(given["cohort_size"], doses),
        "n_cap": count("n_cap", given["n_cap"]),
    } | {name: arguments.flag(name, given[name]) for name in _FLAGS}
    for name in ("backfill", "backfill_needs_response"):
        if given[name] is None:  # which would be False, though it may be meant as the default
            raise refusal("not-a-flag", name, "must be True or False, not None.")
    for name in ("n_cohorts", "n_max", "n_stop"):
        kept[name] = None if given[name] is None else count(name, given[name])
    if given["p_safe"] is not None:
        kept["p_safe"] = arguments.number("p_safe", given["p_safe"], above=0, below=target)
    if given["p_toxic"] is not None:
        kept["p_toxic"] = toxic_rate(target, given["p_toxic"])
    kept["elimination_cutoff"], kept["offset"] = cutoffs(
        target, given["elimination_cutoff"], given["offset"], kept["extra_safe"]
    )
    if (start := given["start_dose"]) is not None:
        if not np.isscalar(start) or start not in doses:
            unknown = arguments.unknown(named("start_dose"), start, doses)
            raise DesignError(unknown, code="unknown-name")
        kept["start_dose"] = doses[doses.index(start)]
    if (unit := given["dose_unit"]) is not None:
        in_unit = (None, spelling(arguments.label("dose_unit", unit)))
        if any(amount(dose)[1] not in in_unit for dose in doses):
            raise refusal("mixed-units", "dose_unit", f"is {unit!r}, but the doses are {doses}.")
    return kept | _of_partial_follow_up(given, kept) | _of_utility(given)


def _of_partial_follow_up(given: Mapping[str, Any], kept: Mapping[str, Any]) -> dict[str, Any]:
    shares = {
        "max_pending": share("max_pending", given["max_pending"], "the dose's patients", below=1),
        "min_follow_up": share("min_follow_up", given["min_follow_up"], "the DLT window"),
    }
    for (name, value), usual in zip(shares.items(), (0.49, 0.25), strict=True):
        if value != usual and not kept["partial_follow_up"]:
            raise refusal("not-given", name, f"needs {named('partial_follow_up', True)}.")
    if kept["partial_follow_up"] and kept["safeguards"]:
        raise refusal(
            "conflicting-arguments",
            "safeguards",
            f"judge evaluable patients alone, so cannot go with {named('partial_follow_up')}. "
            "Choose one of the two.",
        )
    return shares


def _of_utility(given: Mapping[str, Any]) -> dict[str, Any]:
    utilities, cutoff = given["utilities"], given["futility_cutoff"]
    if given["min_response"] is not None:
        return vars(
            tradeoff(UTILITIES if utilities is None else utilities, given["min_response"], cutoff)
        )
    if utilities is not None or cutoff != 0.9:
        complaint = "is needed to select by utility: give the lowest acceptable response rate."
        raise refusal("not-given", "min_response", complaint)
    return {}


def tradeoff(utilities: Any, min_response: Any, futility_cutoff: Any) -> Tradeoff:
    return Tradeoff(
        utilities if isinstance(utilities, _Accepted) else _utilities(utilities),
        share("min_response", min_response, "patients", below=1),
        arguments.number("futility_cutoff", futility_cutoff, at_least=0.5, at_most=1),
    )


def _utilities(utilities: Any) -> _Accepted:
    order = "a response without a DLT, neither, both, and a DLT alone"
    if (labels := arguments.labels_of(utilities)) is not None:
        by_name = {
            _OUTCOME_NAMES.get("".join(filter(str.isalpha, str(each).lower()))): utilities[each]
            for each in labels
        }
        if len(by_name) < len(labels) or None in by_name or {"neither", "both"} - set(by_name):
            complaint = (
                "must name neither and both, and may name response_only and dlt_only, each once, "
                f"not {labels}."
            )
            raise refusal("unknown-name", "utilities", complaint)
        utilities = list(map(by_name.get, OUTCOMES, UTILITIES))
    given = arguments.in_order("utilities", utilities)
    if len(given) != len(OUTCOMES):
        raise refusal("wrong-length", "utilities", f"must be four numbers, for {order}.")
    values = tuple(arguments.number("utilities", each, at_least=0, at_most=100) for each in given)
    shown = f"not {as_given(values)}"
    if values[0] < max(values) or values[3] > min(values):
        complaint = (
            f"are for {order}, so the first must be the highest and the last the lowest, {shown}."
        )
        raise refusal("out-of-order", "utilities", complaint)
    if (values[0], values[3]) != (100, 0):
        complaint = (
            f"must run from 100 for the best outcome to 0 for the worst, {shown}. Rescale them."
        )
        raise refusal("out-of-range", "utilities", complaint)
    neither, both = values[1:3]
    if 0 < max(neither, both) < 1:
        complaint = f"are points out of 100, {shown}. Write 40 for 0.4."
        raise refusal("out-of-range", "utilities", complaint)
    if labels is None and neither > both:  # as 100, 60, 40, 0 is, when written from best to worst
        warn(
            "out-of-order",
            f"{named('utilities')} give {as_given(neither)} to a patient with neither a response "
            f"nor a DLT, and only {as_given(both)} to one with both. If you listed them from best "
            "to worst, swap the middle two."
            + in_python(" If you mean it, name them: {'neither': ..., 'both': ...}."),
        )
    return _Accepted(values)


def share(name: str, value: Any, of: str, at_least: float = 0, below: float | None = None) -> float:
    """A number from 0 to 1 that may have been given as a percentage, or in days."""
    if arguments.number(name, value) > 1:
        complaint = f"is a share of {of}, such as 0.25 for 25%, not {value}."
        raise refusal("out-of-range", name, complaint)
    return arguments.number(name, value, at_least=at_least, below=below)


def design_as_a_whole(settings: Settings) -> None:
    rules, target, cutoff = settings.rules, settings.target, settings.elimination_cutoff
    if rules.cohort_places == rules.n_max == NEVER:
        either = f"{named('n_cohorts')}, {named('n_max')} or both"
        raise DesignError(f"Give {either}: the trial needs a limit on its size.", code="not-given")
    if rules.n_max < (size := max(settings.cohort_sizes)):
        complaint = f"({rules.n_max}) leaves no room for one cohort of {size}."
        raise refusal("out-of-range", "n_max", complaint)
    if rules.places_per_cohort * MOST_PATIENTS >= NEVER:
        raise refusal("too-large", "cohort_size", "has too many different sizes.")
    if (most := settings.most_patients) > MOST_PATIENTS:
        raise DesignError(
            f"{named('n_cohorts')}, {named('cohort_size')} and {named('n_cap')} allow {most:,} "
            f"patients; the limit is {MOST_PATIENTS:,}.",
            code="too-large",
        )
    if settings.stay_on_one_of_three and (1 - target) ** 3 * (1 + 3 * target) > cutoff:
        raise DesignError(
            f"{named('stay_on_one_of_three')} cannot hold: with {named('target', target)} and "
            f"{named('elimination_cutoff', cutoff)}, 1 DLT in 3 eliminates a dose."
        )


def _cohort_sizes(given: Any, doses: Sequence[Dose]) -> int | tuple[int, ...]:
    if isinstance(given, str) or not isinstance(given, Iterable) or getattr(given, "ndim", 1) == 0:
        return count("cohort_size", given)
    sizes = by_dose.in_order_of("cohort_size", by_dose.read("cohort_size", given), doses)
    if len(sizes) != len(doses):
        raise DesignError(
            f"{named('cohort_size')} has {len(sizes)} values, but the design has {len(doses)} "
            "doses. Give one number, or one for each dose.",
            code="wrong-length",
        )
    return tuple(count("cohort_size", size) for size in sizes)


def count(name: str, value: Any, at_least: int = 1) -> int:
    return arguments.whole(name, value, at_least=at_least, at_most=MOST_PATIENTS)


def toxic_rate(target: float, p_toxic: Any) -> float:
    if p_toxic is None and 1.4 * target >= 1:
        raise DesignError(
            f"{named('target', target)} is too high for the default {named('p_toxic')}, which is "
            "1.4 times the target."
        )
    given = 1.4 * target if p_toxic is None else p_toxic
    return arguments.number("p_toxic", given, above=target, below=1)


def cutoffs(target: float, cutoff: Any, offset: Any, extra_safe: bool) -> tuple[float, float]:
    """The elimination cutoff and its offset, refused if three patients without a DLT cross it."""
    cutoff = arguments.number("elimination_cutoff", cutoff, above=0, at_most=1)
    offset = arguments.number("offset", offset, at_least=0, below=0.5)
    after_no_dlt = (1 - target) ** 4
    if after_no_dlt > cutoff - offset * extra_safe:
        name = named("elimination_cutoff") + (f" less {named('offset')}" if extra_safe else "")
        raise DesignError(
            f"{name} must be at least {after_no_dlt:.4g} with {named('target', target)}: "
            "anything lower eliminates a dose at which none of three patients had a DLT."
        )
    return cutoff, offset


def is_in_days(dlt_window: float) -> bool:
    """Whether a window whose unit nobody gave is too long to be in anything but days."""
    return dlt_window >= _SHORTEST_TAKEN_AS_DAYS
