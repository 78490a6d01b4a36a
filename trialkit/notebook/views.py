"""How a page looks: controls at the side, the answer and its chart first, and the rest folded."""

from __future__ import annotations

import inspect
import math
from collections.abc import Iterable, Mapping
from html import escape
from typing import Any

import marimo as mo
import polars as pl

from trialkit.cautions import Caution
from trialkit.display import html_table
from trialkit.display.tables import readable
from trialkit.notebook.answer import STRESSED, Answer
from trialkit.notebook.messages import on_page
from trialkit.notebook.settings import Setting

_MOST_ROWS = 200
WORKING = '<p class="tk-quiet" role="status">Working out the answer…</p>'
_STYLE = """
.tk-side{display:grid;grid-template-columns:1fr 1fr;gap:.3rem .75rem;align-items:end;
 align-content:start;overflow-y:auto;font-size:.78rem;line-height:1.2;padding:2px}
.tk-side>*{min-width:0}
.tk-side h2{grid-column:1/-1;font-weight:600;font-size:.85rem;margin-top:.35rem}
.tk-side label{display:block;color:var(--slate-11)}
a[aria-label="Back to gallery"]{visibility:hidden} /* it leads past our start page */
.tk-wide{grid-column:1/-1}
.tk-page h1{font-size:1.35rem;font-weight:600;margin:0}
.tk-page a{color:var(--blue-11)}
.tk-quiet{color:var(--slate-11);font-size:.85rem;margin:.2rem 0}
.tk-page #answer{font-size:1.15rem;line-height:1.45;margin:.6rem 0 .2rem}
.tk-page ul{list-style:disc;padding-left:1.2rem;margin:.5rem 0}
.tk-page details{border-top:1px solid var(--slate-5);padding:.45rem 0}
.tk-page summary{cursor:pointer;font-weight:600}
.tk-text,.tk-table{margin:.5rem 0}
.tk-table{overflow-x:auto;font-size:.85rem;font-variant-numeric:tabular-nums}
.tk-table th{border-bottom:2px solid var(--slate-6);vertical-align:bottom}
.tk-table td{border-bottom:1px solid var(--slate-4);vertical-align:top}
.tk-table td:first-child{min-width:6.5rem}
.tk-files{display:flex;flex-wrap:wrap;gap:.5rem;margin:.5rem 0}
.tk-problem{white-space:pre-wrap;padding:.5rem .8rem;margin:.5rem 0;border-left:4px solid}
.tk-error{border-color:var(--red-9);background:var(--red-2)}
.tk-caution{border-color:var(--amber-9);background:var(--amber-2);font-size:.85rem}
"""
# marimo adds each new address to the history, and does nothing on Back. An app opens afresh from
# its address; the editor would resume as it was, so there the history must not grow.
_RELOAD_ON_BACK = "parent.onpopstate = new parent.Function('location.reload()')"
_KEEP_NO_HISTORY = "parent.history.pushState = parent.history.replaceState"
_NARROW_MARGINS = r".xl\:px-24:has(.tk-page){padding-left:1.5rem;padding-right:1.5rem}"


def show(*parts: str) -> None:
    mo.output.replace(mo.Html(f'<div class="tk-page">{"".join(parts)}</div>'))


def sidebar(groups: Mapping[str, Mapping[str, Setting]], elements: Mapping[str, Any]) -> mo.Html:
    cells = []
    for place, (heading, settings) in enumerate(groups.items()):
        cells.append(f'<h2 class="tk-group-{place}">{escape(heading)}</h2>')
        for name, setting in settings.items():
            label = "" if setting.kind == "upload" else escape(setting.label)
            width = " tk-wide" if setting.wide else ""
            cells.append(
                f'<label class="tk-setting-{name}{width}" data-setting="{name}">{label}'
                f"{elements[name].text}</label>"
            )
    is_app = mo.app_meta().mode == "run"
    style = _STYLE + (_NARROW_MARGINS if is_app else "")
    script = mo.iframe(f"<script>{_RELOAD_ON_BACK if is_app else _KEEP_NO_HISTORY}</script>").text
    grid = (
        f'<style>{style}</style><div class="tk-side">{"".join(cells)}</div><i hidden>{script}</i>'
    )
    return mo.sidebar(mo.Html(grid), width="25rem")


def hiding(groups: Mapping[str, Mapping[str, Setting]], used: Iterable[str]) -> str:
    """By style: a sidebar drawn again would take the cursor from the box being typed in."""
    used, hidden = set(used), []
    for place, settings in enumerate(groups.values()):
        hidden += [f".tk-side .tk-setting-{name}" for name in settings if name not in used]
        if used.isdisjoint(settings):
            hidden.append(f".tk-group-{place}")
    return f"<style>{','.join(hidden)}{{display:none}}</style>" if hidden else ""


def heading(title: str, question: str) -> str:
    return (
        f'<h1>{escape(title)}</h1><p class="tk-quiet">{escape(question)} '
        '<a href="?file=start.py">All notebooks</a></p>'
    )


def problem(found: Caution | Exception, settings: Mapping[str, Setting]) -> str:
    words = escape(on_page(found, settings))
    kind = "caution" if isinstance(found, Caution) else "error"
    return f'<div class="tk-problem tk-{kind}" role="alert">{words}</div>'


def answered(answer: Answer, precision: str, cautions: str, buttons: Iterable[Any]) -> str:
    points = "".join(f"<li>{_words(point)}</li>" for point in answer.points)
    return "".join(
        [
            f'<p id="answer">{_words(answer.sentence)}</p>',
            f'<p id="precision" class="tk-quiet">{precision}</p>',
            f"<div>{cautions}</div>",
            f'<div id="chart">{"" if answer.chart is None else _item(answer.chart)}</div>',
            f'<ul id="points">{points}</ul>',
            f'<div class="tk-files">{"".join(button.text for button in buttons)}</div>',
            *(fold(name, "".join(map(_item, items))) for name, items in answer.details.items()),
        ]
    )


def assumed(stated: pl.DataFrame) -> str:
    return fold("The assumptions behind this answer", _item(stated))


def method(about: str) -> str:
    return fold("How it works", mo.md(inspect.cleandoc(about)).text) if about else ""


def code(script: str, name: str) -> str:
    how = (
        '<p class="tk-text">This script runs as it is, and gives the figures above. To change the '
        f"design on this page, run <code>trialkit notebooks {escape(name)} --edit</code>.</p>"
    )
    fence = "`" * (3 + script.count("``"))  # longer than any run of them in a user's text
    return fold("The code, and how to edit it", how + mo.md(f"{fence}python\n{script}{fence}").text)


def fold(title: str, body: str) -> str:
    return f"<details><summary>{escape(title)}</summary><div>{body}</div></details>"


def precision(n: int | None, trials: int | None) -> str:
    if n is None or trials is None:
        return ""
    now, goal = (f"{50 / math.sqrt(count):.2g} points" for count in (n, trials))
    if n == trials:
        return f"From {n:,} simulated trials: a share has a Monte Carlo error of at most {now}."
    return (
        f"A rough answer from {n:,} simulated trials, with errors of up to {now}. "
        f"Refining to {trials:,} trials and {goal}…"
    )


def _words(words: str) -> str:
    return STRESSED.sub(r"<strong>\1</strong>", escape(words))


def _item(item: Any) -> str:
    if isinstance(item, str):
        return f'<p class="tk-text">{_words(item)}</p>'
    if isinstance(item, pl.DataFrame):
        return f'<div class="tk-table">{html_table(readable(item), _MOST_ROWS)}</div>'
    return mo.as_html(item).text
