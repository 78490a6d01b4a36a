"""The pieces that all of trialkit's marimo notebooks share."""

from trialkit.display import themed
from trialkit.notebook.figures import Figure as Figure
from trialkit.notebook.figures import Figures
from trialkit.notebook.inputs import controls, seed_box, slider, typed_formula
from trialkit.notebook.outputs import download, friendly_errors, message, table

__all__ = [
    "Figures",
    "controls",
    "download",
    "friendly_errors",
    "message",
    "seed_box",
    "slider",
    "table",
    "themed",
    "typed_formula",
]
