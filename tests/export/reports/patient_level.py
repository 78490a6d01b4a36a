"""A design for the tests of reports, and a way to read a report without drawing its charts."""

import trialkit as tk
from trialkit.display.blocks import Facts, Items, Note, Options, Section, Table
from trialkit.export.reports.subjects import report_of


def sequential(hazard_ratio=0.7, at=(100, 200, 300), arms=("control", "treated"), **options):
    medians = zip(arms, (12, 12 / hazard_ratio), strict=True)
    made = [tk.Arm(name, tk.TimeToEvent("os", tk.exponential(median=m))) for name, m in medians]
    looks = tk.looks("os", list(at), control=arms[0], alternative="less", **options)
    return tk.Design(made, 400, tk.Accrual(25), looks)


class Read:
    def __init__(self, subject, **options):
        self.report = report_of(subject, Options(**options))
        self.tables, texts = {}, []
        pending = [*self.report.summary, Facts(self.report.assumptions), *self.report.sections]
        for block in pending:
            match block:
                case Section():
                    pending += block.blocks
                case Table():
                    self.tables[block.caption] = {r[0]: r[1:] for r in block.cells().rows()}
                case Facts():
                    texts += map(": ".join, block.rows())
                case Items(items):
                    texts += items
                case Note(text) | str(text):
                    texts.append(text)
        self.text = "\n".join(texts)


def numbers(cell):
    """A figure and its error."""
    return [float(part.strip().rstrip("%")) for part in cell.split("(")[0].split("±")]
