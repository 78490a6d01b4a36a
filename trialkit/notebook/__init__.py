"""The pieces that all of trialkit's marimo notebooks share."""

from trialkit.display import themed
from trialkit.display.words import in_words
from trialkit.notebook.answer import Answer
from trialkit.notebook.figures import Figure as Figure
from trialkit.notebook.figures import Figures
from trialkit.notebook.inputs import controls, seed_box, slider, typed_formula
from trialkit.notebook.outputs import download, friendly_errors, message, table
from trialkit.notebook.page import Page
from trialkit.notebook.settings import choice, number, numbers, text, upload

__all__ = [
    "Answer",
    "Figures",
    "Page",
    "choice",
    "controls",
    "download",
    "friendly_errors",
    "in_words",
    "message",
    "number",
    "numbers",
    "seed_box",
    "slider",
    "table",
    "text",
    "themed",
    "typed_formula",
    "upload",
]
