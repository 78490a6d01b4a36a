import pytest

from tests.smart import coverage


@pytest.mark.parametrize("round_to", [None, 1])
@pytest.mark.slow
def test_intervals_cover_93_to_97_percent(round_to):
    """Regimes are pooled to keep this quick; `coverage.py` run by itself reports each alone."""
    analyses = {"risk": coverage.risk(), "survival": coverage.survival()}
    shares = coverage.covered(analyses, 300, round_to=round_to)
    for share in [*shares["risk"].reshape(4, 4).mean(axis=1), shares["survival"].mean()]:
        assert 0.93 <= share <= 0.97
