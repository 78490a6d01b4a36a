"""The notebooks, and running one in this process."""

import runpy
import warnings
from functools import cache
from pathlib import Path
from unittest import mock

from trialkit.notebook import outputs as shown

FOLDER = Path(__file__).parents[2] / "notebooks"
NAMES = sorted(path.stem for path in FOLDER.glob("*.py"))
TOPICS = [name for name in NAMES if name != "start"]

# For each simulation notebook: the scenarios that hold a true null, and the claim that is false.
FALSE_CLAIMS = {
    "adaptive_randomisation": {"no effect": "Any claim", "as assumed": "A shown to work"},
    "crossover": {"no effect": "Survival benefit shown"},
    "fixed_design": {"no effect": "PFS benefit shown", "PFS effect only": "Both benefits shown"},
    "group_sequential": {"no effect": "Any claim", "PFS effect only": "Any claim but PFS"},
    "milestones": {"no effect, no futility stop": "PFS benefit shown"},
    "reestimation": {"no effect": "Any claim"},
    "regimen": {"no effect": "Survival benefit shown"},
    "seamless": {"no effect": "Kept dose confirmed", "low dose misleads": "Low dose confirmed"},
}


def source(name):
    return (FOLDER / f"{name}.py").read_text(encoding="utf-8")


def run(name, **replaced):
    """The page's HTML and its variables; the cells that define `replaced` are left out."""
    outputs, variables = runpy.run_path(str(FOLDER / f"{name}.py"))["app"].run(replaced)
    return "\n".join(getattr(output, "text", "") for output in outputs), variables


def opened(name):
    """The notebook as a user first sees it."""
    return _first_visit(name)[0]


def warnings_on_opening(name):
    """Those that `friendly_errors` shows on the page, and those that reach the console."""
    return _first_visit(name)[1]


@cache
def _first_visit(name):
    with (
        mock.patch.object(shown, "message", wraps=shown.message) as boxes,
        warnings.catch_warnings(record=True) as escaped,
    ):
        warnings.simplefilter("always")
        result = run(name)
    problems = [call.args[0] for call in boxes.call_args_list] + [w.message for w in escaped]
    return result, [repr(problem) for problem in problems]
