"""Charts as pictures. Nothing is fetched to draw them."""

from __future__ import annotations

import re
from typing import Any

from trialkit.display.blocks import Figure, legal
from trialkit.errors import DesignError

PNG_SCALE = 2.5


def specification(figure: Figure) -> tuple[dict[str, Any], str]:
    """The chart's Vega-Lite, and its caption. A title that is the caption is not drawn as well."""
    import altair as alt

    with alt.data_transformers.enable("default", max_rows=None):  # whatever a notebook has set
        spec = figure.chart.to_dict(validate=False)
    title = spec.get("title", "")
    if isinstance(title, str) and figure.caption in ("", title):
        spec.pop("title", None)
        return spec, title
    return spec, figure.caption


def png(spec: dict[str, Any]) -> bytes:
    import vl_convert

    return bytes(vl_convert.svg_to_png(_svg(spec), scale=PNG_SCALE))


def inline_svg(spec: dict[str, Any], caption: str, number: int) -> str:
    from lxml import etree

    root = etree.fromstring(_svg(spec))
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


def _svg(spec: dict[str, Any]) -> str:
    import vl_convert

    try:
        svg = vl_convert.vegalite_to_svg(_legal_text(spec), allowed_base_urls=[])
    except (ValueError, RuntimeError) as error:
        reason = " ".join(str(error).splitlines()[:2])
        raise DesignError(f"A chart cannot be drawn from its own data: {reason}") from None
    return legal(re.sub(r"<image\b[^>]*/>", "", svg))  # an image mark names a file or an address
