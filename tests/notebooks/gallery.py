"""The notebooks, and running one in this process."""

import runpy
import warnings
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

from trialkit.notebook import Page

FOLDER = Path(__file__).parents[2] / "notebooks"
NAMES = sorted(path.stem for path in FOLDER.glob("*.py"))
TOPICS = [name for name in NAMES if name != "start"]
FEW_TRIALS = 100

# For each patient-level design: the scenarios that hold a true null, and the claim that is false.
FALSE_CLAIMS = {
    "adaptive_randomisation": {"No effect": "Any claim", "Adaptive allocation": "A shown to work"},
    "crossover": {"No effect": "Survival benefit shown"},
    "fixed_design": {"No effect": "PFS benefit shown", "PFS effect only": "Both benefits shown"},
    "group_sequential": {"No effect": "Any claim", "PFS effect only": "Any claim but PFS"},
    "milestones": {"No effect, overruled": "PFS benefit shown"},
    "reestimation": {"No effect": "Any claim"},
    "regimen": {"No effect": "Survival benefit shown"},
    "seamless": {"No effect": "Kept dose confirmed", "Low dose misleads": "Low dose confirmed"},
}


def source(name):
    return (FOLDER / f"{name}.py").read_text(encoding="utf-8")


@cache
def notebook(name):
    """Its `page` and its functions, without an answer yet."""
    module = runpy.run_path(str(FOLDER / f"{name}.py"))
    with mock.patch.object(Page, "show"):
        _, variables = module["app"].run()
    return SimpleNamespace(**{**module, **variables})


def settings_of(name, **typed):
    """The values that the page reads, with `typed` in its boxes, and few trials unless `n` is."""
    return notebook(name).page.read(**{"n": str(FEW_TRIALS), **typed})


@cache
def answer_to(name, **typed):
    """The page's answer with `typed` in its boxes. A warning is an error."""
    with warnings.catch_warnings(action="error"):
        return notebook(name).answer(**settings_of(name, **typed))
