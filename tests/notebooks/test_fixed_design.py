import math
import re

import pytest
from scipy.stats import norm

import trialkit as tk
from tests.notebooks.gallery import answer_to


@pytest.mark.slow
def test_false_claims_are_rare_and_true_ones_common():
    figures = answer_to("fixed_design").subject
    assert figures["No effect", "PFS benefit shown"].interval[0] <= 0.025
    assert figures["PFS effect only", "Both benefits shown"].interval[0] <= 0.025
    assert figures["As assumed", "Both benefits shown"].mean > 0.5


@pytest.mark.slow
def test_where_pfs_is_sure_the_deaths_are_schoenfelds():
    # This effect on PFS is more than tau allows without one on OS.
    answer = answer_to("fixed_design", pfs_ratio="0.35", os_ratio="0.6", patients="250")
    lower, upper = map(int, re.search(r"(\d+) to (\d+) deaths", answer.sentence).groups())
    assert lower < 4 * (norm.ppf(0.975) + norm.ppf(0.8)) ** 2 / math.log(0.6) ** 2 < upper


def test_no_effect_gives_no_size():
    answer = answer_to("fixed_design", pfs_ratio="1", os_ratio="1", patients="80")
    assert answer.sentence.startswith("The search found no count of deaths")


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ({"kendall": "0.2"}, "tau of PFS and OS” must be over 0.278"),
        ({"median_pfs": "20"}, "PFS must be the shorter"),
        ({"patients": "15"}, "Raise “Patients”"),
        ({"until": ""}, "Months at which that changes"),
    ],
)
def test_a_wrong_combination_gives_a_message_and_no_conclusion(typed, words):
    with pytest.raises(tk.DesignError, match=words):
        answer_to("fixed_design", **typed)
