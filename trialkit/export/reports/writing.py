"""`export.report`: the subject's content and the user's own, put in place in one step."""

from __future__ import annotations

import os
import platform
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from importlib import metadata
from pathlib import Path
from typing import Any

from trialkit import arguments
from trialkit.cautions import worded
from trialkit.display import Result, words
from trialkit.display.blocks import (
    Block,
    Facts,
    Figure,
    Items,
    Note,
    Options,
    Report,
    Section,
    Table,
)
from trialkit.display.result import shown
from trialkit.errors import DataError, DesignError
from trialkit.export.reports.html import as_html
from trialkit.export.reports.subjects import report_of
from trialkit.files.frames import in_memory_frame
from trialkit.files.staging import write_whole
from trialkit.version import __version__

_UNITS = ("day", "week", "month", "year")
_ENDINGS = (".docx", ".html", ".htm")
_LIBRARIES = ("NumPy", "SciPy", "Polars", "Numba")


def report(
    subject: Any,
    path: str | os.PathLike[str],
    *,
    title: str | None = None,
    time_unit: str | None = None,
    design: Any = None,
    quantities: Mapping[str, Any] | None = None,
    assumptions: Mapping[str, Any] | None = None,
    sections: Mapping[str, Sequence[Any]] | None = None,
    blinded: bool = False,
    paper: str = "a4",
) -> Path:
    """Write a report for a protocol or a meeting, as a Word document or one HTML file.

    Args:
        subject: An analysis plan, or what its `monitor` gives; a size or a solution; a design,
            one trial, a simulation's results or a sweep's table;
            a dose design, its results, the table from `dose.compare` or `next_step`'s
            advice; a cluster plan, its simulation, interim or analysis; a SMART size or fit; a
            switching adjustment or `adjust.compare`.
        path: A `.docx` or `.html` file in a folder that exists. An earlier file is replaced only
            once the new one is whole.
        title: The heading; by default one that names the kind of report.
        time_unit: The unit of the design's times, "day", "week", "month" or "year", for the
            assumptions and the sentences. A monitored trial's times are converted to it, if their
            own unit is known; nothing else is.
        design: For a sweep's table, which does not know its designs: the function that made them,
            or a mapping from each value of its one parameter to a `Design`.
        quantities: For a simulation or a sweep, what to show: maps a label to a column or a Polars
            expression. By default, every saved output, the duration and the size.
        assumptions: Maps a label to your own text, shown with the subject's assumptions.
        sections: Maps a heading to a list of your own text, tables and Altair charts. One named
            "Summary" takes the place of the report's own; one with another of the report's headings
            ends that section; and the others follow the results.
        blinded: For a monitored trial, write the open report, which holds nothing by arm.
        paper: A Word report's page: "a4", or "letter" for US Letter.

    Returns:
        The file's path.

    Example:
        >>> import trialkit as tk
        >>> size = tk.size_means(difference=0.5, sd=1)
        >>> tk.export.report(size, "size.docx").name
        'size.docx'
    """
    target, blinded = checked_path(path), arguments.flag("blinded", blinded)
    title = None if title is None else arguments.label("title", title)
    paper = arguments.choice("paper", str(paper).lower(), ("a4", "letter"))
    own = {
        heading: [_block(heading, item) for item in _items(items)]
        for heading, items in _by_label("sections", sections).items()
    }
    assumed = _by_label("assumptions", assumptions)
    if time_unit is not None:
        singular = time_unit.removesuffix("s") if isinstance(time_unit, str) else time_unit
        time_unit = arguments.choice("time_unit", singular, _UNITS)
        assumed = {"Unit of time": f"{time_unit}s", **assumed}
    with words.times_in(time_unit):
        content = report_of(subject, Options(design, quantities, blinded))
    if blinded and not content.is_blinded:
        raise arguments.refusal("bad-argument", "blinded", "is only for what plan.monitor gives.")
    blocks = list(_assembled(_with_cautions(content, subject), assumed, own))
    if target.suffix.lower() == ".docx":
        from trialkit.export.reports.word import as_word

        _replace(target, as_word(title or content.title, blocks, paper))
    else:
        _replace(target, as_html(title or content.title, blocks))
    return target


