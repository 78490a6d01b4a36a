"""The 3+3 design against its exact probabilities, and safeguards in `compare`."""

import numpy as np
import pytest
from scipy.stats import binom

from tests.dose.common import design, scenario
from trialkit import DesignError


def exact(p, start):
    """Each path of a 3+3 trial. Returns chances of selection (none last), and mean patients."""
    selected, patients = np.zeros(len(p) + 1), np.zeros(len(p))

    def treat(level, seen, too_toxic, chance):
        n, dlts = seen.get(level, (0, 0))
        if level < 0 or n == 6:
            selected[level] += chance
            return
        patients[level] += 3 * chance
        for more in range(4):
            after = seen | {level: (n + 3, dlts + more)}
            branch = chance * binom.pmf(more, 3, p[level])
            if dlts + more > 1:
                treat(level - 1, after, level, branch)
            elif after[level] == (3, 1) or level + 1 == too_toxic:
                treat(level, after, too_toxic, branch)
            else:
                treat(level + 1, after, too_toxic, branch)

    treat(start, {}, len(p), 1.0)
    return selected, patients


@pytest.mark.parametrize("start", [1, 3])
def test_three_plus_three_has_its_exact_probabilities(start):
    truth = scenario(p_dlt=[0.1, 0.15, 0.25, 0.3, 0.4])
    found = design(start_dose=start).compare(truth, 40_000, seed=1, also="3+3")
    by_dose = found.by_dose.filter(design="3+3")
    selected, patients = exact(truth.p_dlt, start - 1)
    wanted = {
        "selected_pct": 100 * selected[:-1],
        "patients": patients,
        "dlts": patients * truth.p_dlt,
        "responses": patients * truth.p_response,
    }
    for column, values in wanted.items():
        gap = abs(by_dose[column].to_numpy() - values)
        assert (gap < 3.5 * by_dose[f"{column}_se"].to_numpy()).all(), column


def test_three_plus_three_at_one_dose_has_a_closed_form():
    truth = scenario(p_dlt=[0.3], p_response=[0.1])
    row = design(doses=[1]).compare(truth, 40_000, seed=1, also="3+3").summary().row(-1, named=True)
    assert abs(row["no_mtd_pct"] - 100 * binom.sf(1, 6, 0.3)) < 3.5 * row["no_mtd_pct_se"]


def test_compare_shows_what_safeguards_cost():
    found = design().compare(scenario(), 500, seed=1, also=["safeguards"]).summary()
    assert list(found["design"]) == ["Backfill BOIN", "BOIN", "Backfill BOIN with safeguards"]
    alone = design(safeguards=True).simulate(scenario(), 500, seed=1).summary()
    assert found.drop("scenario", "design").tail(1).equals(alone)
    with pytest.raises(DesignError, match="3\\+3"):
        design().compare(scenario(), 10, also="CRM")
