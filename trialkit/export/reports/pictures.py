"""Charts as pictures. Nothing is fetched to draw them."""

from __future__ import annotations

import json
import re
import subprocess
import sys
from functools import cache
from typing import Any

from trialkit.cautions import warn
from trialkit.display.blocks import Figure, legal
from trialkit.errors import DesignError

PNG_SCALE = 2.5
_LAST_LATIN, _IN_NO_FONT = 0x24F, "\U000dfffd"
NOT_DRAWN = "This chart could not be drawn within the limit on memory."
_DRAW_APART = """import json, sys, vl_convert
svg = vl_convert.vegalite_to_svg(json.load(sys.stdin), allowed_base_urls=[])
sys.stdout.buffer.write(svg.encode())"""


def drawn(figure: Figure) -> tuple[str | None, str]:
    """The chart's SVG, and its caption. A title that is the caption is not drawn as well."""
    import altair as alt

    with alt.data_transformers.enable("default", max_rows=None):  # whatever a notebook has set
        spec = figure.chart.to_dict(validate=False)
    title = spec.get("title", "")
    if isinstance(title, str) and figure.caption in ("", title):
        spec.pop("title", None)
        return _svg(spec), title
    return _svg(spec), figure.caption


def png(svg: str) -> bytes:
    import vl_convert

    unusual = sorted({letter for letter in svg if letter.isalpha() and ord(letter) > _LAST_LATIN})
    if lacking := [letter for letter in unusual[:200] if _glyph(letter) == _glyph(_IN_NO_FONT)]:
        warn(
            "font-lacking",
            f"No installed font has letters such as {lacking[0]}, so a chart shows them as boxes. "
            "Install one that has, such as Noto Sans, or write the report as .html.",
        )
    return bytes(vl_convert.svg_to_png(svg, scale=PNG_SCALE))


@cache
def _glyph(letter: str) -> bytes:
    import vl_convert

    frame = '<svg xmlns="http://www.w3.org/2000/svg" width="24" height="24">{}</svg>'
    text = f'<text y="18" font-family="sans-serif" font-size="16">{letter}</text>'
    return bytes(vl_convert.svg_to_png(frame.format(text)))


def inline(svg: str, caption: str, number: int) -> str:
    from lxml import etree

    root = etree.fromstring(svg)
    for element in root.iter("*"):
        element.tag = etree.QName(element).localname
        for name, value in element.items():
            if name.startswith(("aria-", "role", "class", "pointer-events")) or "href" in name:
                del element.attrib[name]  # a label for each mark would be most of the file
            elif name == "id":
                element.set(name, f"chart{number}-{value}")
            elif name in ("d", "transform"):
                element.set(name, re.sub(r"(\.\d\d)\d+", r"\1", value))
            elif value.startswith("url(#"):
                element.set(name, f"url(#chart{number}-{value[5:]}")
    etree.cleanup_namespaces(root)
    root.set("role", "img")
    root.set("aria-label", legal(caption))
    return str(etree.tostring(root, encoding="unicode"))


def _legal_text(value: Any) -> Any:
    """Measuring a label that holds a control character aborts the whole process."""
    if isinstance(value, dict):
        return {_legal_text(key): _legal_text(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_legal_text, value))
    return legal(value) if isinstance(value, str) else value


def _svg(spec: dict[str, Any]) -> str | None:
    import vl_convert

    spec = _legal_text(spec)
    if _has_address_limit():
        command = [sys.executable, "-P", "-c", _DRAW_APART]
        done = subprocess.run(command, input=json.dumps(spec).encode(), capture_output=True)
        if done.returncode:
            warn(
                "charts-left-out",
                "The report has no charts, since they cannot be drawn under this limit on virtual "
                "memory (ulimit -v). For the charts, write it where there is no such limit.",
            )
            return None
        svg = done.stdout.decode()
    else:
        try:
            svg = vl_convert.vegalite_to_svg(spec, allowed_base_urls=[])
        except (ValueError, RuntimeError) as error:
            reason = " ".join(str(error).splitlines()[:2])
            raise DesignError(f"A chart cannot be drawn from its own data: {reason}") from None
    return legal(re.sub(r"<image\b[^>]*/>", "", svg))  # an image mark names a file or an address


def _has_address_limit() -> bool:
    """The chart engine reserves many gigabytes of addresses, and aborts its process if refused."""
    if sys.platform == "win32":
        return False
    import resource

    return resource.getrlimit(resource.RLIMIT_AS)[0] != resource.RLIM_INFINITY