def checked_path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise DesignError(f'path must be a file such as "design.docx", not {type(path).__name__}.')
    target = Path(os.path.expanduser(path))
    if target.suffix.lower() not in _ENDINGS:
        hint = " For a PDF, save one from Word." if target.suffix.lower() == ".pdf" else ""
        raise DesignError(f"A report's name must end in .docx or .html: {str(path)!r}.{hint}")
    try:
        if not target.parent.is_dir():
            raise DataError(f"Cannot write {target}: there is no folder {target.parent}.")
        if target.exists() and not target.is_file():
            raise DataError(f"Cannot write {target}: it is a folder, or not an ordinary file.")
        if target.is_file() and _holds_data(target):
            problem = "it would replace a file that is no report, and may be a trial's data."
            raise DataError(f"Cannot write {target}: {problem}", code="would-overwrite")
        for each in (target.resolve().parent, target):
            if each.exists() and not os.access(each, os.W_OK):
                raise DataError(f"Cannot write {target}: {each} is read-only.")
    except OSError as error:
        raise DataError(f"Cannot write {target}: {error.strerror}.") from None
    return target


def _holds_data(target: Path) -> bool:
    """A link to another kind of file, or a table that has a report's name."""
    with target.open("rb") as stream:
        start = stream.read(4096).lstrip(b"\xef\xbb\xbf \r\n")
    is_table = not start.startswith((b"<", b"PK")) and re.match(rb".*[,;\t].*[\r\n]", start)
    return bool(is_table) or target.resolve().suffix.lower() not in _ENDINGS


def _replace(target: Path, content: bytes) -> None:
    try:
        write_whole(target.resolve(), content)
    except OSError as error:
        hint = " If it is open in Word, close it." if isinstance(error, PermissionError) else ""
        raise DataError(f"Cannot write {target}: {error.strerror or error}.{hint}") from error


def _with_cautions(content: Report, subject: Any) -> Report:
    """A result's cautions end the summary, unless its family has found them a place."""
    if content.is_blinded:
        return content
    placed = set(_warnings_in([*content.summary, *content.sections]))
    cautions = [worded(each) for each in getattr(subject, "cautions", ())]
    notes = [Note(each, is_warning=True) for each in cautions if each not in placed]
    return replace(content, summary=[*content.summary, *notes])


def _warnings_in(blocks: Sequence[Block]) -> Iterator[str]:
    for block in blocks:
        if isinstance(block, Section):
            yield from _warnings_in(block.blocks)
        elif isinstance(block, Note) and block.is_warning:
            yield block.text


def _assembled(
    content: Report, assumed: dict[str, Any], own: dict[str, list[Block]]
) -> Iterator[Block]:
    # The user's words never hide a value that the figures rest on.
    added = {f"{k} (as stated)" if k in content.assumptions else k: v for k, v in assumed.items()}
    facts = {**content.assumptions, **added}
    software = [f"trialkit {__version__}", f"Python {platform.python_version()}"]
    software += [f"{name} {metadata.version(name)}" for name in _LIBRARIES]
    references = sorted(set(content.references))
    seeds = {k: str(v) if v and "seed" in k.lower() else v for k, v in content.reproduction.items()}
    summary = content.summary
    if mine := own.pop("Summary", []):
        summary = [*mine, *(each for each in summary if _is_unsaid_warning(each, mine))]
    given = [Section("Assumptions", [Facts(facts)] if facts else []), *content.sections]
    given = [replace(each, blocks=[*each.blocks, *own.pop(each.heading, [])]) for each in given]
    sections = [
        Section("Summary", summary),
        *given,
        *(Section(heading, blocks) for heading, blocks in own.items()),
        Section("Reproducing this report", [Facts({**seeds, "Software": ", ".join(software)})]),
        Section("References", [Items(references)] if references else []),
    ]
    yield Note(f"Written on {date.today().isoformat()} with trialkit {__version__}.")
    yield from (section for section in sections if section.blocks)


def _is_unsaid_warning(block: Block, said: list[Block]) -> bool:
    """Nor do the user's words hide a warning."""
    if not (isinstance(block, Note) and block.is_warning):
        return False
    return not any(isinstance(each, str) and block.text in each for each in said)


def _by_label(name: str, given: Any) -> dict[str, Any]:
    if given is None:
        return {}
    labels = arguments.labels_of(given)
    if labels is None:
        raise DesignError(f"{name} must be a dict, with a label for each entry.")
    return dict(zip(map(str, labels), arguments.by_label(name, given, labels), strict=True))


def _items(items: Any) -> Sequence[Any]:
    return items if isinstance(items, list | tuple) else [items]


def _block(heading: str, item: Any) -> Block:
    if isinstance(item, str):
        return item
    if any(kind.__name__ == "TopLevelMixin" for kind in type(item).__mro__):  # Altair's
        return Figure(item)
    if isinstance(item, Result):
        return Table(*shown(item))
    if (table := in_memory_frame(item)) is not None:
        return Table("", table)
    raise DesignError(
        f"The section {heading!r} holds a {type(item).__name__}. Give text, tables and Altair "
        "charts."
    )
