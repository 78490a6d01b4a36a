import runpy
from pathlib import Path

NOTEBOOK = Path(__file__).parents[3] / "notebooks" / "dose_conduct.py"


def test_the_conclusion_states_the_next_dose():
    outputs, _ = runpy.run_path(str(NOTEBOOK))["app"].run()
    assert "What to conclude" in outputs[-1].text
    assert "The next patient gets dose 20, as backfill." in outputs[-1].text
