"""The frame of an HTML file: one file, with no script and no link out."""

from __future__ import annotations

from collections.abc import Iterable
from html import escape

_STYLE = """
body{font:15px/1.5 system-ui,sans-serif;color:#1c2128;background:#fff;max-width:62rem;
margin:2rem auto;padding:0 1rem}
h1{margin-bottom:.2rem}h2{margin-top:2.2rem;border-bottom:1px solid #d0d7de}
h3{font-size:1rem;margin-bottom:.4rem}
table{border-collapse:collapse;font-size:13px;font-variant-numeric:tabular-nums}
th{border-bottom:2px solid #d0d7de}td{border-bottom:1px solid #eceef1;vertical-align:top}
.table{overflow-x:auto;margin-bottom:1rem}.note{color:#57606a}
.simulated{background:#fff4d6;border-left:4px solid #e69f00;padding:.6rem 1rem}
figure{margin:1.5rem 0}svg{max-width:100%;height:auto;overflow:visible}
summary{cursor:pointer;margin:.3rem 0}
"""
SIMULATED = '<p class="simulated"><b>Simulated data.</b> No row describes a real patient.</p>'


def page(title: str, body: Iterable[str], style: str = "") -> str:
    """`title` is text; `body` is HTML."""
    title = escape(title)
    return "\n".join(
        [
            '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width,initial-scale=1">',
            '<meta http-equiv="Content-Security-Policy" '
            "content=\"default-src 'none'; style-src 'unsafe-inline'\">",
            f"<title>{title}</title><style>{_STYLE}{style}</style></head><body><h1>{title}</h1>",
            *body,
            "</body></html>\n",
        ]
    )
