"""What a family's report says, read from its content without drawing its charts."""

import re

from trialkit.display.blocks import Facts, Figure, Items, Note, Options, Section, Table
from trialkit.export.reports.subjects import report_of

CODE = re.compile(r"\b([kmrtwz][12]|[a-z]+_[a-z0-9_]+|True|False|nan|inf|\d(\.\d+)?e[-+]\d+)\b")


def blocks(subject):
    def within(items):
        for item in items:
            yield item
            if isinstance(item, Section):
                yield from within(item.blocks)

    report = report_of(subject, Options())
    facts = Facts(report.assumptions), Facts(report.reproduction), Items(report.references)
    return [report.title, *within([*report.summary, *report.sections, *facts])]


def lines(block):
    match block:
        case Section():
            return [block.heading]
        case Table():
            cells = block.cells()
            return [block.caption, *map(" | ".join, [cells.columns, *cells.rows()]), block.note]
        case Facts():
            return list(map(": ".join, block.rows()))
        case Items():
            return block.texts
        case Note():
            return [block.text]
        case Figure():
            return []
    return [block]


def said(subject):
    """All its text, which must hold no name from the code."""
    text = "\n".join(line for block in blocks(subject) for line in lines(block))
    assert not CODE.search(text), CODE.search(text)
    return text.replace("\xa0", " ")


def tables(subject, caption):
    found = (block for block in blocks(subject) if isinstance(block, Table))
    return [table.cells() for table in found if table.caption.startswith(caption)]
