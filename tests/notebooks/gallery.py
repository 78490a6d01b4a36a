"""The notebooks, and running one in this process."""

import runpy
from functools import cache
from pathlib import Path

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


@cache
def opened(name):
    """The notebook as a user first sees it."""
    return run(name)
