"""Each named piece of the rules, on cases worked by hand. Levels count from 0."""

import math

import numpy as np
import pytest
from scipy import stats

from tests.dose.common import design
from trialkit import dose
from trialkit.dose.base import settings_of
from trialkit.dose.rules import assignment as rule
from trialkit.dose.rules import interface
from trialkit.dose.simulation.scenario import weibull_parameters

LIMITS = settings_of(design()).limits(60)


def counts(text):
    """DLTs/evaluable by dose, such as "0/3 1/6"; later doses are untried."""
    pairs = [tuple(map(int, part.split("/"))) for part in text.split()]
    return np.array([(n, y, n) for y, n in pairs] + [(0, 0, 0)] * (5 - len(pairs)))


def states(text, current, responses=(0, 0, 0, 0, 0)):
    found = np.zeros(5, np.int64)
    first = np.array(responses, float)
    rule.backfill_states(
        settings_of(design()).rules, LIMITS, counts(text), first, 1.0, current, 4, found, None
    )
    return [rule.STATES[state] for state in found[:current]]


@pytest.mark.parametrize("p", [1e-9, 0.04, 0.5, 0.999])
def test_weibull_passes_through_both_quantiles(p):
    shape, scale = weibull_parameters(p, 28)
    assert stats.weibull_min.cdf([14, 28], shape, scale=scale) == pytest.approx([p / 2, p])


def test_weibull_limits():
    assert weibull_parameters(0, 2) == (1, math.inf)
    assert weibull_parameters(1, 2) == (math.inf, 1)


def test_decision_codes_and_one_of_three():
    assert [rule.decision(LIMITS, 3, dlt) for dlt in range(4)] == [1, 2, 3, 4]
    assert rule.decision(settings_of(design(stay_on_one_of_three=False)).limits(3), 3, 1) == 3
    assert design(target=0.5).boundaries().row(2)[:2] == (3, 0)


@pytest.mark.parametrize(
    ("seen", "expected"),
    [
        ("0/3 1/6 0/3", ["open", "open", "open"]),
        ("0/3 2/6 0/3", ["open", "open", "open"]),  # 2/9 with the next dose saves it
        ("0/3 2/6 1/3", ["open", "closed", "closed"]),
        ("0/3 2/6 1/6", ["open", "open", "open"]),  # and it reopens
        ("1/3 0/0 0/0", ["open", "inactive", "inactive"]),  # 1/3 stays, here too
        ("0/12 0/11 0/3", ["capped", "open", "open"]),
        ("5/12 2/6 0/3", ["closed", "closed", "closed"]),  # a capped dose still closes those above
    ],
)
def test_open_closed_and_capped(seen, expected):
    assert states(seen, 3) == expected


def test_a_response_opens_its_dose_and_those_above():
    found = states("0/3 0/3 0/3", 3, [2, 1, math.inf, 0, 0])
    assert found == ["inactive", "open", "open"]


def test_choice_among_open_doses():
    open_ = np.array([rule.OPEN, rule.CAPPED, rule.OPEN, rule.OPEN, rule.CLOSED])
    assert rule.backfill_dose(open_, 3, rule.HIGHEST, 0.0) == 3
    assert rule.backfill_dose(open_, 3, rule.LOWEST, 0.9) == 0
    assert [rule.backfill_dose(open_, 3, rule.RANDOM, u) for u in (0.3, 0.4, 0.7)] == [0, 2, 3]


@pytest.mark.parametrize(
    ("seen", "conflicting", "next_dose", "top"),
    [
        ("0/3 0/6 0/3", -1, 3, 4),
        ("0/3 2/9 1/3", -1, 2, 4),  # stay below stay is no conflict
        ("0/3 2/9 0/3", 1, 3, 4),  # pool 2/12 escalates
        ("0/3 3/9 0/3", 1, 2, 4),  # pool 3/12 stays
        ("0/3 3/6 0/3", 1, 0, 4),  # pool 3/9 and 3/6 de-escalate
        ("0/3 3/9 0/3 2/3", 1, 2, 4),  # pool 5/15 de-escalates; 3/12 does not
        ("2/6 2/6 0/3", 1, 2, 4),  # the highest conflict counts: 2/9
        ("3/6 0/3", 0, 0, 4),  # nothing below the lowest dose
        ("0/3 4/6 0/12", 1, 0, 0),  # a lower dose's elimination overrides a pool that stays
        ("0/3 0/3 3/3", -1, 1, 1),
    ],
)
def test_conflict_and_merged_decision(seen, conflicting, next_dose, top):
    current = len(seen.split()) - 1
    settings = settings_of(design(n_stop=None))
    found = interface.decide(
        settings.rules,
        settings.sizes,
        LIMITS,
        counts(seen),
        current,
        4,
        False,
        9,
        9,
        None,
        None,
        0.0,
    )
    assert (found.conflict, found.dose, found.top, found.stop) == (conflicting, next_dose, top, 0)


@pytest.mark.parametrize(
    ("n", "dlt", "options", "expected"),
    [
        ([3, 6, 9], [0, 1, 4], {}, 2),
        ([3, 3, 3], [0, 0, 0], {}, 3),  # ties go up below the target
        ([6, 6, 6], [2, 2, 2], {}, 1),  # and down above it
        ([6, 6, 6], [2, 2, 2], {"bound_mtd": True}, None),
        ([0, 3, 0, 3], [0, 0, 0, 0], {}, 4),
        ([3, 3], [2, 0], {"extra_safe": True}, None),
        ([0, 0], [0, 0], {}, None),
    ],
)
def test_select_mtd(n, dlt, options, expected):
    assert dose.select_mtd(0.25, n=n, dlt=dlt, **options).mtd == expected


def test_intervals_stay_with_their_dose_when_a_lower_one_is_untried():
    gapped = dose.select_mtd(0.3, n=[0, 3, 6], dlt=[0, 0, 1]).estimates.drop("dose")
    assert gapped[1:].equals(dose.select_mtd(0.3, n=[3, 6], dlt=[0, 1]).estimates.drop("dose"))
    assert gapped["lower"][0] is None
