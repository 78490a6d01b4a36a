"""How results look: one text and HTML form, and one chart theme."""

from trialkit.display.result import Result, WholeTable
from trialkit.display.tables import html_table, text_table
from trialkit.display.theme import ALERT, GREY, PALETTE, Chart, themed

__all__ = [
    "ALERT",
    "GREY",
    "PALETTE",
    "Chart",
    "Result",
    "WholeTable",
    "html_table",
    "text_table",
    "themed",
]
